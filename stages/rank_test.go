package stages

import (
	"math"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stability"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// givenAbsolute is a stage that states an absolute free energy.
type givenAbsolute struct {
	Value    float64  `key:"value"`
	Pressure *float64 `key:"pressure"`

	System   pipeline.In[SystemHeader, SiteRow]         `port:"system"`
	Absolute pipeline.Out[Ensemble, stream.AbsoluteRow] `port:"absolute"`
}

var givenStage = pipeline.Define[givenAbsolute](pipeline.Info{Name: "given", Version: 1})

func (s *givenAbsolute) Run(*pipeline.Context) error {
	header, err := s.System.Header()
	if err != nil {
		return err
	}
	header.Pressure = s.Pressure
	return s.Absolute.Write(Ensemble{SystemHeader: header}, stream.AbsoluteRow{Temperature: 125, Value: s.Value, Error: 0.002})
}

func TestCurvesOfAnIdealCrystalAreRankedWithTheirEntropy(t *testing.T) {
	folder := runIdeal(t, `
  twin: {stage: crystal, with: {structure: ice-XI, name: twin}}
  twin_springs: {stage: ideal, in: {system: twin}}
  a: {stage: given, in: {system: ice}, with: {value: -50, pressure: 1000}}
  b: {stage: given, in: {system: twin}, with: {value: -49.8, pressure: 1000}}
  curve_a: {stage: curve, in: {anchor: a, frames: springs}, with: {points: 7}}
  curve_b: {stage: curve, in: {anchor: b, frames: twin_springs}, with: {points: 7}}
  rank: {stage: rank, in: {crystals: [a, b], curves: [curve_a, curve_b]}, with: {disordered: {twin: 0.405}}}`, givenStage)
	curve := portRows[stability.CurveRow](t, folder, "curve_a", "curve")
	for _, p := range curve {
		agrees(t, "the curve", p.Value, p.Error, -50+idealFreeEnergy(p.Temperature)-idealFreeEnergy(125), 0.012)
		if !(p.Error >= 0.002) {
			t.Errorf("the error at %g K lacks the anchor's", p.Temperature)
		}
	}
	ranking := portRows[stability.RankingRow](t, folder, "rank", "ranking")
	if len(curve) != 7 || len(ranking) != 14 {
		t.Fatalf("%d points and %d rows, want 7 and 14", len(curve), len(ranking))
	}
	const kT, pv = physics.Boltzmann * 125, 1000e5 * 0.89846 * 0.77808 * 0.73358e-27 / 16 * 6.02214076e20
	if r := ranking[2]; r.Structure != "twin" || r.Verdict != "stable" || !check.Near(r.Gibbs, kT*(-49.8-0.405)+pv, 1e-6) || len(r.Warnings) > 0 {
		t.Errorf("the lowest at 125 K is %+v", r)
	}
	if r := ranking[3]; !check.Near(r.Difference, 0.205*kT, 1e-9) || !check.Near(r.Error, 0.002*math.Sqrt2*kT, 1e-9) {
		t.Errorf("the other at 125 K is %+v", r)
	}
	if w := ranking[13].Warnings; len(w) != 1 || !strings.Contains(w[0], "thermal expansion") {
		t.Errorf("the warnings at 250 K are %q", w)
	}
}

func TestRankFindsThePressureAtWhichTheDenserCrystalWins(t *testing.T) {
	folder := runIdeal(t, `
  crystal: {stage: crystal, matrix: {form: [{name: ice-XI, value: -50}, {name: ice-II, value: -49}]}, with: {structure: "${form.name}", cutoff: 0.7}}
  given: {stage: given, matrix: {p: [0, 9000]}, in: {system: crystal}, with: {value: "${form.value}", pressure: "${p}"}}
  rank: {stage: rank, in: {crystals: given}}`, givenStage)
	ranking, c := portRows[stability.RankingRow](t, folder, "rank", "ranking"), portRows[stability.CrossingRow](t, folder, "rank", "crossings")[0]
	want := physics.Boltzmann * 125 / (ranking[0].Volume - ranking[1].Volume) / 6.02214076e-2
	if c.Below != "ice-XI" || c.Above != "ice-II" || !check.Near(c.P, want, 1e-6) || !(c.PError > 0) || !(c.Allowance > 0) {
		t.Errorf("the crossing is %+v, want it at %g bar", c, want)
	}
}

func TestRankRefusesWhatCannotBeCompared(t *testing.T) {
	for _, c := range []struct{ crystal, with, want string }{
		{"name: other, model: spce", "{}", "different models"},
		{"name: other, cutoff: 0.6", "{}", "cutoff 0.6 nm"},
		{"model: tip4p-ew", "{}", "given twice"},
		{"name: other", "{disordered: {ice-Ih: 0.4}}", `"ice-Ih"`},
	} {
		_, err := tryIdeal(t, `
  other: {stage: crystal, with: {structure: ice-XI, `+c.crystal+`}}
  a: {stage: given, in: {system: ice}}
  b: {stage: given, in: {system: other}}
  rank: {stage: rank, in: {crystals: [a, b]}, with: `+c.with+"}", givenStage)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.crystal, err, c.want)
		}
	}
}
