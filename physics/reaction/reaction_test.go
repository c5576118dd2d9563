package reaction

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/phase"
)

// network takes each crystal as a word, with a letter for each molecule: a for argon, k for krypton, x for xenon and w for water.
func network(words string) *Network {
	atom := func(element string, mass float64) molecule.Model {
		return molecule.Model{Name: element, Mixing: molecule.LorentzBerthelot, Sites: []molecule.Site{{Element: element, Mass: mass, Sigma: 0.3, Epsilon: 1}}}
	}
	water, _ := molecule.Water("tip3p")
	kinds := map[rune]molecule.Model{'a': atom("Ar", 40), 'k': atom("Kr", 84), 'x': atom("Xe", 131), 'w': water}
	var crystals []physics.System
	for _, word := range strings.Fields(words) {
		var shapes []molecule.Model
		var of []int
		for i, letter := range word {
			shapes, of = append(shapes, kinds[letter]), append(of, i)
		}
		crystals = append(crystals, physics.System{}.With(molecule.NewTable(shapes, of), make([]geom.Pose, len(of))))
	}
	return NewNetwork(crystals)
}

func TestReactionsBalance(t *testing.T) {
	for words, want := range map[string]string{
		"aa awaw":      "Ar + H2O → Ar·H2O",
		"aaw a":        "2 Ar + H2O → 2Ar·H2O",
		"a aw aww":     "Ar + H2O → Ar·H2O; Ar + 2 H2O → Ar·2H2O; Ar·H2O + H2O → Ar·2H2O",
		"aak ak kk a":  "Kr + 2 Ar → 2Ar·Kr; Kr + Ar → Ar·Kr",
		"aak ak a":     "Ar·Kr + Ar → 2Ar·Kr",
		"akw a k":      "Ar + Kr + H2O → Ar·Kr·H2O",
		"akw ak a k":   "Ar·Kr + H2O → Ar·Kr·H2O; Ar + Kr → Ar·Kr",
		"akx a k x":    "Ar + Kr + Xe → Ar·Kr·Xe",
		"ak a x w aww": "Ar + 2 H2O → Ar·2H2O",
		"w ww":         "",
	} {
		n := network(words)
		var got []string
		for _, r := range n.Reactions {
			got = append(got, n.Equation(r))
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("%s gives %q, want %s", words, got, want)
		}
	}
}

func TestWhatIsMissingIsNamed(t *testing.T) {
	for words, want := range map[string]string{"ak a": "a crystal of Kr alone", "aw w": "a crystal of Ar alone", "a k": "no reaction joins them", "ak aak": "Ar alone and one of Kr alone"} {
		if n := network(words); n.Families(false)[1] == 0 || !strings.Contains(n.Missing(0, 1), want) {
			t.Errorf("%s: %s", words, n.Missing(0, 1))
		}
	}
	if n := network("aw ak a k x"); !slices.Equal(n.Families(false), []int{0, 0, 0, 0, 4}) || fmt.Sprint(n.Families(true)) != "[0 1 0 3 4]" {
		t.Errorf("the families are %v and %v", n.Families(false), n.Families(true))
	}
}

// Water has 611.657 Pa at its triple point, and 3169.9 Pa at 25 °C.
func TestMeasuredWater(t *testing.T) {
	if !check.Near(icePressure(273.16), 611.657, 0.01) || !check.Near(liquidPressure(273.16), 611.657, 0.01) || !check.Near(liquidPressure(298.15), 3169.9, 1) || !check.Near(liquidPressure(373.124), 101325, 1000) {
		t.Error("the vapour pressures are wrong")
	}
	state := phase.State{Temperature: 298, Pressure: 1}
	if h := Humidity(estimate.Measure{Value: 2 * At(0, state, 37), Error: 2}, 2, 298); !check.Near(h.Value, 37, 1e-9) || !check.Near(math.Exp(h.Error/h.Value), 1.5, 0.01) {
		t.Errorf("the humidity is %v", h)
	}
}

func TestColdIceIsCarriedToItsSampledFreeEnergy(t *testing.T) {
	check.Long(t)
	model, _ := molecule.Water("tip4p-2005")
	settings := forcefield.Settings{Cutoff: 0.85, Switch: 0.9, Tail: forcefield.StandardTail}
	all, warnings, err := Anchor(t.Context(), model, WaterOptions{Temperatures: []float64{230, 100}, Interactions: settings, CorrectCutoff: true, Sampled: true})
	if err != nil || warnings != nil {
		t.Fatal(err, warnings)
	}
	// From: rigidflow rank ice-Ih --model tip4p-2005 --temperature 230 --error 0.1
	const sampled, bar = -41.659, 0.023
	w := all[0]
	t.Logf("G of ice is %.3f ± %.3f", w.Ice-physics.Boltzmann*230*math.Ln2, w.Liquid.Error)
	if !check.Near(w.Ice-physics.Boltzmann*230*math.Ln2, sampled, math.Hypot(w.Liquid.Error, bar)) || !(w.Liquid.Error < 0.4) || !math.IsNaN(all[1].Liquid.Value) {
		t.Errorf("got %+v", all)
	}
}
