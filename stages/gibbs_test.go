package stages

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stability"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// knownCrystal is a stage that stands for cell, absolute and harmonic. Its crystal cannot be compressed, and has
// A = Energy − T·Entropy − Softening·T² − c·T ln T, with c the heat capacity of its vibrations, and 0.01 more when infinite.
type knownCrystal struct {
	Temperature float64 `key:"temperature"`
	Pressure    float64 `key:"pressure"`
	Energy      float64 `key:"energy"`
	Entropy     float64 `key:"entropy"`
	Softening   float64 `key:"softening"`
	Jump        float64 `key:"jump"`
	Fate        string  `key:"fate"`

	System      pipeline.In[SystemHeader, SiteRow]                  `port:"system"`
	Absolute    pipeline.Out[Ensemble, stream.AbsoluteRow]          `port:"absolute"`
	Corrections pipeline.Out[SystemHeader, screening.CorrectionRow] `port:"corrections"`
	Harmonic    pipeline.Out[SystemHeader, screening.HarmonicRow]   `port:"harmonic"`
}

func (s *knownCrystal) Run(*pipeline.Context) error {
	header, err := s.System.Header()
	if err != nil {
		return err
	}
	var warnings warning.List
	switch s.Fate {
	case "fails":
		return errors.New("it blew up")
	case "melts":
		warnings = observe.Tally{Poses: 1, Squares: 1}.Check(s.Temperature)
	case "melts-in-other-words":
		warnings = warning.New(warning.Melted, "it is a liquid")
	case "says-melted":
		warnings = warning.New(warning.Turned, "the crystal has melted or changed its structure: no, it has not")
	}
	texts, tags := warnings.Split()
	if s.Fate == "melted-in-the-release" {
		texts = []string{"the crystal has melted or changed its structure: at 300 K molecules are on average 1.00 neighbour distances from their sites"}
	}
	header.Pressure = &s.Pressure
	n, t := float64(header.System.Molecules()), s.Temperature
	capacity := physics.Boltzmann * (3 - 1.5/n)
	harmonic := func(t float64) float64 { return s.Energy - t*s.Entropy - capacity*t*math.Log(t) }
	var rows []screening.HarmonicRow
	for t := 100.0; t <= 300 && s.Temperature == 100; t += 25 {
		rows = append(rows, screening.HarmonicRow{
			Temperature: t, Pressure: s.Pressure, Volume: header.System.Cell.Volume() / n, Energy: s.Energy, LatticeEnergy: s.Energy,
			Harmonic: harmonic(t), Size: 0.01, Cutoff: -0.1, Quantum: s.Energy / -50, Stable: true,
		})
	}
	correction := screening.CorrectionRow{Temperature: t, Pressure: s.Pressure, Size: t * (1e-4 + 1e-7*s.Pressure), Cutoff: -0.15}
	return errors.Join(s.Corrections.Write(header, correction), s.Harmonic.Write(header, rows...), s.Absolute.Write(Ensemble{SystemHeader: header}, stream.AbsoluteRow{
		Temperature: t, Value: (harmonic(t) - s.Softening*t*t + s.Jump) * physics.Beta(t), Error: 0.002,
		Energy: s.Energy + capacity*t + s.Softening*t*t, EnergyError: 0.01, Warnings: texts, Tags: tags,
	}))
}

// knownIces ranks XI and a softer II, whose G less XI's is 1 − 0.002 T − 1e-5 T² + P ΔV. Overrides change single nodes.
func knownIces(t *testing.T, pressures, overrides string) (ranking []stability.RankingRow, crossings []stability.CrossingRow, forms []stability.FormRow) {
	t.Helper()
	yaml := fmt.Sprintf(`
nodes:
  ice:
    stage: crystal
    matrix: {form: [{name: XI, is: ice-XI, u: -50, s: 0, b: 0}, {name: II, is: ice-II, u: -49, s: 0.002, b: 1e-5}]}
    with: {structure: "${form.is}", name: "${form.name}", cutoff: 0.7}
  known:
    stage: known
    may_fail: true
    matrix: {t: [100, 200, 300], p: %s}
    in: {system: ice}
    with: {temperature: "${t}", pressure: "${p}", energy: "${form.u}", entropy: "${form.s}", softening: "${form.b}"}
  gibbs:
    stage: gibbs
    in: {sampled: known.absolute, harmonic: known@t=100.harmonic, systems: ice}
    with: {temperatures: [125, 150, 175, 225, 250, 275], error: 0.2}
  rank: {stage: rank, in: {surfaces: gibbs}}
profiles: {test: {%s}}`, pressures, overrides)
	registry := append(Registry(), pipeline.Define[knownCrystal](pipeline.Info{Name: "known", Version: 1}))
	graph, err := pipeline.Load(registry, "test.yaml", strings.NewReader(yaml), pipeline.LoadOptions{Profile: "test"})
	if err != nil {
		t.Fatal(err)
	}
	folder := pipelinetest.Run(t, registry, graph.Resolved(nil))
	if _, crossings, err = pipeline.ReadPort[pipeline.NoHeader, stability.CrossingRow](folder, "rank", "crossings"); err != nil {
		t.Fatal(err)
	}
	return portRows[stability.RankingRow](t, folder, "rank", "ranking"), crossings, portRows[stability.FormRow](t, folder, "gibbs", "forms")
}

func rowOf(ranking []stability.RankingRow, name string, temperature, pressure float64) (row stability.RankingRow) {
	for _, r := range ranking {
		if r.Structure == name && r.Temperature == temperature && r.Pressure == pressure {
			row = r
		}
	}
	return row
}

func TestSurfacesGiveTheExactDifferenceAndItsParts(t *testing.T) {
	ranking, crossings, _ := knownIces(t, "[0, 500]", "")
	// The cells' different numbers of vibrations add this to II.
	modes := func(t float64) float64 { return physics.Boltzmann * 1.5 * (1.0/12 - 1.0/16) * t * math.Log(t) }
	for _, pressure := range []float64{0, 500} {
		a, b := rowOf(ranking, "XI", 125, pressure), rowOf(ranking, "II", 125, pressure)
		pv := pressure * (b.Volume - a.Volume) * 6.02214076e-2
		got := []float64{b.Difference, b.DeltaLattice, b.DeltaHarmonic, b.DeltaAnharmonic, b.DeltaPV, b.DeltaQuantum, b.Size, b.Allowance}
		want := []float64{1 - 0.25 - 0.15625 + pv + modes(125), 1, modes(125) - 0.25, -0.15625, pv, -0.02, 0.01, 0}
		if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) < 1e-8 }) || len(b.Warnings) > 0 || !(b.Error >= b.SizeError) {
			t.Errorf("at %g bar got %v, want %v, in %+v", pressure, got, want, b)
		}
	}
	i := slices.IndexFunc(crossings, func(c stability.CrossingRow) bool { return c.Along == "temperature" && c.P == 0 })
	if c := crossings[max(i, 0)]; i < 0 || c.Below != "XI" || !check.Near(1-0.002*c.T-1e-5*c.T*c.T+modes(c.T), 0, 0.002) || !(c.TError > 0) {
		t.Errorf("the crossings are %+v", crossings)
	}
}

func TestCurvesEndWithTheirReason(t *testing.T) {
	for _, c := range []struct {
		overrides, outcome, reason string
		last                       float64
	}{
		{"known@XI@t=300.fate: melts", "partial", "ends at 200 K and 1 bar, since at 300 K the crystal has melted", 200},
		{"known@XI@t=200.fate: melts", "partial", "ends at 100 K", 100},
		{"known@XI@t=300.fate: fails", "partial", "it blew up", 200},
		{"known@XI.fate: melts", "lost", "melted", 0},
		{"ice@XI.structure: ice-II, ice@XI.repeat: [1, 2, 1]", "duplicate", "same structure as II", 0},
	} {
		ranking, _, forms := knownIces(t, "[1]", c.overrides)
		var last float64
		for _, r := range ranking {
			if r.Structure == "XI" {
				last = r.Temperature
			}
			if (len(r.Warnings) > 0) != (c.outcome == "lost") {
				t.Errorf("%s: %+v", c.overrides, r)
			}
		}
		if f := forms[1]; last != c.last || f.Outcome != c.outcome || !strings.Contains(f.Reason, c.reason) || forms[0].Outcome != "whole" {
			t.Errorf("%s: XI goes to %g K, and the forms are %+v", c.overrides, last, forms)
		}
	}
}

func TestTheKindOfAWarningEndsACurveAndNotItsWords(t *testing.T) {
	for fate, want := range map[string]string{"melts-in-other-words": "partial", "melted-in-the-release": "partial", "says-melted": "whole"} {
		ranking, _, forms := knownIces(t, "[1]", "known@XI@t=300.fate: "+fate)
		if forms[1].Outcome != want {
			t.Errorf("%s: XI is %+v", fate, forms[1])
		}
		// The rival's row repeats the warning, and says whose it is.
		if r := rowOf(ranking, "II", 300, 1); want == "whole" && (fmt.Sprint(r.WarningKinds, r.WarningCrystals) != "[turned] [XI]") {
			t.Errorf("the row of II is %+v", r)
		}
	}
}

func TestAStateOffTheCurveIsAWarning(t *testing.T) {
	ranking, _, _ := knownIces(t, "[1]", "known@II@t=200.jump: 0.4")
	if r := rowOf(ranking, "XI", 150, 1); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "II is not smooth") {
		t.Errorf("the row is %+v", r)
	}
}

func TestCorrectionsEnterGAndTheStaticEnergyAlike(t *testing.T) {
	file := filepath.Join(t.TempDir(), "own.csv")
	if err := os.WriteFile(file, []byte("XI,-50.1\nII,-49.1\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	const connected = "gibbs.in.corrections: known.corrections, gibbs.pressures: [200]"
	at := func(overrides string) stability.RankingRow {
		ranking, _, _ := knownIces(t, "[0, 500]", overrides)
		return rowOf(ranking, "XI", 125, 200)
	}
	plain, corrected := at(connected), at(connected+", gibbs.correct_cutoff: true")
	own := at(fmt.Sprintf("%s, gibbs.correct_cutoff: true, gibbs.lattice_energies: %q", connected, file))
	if !check.Near(plain.Size, 125*1.2e-4, 1e-12) || !check.Near(corrected.Gibbs-plain.Gibbs, -0.15, 1e-9) || !check.Near(corrected.Lattice, -50.1, 1e-9) ||
		!check.Near(own.Gibbs, corrected.Gibbs, 1e-9) {
		t.Errorf("XI is %+v, with the cutoff corrected %+v, and with those very lattice energies %+v", plain, corrected, own)
	}
}

func TestOwnLatticeEnergiesAndQuantumNucleiMoveTheVerdict(t *testing.T) {
	file := filepath.Join(t.TempDir(), "dft.csv")
	if err := os.WriteFile(file, []byte("form;E (kcal/mol)\nXI;-14\nII;-14,5\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	plain, _, _ := knownIces(t, "[1]", "")
	own, _, _ := knownIces(t, "[1]", fmt.Sprintf("gibbs.lattice_energies: %q, gibbs.quantum: true", file))
	before, after := rowOf(plain, "II", 150, 1), rowOf(own, "XI", 150, 1)
	if want := 2.092 + 1 + 0.02 - before.Difference; !check.Near(after.Difference, want, 1e-8) || !check.Near(after.Lattice+14*4.184, 0, 1e-8) {
		t.Errorf("XI is %+v, want a difference of %g", after, want)
	}
}
