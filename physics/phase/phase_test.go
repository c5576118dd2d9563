package phase

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// solid has G = energy − T·entropy + volume·P·(1 − softness·P/2) in kJ/mol, so V = dG/dP falls linearly.
type solid struct {
	name                              string
	energy, entropy, volume, softness float64
}

func (s solid) gibbs(temperature, pressure float64) float64 {
	return s.energy - temperature*s.entropy + s.volume*pressure*(1-s.softness*pressure/2)*1e5*1e-27*6.02214076e23/1e3
}

func (s solid) at(temperature, pressure float64) Crystal {
	volume, kT := s.volume*(1-s.softness*pressure), physics.Boltzmann*temperature
	return Crystal{
		State: State{temperature, pressure}, Structure: s.name, Molecules: 100, Volume: volume,
		Helmholtz: estimate.Measure{Value: (s.gibbs(temperature, pressure) - physics.Bar*pressure*volume) / kT, Error: 0.005 / kT},
	}
}

var (
	open   = solid{"open", -60, 0.010, 0.032, 1e-5}
	dense  = solid{"dense", -59, 0.012, 0.025, 4e-6}
	middle = solid{"middle", -59.1, 0.010, 0.030, 1e-5}
)

func rank(t *testing.T, crystals ...Crystal) []Standing {
	t.Helper()
	standings, err := Rank(crystals)
	if err != nil {
		t.Fatal(err)
	}
	return standings
}

func TestCrossingInPressureIsExactForLinearCompression(t *testing.T) {
	var crystals []Crystal
	for _, s := range []solid{open, dense, middle} {
		crystals = append(crystals, s.at(100, 12000), s.at(100, 1))
	}
	standings := rank(t, crystals...)
	if s := standings[0]; s.Structure != "open" || s.Verdict != Stable || standings[3].Structure != "dense" || standings[5].Verdict != Metastable {
		t.Errorf("standings: %+v", standings)
	}
	if got, want := standings[1].Difference.Value, dense.gibbs(100, 1)-open.gibbs(100, 1); !check.Near(got, want, 1e-9) {
		t.Errorf("dense lies %g above open, want %g", got, want)
	}
	crossings := Crossings(standings)
	if len(crossings) != 2 {
		t.Fatalf("crossings: %+v", crossings)
	}
	c := crossings[0]
	if c.Below != "open" || c.Above != "dense" || c.Verdict != Stable || !check.Near(open.gibbs(100, c.Pressure), dense.gibbs(100, c.Pressure), 1e-9) {
		t.Errorf("first crossing: %+v", c)
	}
	shrink := open.at(100, c.Pressure).Volume - dense.at(100, c.Pressure).Volume
	if want := 0.005 * math.Sqrt2 / (physics.Bar * shrink); !check.Near(c.Error/want, 1, 1e-3) {
		t.Errorf("its error is %g bar, want %g", c.Error, want)
	}
	if c := crossings[1]; c.Below != "open" || c.Above != "middle" || c.Verdict != Metastable {
		t.Errorf("second crossing: %+v", c)
	}
}

func TestResidualEntropyWinsWhenWarm(t *testing.T) {
	disordered := solid{"disordered", open.energy + 0.3, open.entropy, open.volume, open.softness}
	var crystals []Crystal
	for _, temperature := range []float64{50, 88, 90, 150} {
		c := disordered.at(temperature, 1)
		c.Entropy = math.Log(1.5)
		crystals = append(crystals, c, open.at(temperature, 1))
	}
	standings := rank(t, crystals...)
	for i, want := range []Verdict{Stable, Metastable, Undecided, Undecided, Undecided, Undecided, Stable, Metastable} {
		if standings[i].Verdict != want {
			t.Errorf("standing %d is %s, want %s", i, standings[i].Verdict, want)
		}
	}
	c, want := Crossings(standings), 0.3/physics.Boltzmann/math.Log(1.5)
	if len(c) != 1 || c[0].Along != Temperature || c[0].Above != "disordered" || c[0].Verdict != Stable || !check.Near(c[0].Temperature, want, 1e-6) {
		t.Errorf("crossings: %+v, want one at %g K", c, want)
	}
	if c := Crossings(standings[2:]); len(c) != 1 || c[0].Verdict != Undecided {
		t.Errorf("without the cold state the crossing should be undecided: %+v", c)
	}
}

// springLattice returns βA/N of a periodic simple cubic lattice of n³ points, joined by isotropic springs,
// up to a constant: the sum over its modes, and N^(3/2) for the centre of mass.
func springLattice(name string, n int) Crystal {
	var logs []float64
	count := float64(n * n * n)
	for k := 1; k < n*n*n; k++ {
		var square float64
		for _, index := range []int{k % n, k / n % n, k / n / n} {
			square += 2 - 2*math.Cos(2*math.Pi*float64(index)/float64(n))
		}
		logs = append(logs, 1.5*math.Log(20*square))
	}
	value := (stat.Mean(logs, nil)*(count-1) - 1.5*math.Log(count)) / count
	return Crystal{State: State{100, 0}, Structure: name, Molecules: n * n * n, Helmholtz: estimate.Measure{Value: value, Error: 1e-4}}
}

func TestSizeEffectOfASpringLattice(t *testing.T) {
	nextOrder := physics.Boltzmann * 100 * math.Pow(64, -5.0/3) // the first term that the law leaves out
	infinite := springLattice("", 64).Gibbs().Value
	for _, s := range rank(t, springLattice("a", 4), springLattice("a", 6), springLattice("b", 5), springLattice("b", 8), springLattice("b", 6)) {
		raw := math.Abs(s.Gibbs().Value - infinite)
		if left := math.Abs(s.Gibbs().Value + s.Size.Value - infinite); !(left <= nextOrder) || s.Verdict != Undecided || len(s.Warnings) > 0 {
			t.Errorf("%s: extrapolation leaves %g of a size effect of %g", s.Structure, left, raw)
		}
	}
	s := rank(t, springLattice("a", 4), springLattice("b", 6))[1]
	if s.Verdict != Undecided || !(s.Difference.Value >= 100*s.Difference.Error) || !strings.Contains(strings.Join(s.Warnings, ""), "different sizes") {
		t.Errorf("two sizes of one crystal were told apart: %+v", s)
	}
}

func TestRankRefusesTwinsAndWarnsOfLoners(t *testing.T) {
	if _, err := Rank(slices.Repeat([]Crystal{open.at(100, 1)}, 2)); err == nil {
		t.Error("one crystal was accepted twice")
	}
	if s := rank(t, open.at(100, 1))[0]; s.Verdict != Undecided || len(s.Warnings) != 1 {
		t.Errorf("a lone crystal: %+v", s)
	}
}

// Benzene I at 220 K: 32 and 192 molecules differ by 0.034 ± 0.011 kJ/mol after the harmonic size correction.
func TestTheSizeErrorCoversAWarmCrystal(t *testing.T) {
	cold := Static{State: State{Temperature: 220}, Size: estimate.Measure{Value: 0.518}}
	warm := estimate.Measure{Value: 0.471, Error: 0.029}
	if got := cold.WithAnharmonicError(warm, 32); got.Value != warm.Value || !(got.Error > 0.034 && got.Error < 0.05) {
		t.Errorf("%+v", got)
	}
	cold.Size.Value = math.NaN()
	if got := cold.WithAnharmonicError(warm, 32); got != warm {
		t.Errorf("without a static crystal: %+v", got)
	}
}

// α acetonitrile at 120 K: the static size correction of 48 molecules is 0.37 kJ/mol, and sampling 192 of them shows that it is 0.19 ± 0.03.
func TestTheSizeErrorCoversASoftMode(t *testing.T) {
	cold := Static{State: State{Temperature: 120}, Volume: 0.0675, Size: estimate.Measure{Value: 0.372, Error: 0.013}}
	if got := cold.WithSoftMode(cold.SizeCorrection(0.071, 48), 48); !check.Near(got.Value, 0.19, got.Error) || !(got.Error < 0.2) {
		t.Errorf("got %+v", got)
	}
}
