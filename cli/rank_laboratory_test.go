package cli_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
)

type measuredRow struct {
	Temperature   float64 `col:"temperature"`
	Gibbs         float64 `col:"gibbs"`
	Size          float64 `col:"size_effect"`
	Enthalpy      float64 `col:"enthalpy"`
	Entropy       float64 `col:"entropy"`
	EntropyError  float64 `col:"entropy_error"`
	Capacity      float64 `col:"heat_capacity"`
	CapacityError float64 `col:"heat_capacity_error"`
	Calorimetric  float64 `col:"calorimetric_heat_capacity"`
}

type computedRow struct {
	Group      string     `col:"space_group"`
	Lengths    [3]float64 `col:"lengths"`
	Density    float64    `col:"density"`
	RMSD       float64    `col:"rmsd"`
	File       string     `col:"file"`
	Calculator string     `col:"calculator"`
}

// checkSlopes holds the entropy to the slope of G, within a share of its error and a tolerance in J/mol/K.
func checkSlopes(t *testing.T, rows []measuredRow, share, tolerance float64) {
	t.Helper()
	for i, r := range rows {
		if !check.Near(r.Gibbs+r.Size, r.Enthalpy-r.Temperature*r.Entropy/1000, 1e-9) {
			t.Errorf("G is not H − TS in %+v", r)
		}
		if i > 0 && i < len(rows)-1 {
			a, b := rows[i-1], rows[i+1]
			if slope := 1000 * (a.Gibbs + a.Size - b.Gibbs - b.Size) / (b.Temperature - a.Temperature); !check.Near(r.Entropy, slope, share*r.EntropyError+tolerance) {
				t.Errorf("at %g K the entropy is %g ± %g, and the slope of G gives %g", r.Temperature, r.Entropy, r.EntropyError, slope)
			}
		}
	}
}

func TestColdArgonHasTheHarmonicHeatCapacityAndItsCIFGoesBackIn(t *testing.T) {
	check.Long(t)
	out := t.TempDir()
	rankArgon(t, 0, out, "fcc --temperature 4:8 --error 0.01")
	rows := resultRows[measuredRow](t, out, "ranking")
	checkSlopes(t, rows, 1, 0)
	if r, want := rows[len(rows)/2], 1500*physics.Boltzmann; !check.Near(r.Capacity, want, r.CapacityError+0.03*want) || !(r.CapacityError < 0.15*want) {
		t.Errorf("the heat capacity is %g ± %g, want %g", r.Capacity, r.CapacityError, want)
	}
	s := resultRows[computedRow](t, out, "structures")[0]
	if s.Group != "F m -3 m" || !check.Near(s.Density, 4*39.948*1.66054e-3/(s.Lengths[0]*s.Lengths[1]*s.Lengths[2]), 2e-3) || !strings.Contains(contentOf(t, filepath.Join(out, s.File)), "_atom_site_aniso_U_11") {
		t.Errorf("the structure is %+v", s)
	}
	orFatal(t, os.Remove(filepath.Join(out, s.File)))
	rigidflow(t, 0, "report", out)
	again := t.TempDir()
	rankArgon(t, 0, again, filepath.Join(out, s.File)+" --temperature 4 --level static")
	if back := resultRows[computedRow](t, again, "structures")[0]; back.Group != s.Group || !(back.RMSD < 0.002) {
		t.Errorf("it comes back as %+v", back)
	}
}

func TestTheQuantumCorrectionEntersTheSlopes(t *testing.T) {
	out := t.TempDir()
	rankArgon(t, 0, out, "fcc --temperature 20:30 --level harmonic")
	classical := resultRows[measuredRow](t, out, "ranking")
	checkSlopes(t, classical, 0, 0.01)
	rankArgon(t, 0, out, "fcc --temperature 20:30 --level harmonic --set gibbs.quantum=true")
	rows := resultRows[measuredRow](t, out, "ranking")
	checkSlopes(t, rows, 0, 0.01)
	slope := 1000 * (rows[2].Enthalpy - rows[0].Enthalpy) / (rows[2].Temperature - rows[0].Temperature)
	if r := rows[1]; !check.Near(r.Capacity, slope, 0.02) || !check.Near(r.Calorimetric, classical[1].Calorimetric, 1e-9) || !check.Near(r.Calorimetric, slope+1500*physics.Boltzmann, 0.02) {
		t.Errorf("the slope of H is %g in %+v", slope, r)
	}
}

func TestACrystalThatHasMovedFarSaysSoInTheVerdict(t *testing.T) {
	text, _ := rankArgon(t, 0, t.TempDir(), "tetra --temperature 20 --level static --set structures.far=0.001")
	if _, verdict, _ := strings.Cut(text, "Verdict:"); !strings.Contains(verdict, "tetra has moved far from its input") {
		t.Errorf("the text is %s", text)
	}
}

func TestEachStructureSaysWhoseEnergyMadeIt(t *testing.T) {
	program, _ := argonCalculator(t)
	out := t.TempDir()
	text, _ := rankArgon(t, 0, out, "fcc --temperature 20 --level harmonic --correction static --cutoff 0.9 --set structures.far=0.0001 --calculator "+program)
	rows := resultRows[computedRow](t, out, "structures")
	if len(rows) != 2 || rows[0].Calculator != "argon.sh" || rows[1].Calculator != "" {
		t.Fatalf("the structures are %+v", rows)
	}
	const edge = 1.54174 // of the Lennard-Jones crystal at 0 K, over σ
	if s := rows[0]; s.Group != "F m -3 m" || !check.Near(s.Lengths[0], edge*otherSigma, 5e-4) || !strings.Contains(contentOf(t, filepath.Join(out, s.File)), "the calculator argon.sh") {
		t.Errorf("the calculator's structure is %+v", s)
	}
	for _, want := range []string{
		"fcc force field Fm-3m", "Note that fcc has moved far from its input with the calculator argon.sh",
		"The entropy, Cp and the thermal part of the enthalpy are the force field's. There is no sublimation",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from %s", want, text)
		}
	}
}

const (
	withKrypton    = " --model testdata/argon/kr.yaml --temperature 20 --level harmonic --cutoff 0.9"
	alloy, krypton = "testdata/argon/alloy.cif", "testdata/argon/krypton.cif"
)

type reactionRow struct {
	Structure string  `col:"structure"`
	From      string  `col:"from"`
	Gibbs     float64 `col:"gibbs"`
	Error     float64 `col:"gibbs_error"`
	Humidity  float64 `col:"humidity"`
}

func TestACoCrystalFormsAsThreeSeparateRunsSay(t *testing.T) {
	check.Long(t)
	var want float64
	for file, molecules := range map[string]float64{alloy: 4, "fcc": -3, krypton: -1} {
		out := t.TempDir()
		rankArgon(t, 0, out, file+withKrypton)
		r := resultRows[measuredRow](t, out, "ranking")[0]
		want += molecules * (r.Gibbs + r.Size)
	}
	out := t.TempDir()
	text, _ := rankArgon(t, 0, out, alloy+" fcc "+krypton+withKrypton)
	if r := resultRows[reactionRow](t, out, "reactions"); len(r) != 1 || r[0].From != "fcc + krypton" || !check.Near(r[0].Gibbs, want, 1e-4) || !math.IsNaN(r[0].Humidity) {
		t.Errorf("the reactions are %+v, want %g", r, want)
	}
	if !strings.Contains(text, "Verdict: At 20 K and 1 bar, alloy forms from fcc + krypton with ΔG = ") {
		t.Errorf("the text is %s", text)
	}
}

func TestCompositionsThatNoReactionJoinsAreRefused(t *testing.T) {
	for call, want := range map[string]string{
		alloy + " fcc" + withKrypton:              "needs a crystal of Kr alone",
		"fcc hcp --humidity 40" + withKrypton:     "needs a hydrate",
		"fcc hcp --humidity 10:140" + withKrypton: "from 0 to 100",
	} {
		if _, message := rankArgon(t, 2, t.TempDir(), call); !strings.Contains(message, want) {
			t.Errorf("%s: got %s", call, message)
		}
	}
}

// A harmonic crystal's pressure follows from its lattice sum and the geometric mean of its frequencies alone: P = kB T (m ω²/2π kB T)^(3/2) exp(βU).
func TestColdArgonHasTheVapourPressureOfItsPhonons(t *testing.T) {
	out := t.TempDir()
	rankArgon(t, 0, out, "fcc --temperature 20 --level harmonic --cutoff 1.7 --pressure 0")
	type row struct {
		Pressure float64 `col:"sublimation_pressure"`
		Enthalpy float64 `col:"sublimation_enthalpy"`
	}
	// From peers/sublimation.py.
	const pressure, enthalpy = 1.4305e-12, 8.4926
	if r := resultRows[row](t, out, "ranking")[0]; !check.Near(math.Log(r.Pressure/pressure), 0, 0.015) || !check.Near(r.Enthalpy, enthalpy, 0.005) {
		t.Errorf("got %+v, want %g Pa and %g kJ/mol", r, pressure, enthalpy)
	}
}

func TestAHydrateTakesOverAtItsHumidity(t *testing.T) {
	check.Long(t)
	out := t.TempDir()
	text, _ := rankArgon(t, 0, out, "testdata/argon/filled-ice.xyz testdata/argon/guest.cif --model testdata/argon/ne.yaml --model tip4p-2005 --temperature 150:170 --humidity 0:100 --level harmonic --error 0.3")
	type waterRow struct {
		Liquid float64 `col:"liquid"`
	}
	type hydrationRow struct {
		Temperature float64 `col:"temperature"`
		Humidity    float64 `col:"humidity"`
		Structure   string  `col:"structure"`
		Difference  float64 `col:"difference"`
	}
	ranking, kT := resultRows[measuredRow](t, out, "ranking"), physics.Boltzmann*150
	hydrate, dry, r := ranking[0], ranking[len(ranking)/2], resultRows[reactionRow](t, out, "reactions")[0]
	// The column gibbs holds −kB T ln 2 for each water, which the table water does not.
	want := 9*(hydrate.Gibbs+hydrate.Size) - dry.Gibbs - dry.Size - 8*(resultRows[waterRow](t, out, "water")[0].Liquid-kT*math.Ln2)
	if !check.Near(r.Gibbs, want, 1e-6) || !check.Near(r.Humidity, 100*math.Exp(want/8/kT), 1e-6) || !(r.Humidity > 5 && r.Humidity < 95) {
		t.Errorf("the reaction is %+v, want %g", r, want)
	}
	for _, h := range resultRows[hydrationRow](t, out, "hydration") {
		if h.Temperature == 150 && h.Difference == 0 && (h.Structure == "filled-ice") != (h.Humidity > r.Humidity) {
			t.Errorf("at %g%% %s is the lowest, but they meet at %g%%", h.Humidity, h.Structure, r.Humidity)
		}
	}
	if !strings.Contains(text, "filled-ice is more stable than guest above") || !strings.Contains(contentOf(t, filepath.Join(out, "report.html")), "figure-hydration") {
		t.Errorf("the verdict or the diagram is missing from %s", text)
	}
}
