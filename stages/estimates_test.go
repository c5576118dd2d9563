package stages

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/estimates"
)

// idealCrystal is a stage that gives 16 molecules the energies of 93 springs, so that every answer is known.
// Its flow shrinks the springs' energy by a little less than it should.
type idealCrystal struct {
	Temperatures []float64 `key:"temperatures" default:"[250, 200, 160, 125, 100]"`
	Scrambled    bool      `key:"scrambled"`
	Warning      []string  `key:"warning"`

	System   pipeline.In[SystemHeader, SiteRow] `port:"system"`
	Frames   pipeline.Out[Ensemble, Frame]      `port:"frames"`
	Forward  pipeline.Out[WorkHeader, WorkRow]  `port:"forward"`
	Backward pipeline.Out[WorkHeader, WorkRow]  `port:"backward"`
}

const (
	idealHalfModes = 93.0 / 2
	idealFrames    = 1600
)

// idealFreeEnergy is βA/N, up to a constant.
func idealFreeEnergy(temperature float64) float64 {
	return -idealHalfModes / 16 * math.Log(temperature)
}

func (s *idealCrystal) Run(ctx *pipeline.Context) error {
	system, err := s.System.Header()
	if err != nil {
		return err
	}
	system.Warn(s.Warning...)
	sites := slices.Clone(system.System.Sites)
	if s.Scrambled {
		slices.Reverse(sites[:7])
	}
	poses, rng := NewPoses(sites), random.New(ctx.Seed())
	var frames []Frame
	works := map[float64][]WorkRow{}
	for n := range idealFrames {
		for _, t := range s.Temperatures {
			f := Frame{FrameID: FrameID{Index: n / 16, Replica: n % 16, Temperature: t}, Poses: poses}
			f.Energy = distuv.Gamma{Alpha: idealHalfModes, Beta: physics.Beta(t), Src: rng}.Rand()
			frames = append(frames, f)
			scale, to := 0.43, 100.0
			if t == to {
				scale, to = 1/scale, 250
			}
			logDet := idealHalfModes * math.Log(scale)
			works[t] = append(works[t], WorkRow{
				FrameID: f.FrameID, EnergyBefore: f.Energy, EnergyAfter: scale * f.Energy, LogDet: logDet,
				Work:  (physics.Beta(to)*scale-physics.Beta(t))*f.Energy - logDet,
				Poses: poses, OriginalCentres: poses.Centres, OriginalQuaternions: poses.Quaternions,
			})
		}
	}
	ensemble := Ensemble{SystemHeader: system, Temperatures: s.Temperatures, Replicas: 16, Origin: ctx.Node()}
	header := WorkHeader{Ensemble: ensemble, Flow: "ideal", Weights: ctx.Node(), Base: 250, Target: 100}
	if err := s.Forward.Write(header, works[250]...); err != nil {
		return err
	}
	header.Backward = true
	if err := s.Backward.Write(header, works[100]...); err != nil {
		return err
	}
	return s.Frames.Write(ensemble, frames...)
}

func tryIdeal(t *testing.T, nodes string, more ...pipeline.Stage) (*pipeline.Folder, error) {
	t.Helper()
	registry := append(append(Registry(), more...), pipeline.Define[idealCrystal](pipeline.Info{Name: "ideal", Version: 1}))
	return pipelinetest.Try(t, registry, "version: 1\nname: ideal\nnodes:\n  ice: {stage: crystal, with: {structure: ice-XI}}\n"+
		"  springs: {stage: ideal, in: {system: ice}}"+nodes)
}

func runIdeal(t *testing.T, nodes string, more ...pipeline.Stage) *pipeline.Folder {
	t.Helper()
	folder, err := tryIdeal(t, nodes, more...)
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

func portRows[R any](t *testing.T, folder *pipeline.Folder, node, port string) []R {
	t.Helper()
	_, rows, err := pipeline.ReadPort[struct{}, R](folder, node, port)
	if err != nil || len(rows) == 0 {
		t.Fatalf("%s.%s has %d rows: %v", node, port, len(rows), err)
	}
	return rows
}

func agrees(t *testing.T, what string, value, bar, exact, largestBar float64) {
	t.Helper()
	if !(math.Abs(value-exact) <= 1.5*bar && bar <= largestBar) {
		t.Errorf("%s is %.5f ± %.5f, want %.5f with an error below %g", what, value, bar, exact, largestBar)
	}
}

func TestEstimatesOfAnIdealCrystal(t *testing.T) {
	folder := runIdeal(t, `
  flow: {stage: bootstrap, in: {works: springs.forward, backward: springs.backward}}
  mbar: {stage: mbar, in: {frames: springs}, with: {targets: [100, 140]}}
  hot: {stage: ideal, in: {system: ice}, with: {temperatures: 300}}
  joined: {stage: mbar, in: {frames: springs, more: hot}, with: {base: 100}}`)
	rows := slices.Concat(portRows[EstimateRow](t, folder, "flow", "estimates"),
		portRows[EstimateRow](t, folder, "mbar", "estimates"), portRows[EstimateRow](t, folder, "joined", "estimates"))
	for i, want := range []EstimateRow{
		{Estimator: "lfep", Flow: "ideal", TBase: 250, TTarget: 100, Frames: idealFrames},
		{Estimator: "bar", Flow: "ideal", TBase: 250, TTarget: 100, Frames: 2 * idealFrames},
		{Estimator: "mbar", TBase: 250, TTarget: 100, Frames: 5 * idealFrames},
		{Estimator: "mbar", TBase: 250, TTarget: 140, Frames: 5 * idealFrames},
		{Estimator: "mbar", TBase: 100, TTarget: 300, Frames: 6 * idealFrames},
	} {
		r := rows[i]
		if r.Estimator != want.Estimator || r.Flow != want.Flow || r.TBase != want.TBase || r.TTarget != want.TTarget ||
			r.Frames != want.Frames || r.Molecules != 16 || len(r.Warnings) > 0 {
			t.Errorf("row %d is %+v, want %+v", i, r, want)
		}
		agrees(t, r.Estimator, r.Value, r.Error, idealFreeEnergy(r.TTarget)-idealFreeEnergy(r.TBase), 0.015)
	}
	for _, r := range portRows[estimates.RungRow](t, folder, "mbar", "rungs") {
		agrees(t, "a rung's energy", r.Energy, r.EnergyError, idealHalfModes/16*physics.Boltzmann*r.Temperature, 0.05)
	}
}

func TestSampleOfAnIdealCrystal(t *testing.T) {
	folder := runIdeal(t, "\n  sample: {stage: sample, in: {works: springs.forward, target: springs}}")
	observables, area := portRows[estimates.ObservableRow](t, folder, "sample", "observables"), map[string]float64{}
	histogram := portRows[estimates.HistogramRow](t, folder, "sample", "histogram")
	for bins := range slices.Chunk(histogram, 24) {
		for _, bin := range bins {
			area[bin.Ensemble] += bin.Density * (bins[1].Energy - bins[0].Energy)
		}
	}
	for i, temperature := range []float64{250, 0.43 * 250, 100, 100} {
		r, ratio := observables[i], temperature/observables[i].Temperature
		agrees(t, r.Ensemble+" energy", r.Energy, r.EnergyError, idealHalfModes/16*physics.Boltzmann*temperature, 0.06)
		agrees(t, r.Ensemble+" heat capacity", r.Capacity, r.CapacityError, idealHalfModes/16*ratio*ratio, 0.35)
		if a := area[r.Ensemble]; !(a >= 0.99) || !(a <= 1+1e-9) {
			t.Errorf("the histogram of %s has the area %g", r.Ensemble, a)
		}
	}
	var energy, neighbours float64
	for _, frame := range portRows[estimates.WeightedFrame](t, folder, "sample", "configurations") {
		energy += frame.Weight * frame.Energy / 16
	}
	for _, bin := range portRows[estimates.PairRow](t, folder, "sample", "pairs") {
		if bin.Ensemble == "reweighted" && bin.Radius < 0.33 {
			neighbours += bin.G * 4 * math.Pi * bin.Radius * bin.Radius * 0.004 * 16 / (0.89846 * 0.77808 * 0.73358)
		}
	}
	if !check.Near(energy, observables[2].Energy, 1e-12) || !check.Near(neighbours, 4, 1e-3) {
		t.Errorf("the weights give the energy %g, want %g; each oxygen has %g neighbours, want 4", energy, observables[2].Energy, neighbours)
	}
}

func TestEstimatesCarryEveryWarning(t *testing.T) {
	folder := runIdeal(t, `
  bad: {stage: ideal, in: {system: ice}, with: {temperatures: [250, 100, 20], scrambled: true, warning: raised upstream}}
  flow: {stage: bootstrap, in: {works: bad.forward}}
  sample: {stage: sample, in: {works: bad.forward}}
  mbar: {stage: mbar, in: {frames: bad}}`)
	ladder := portRows[EstimateRow](t, folder, "mbar", "estimates")[0].Warnings
	for _, warnings := range [][]string{
		ladder, portRows[EstimateRow](t, folder, "flow", "estimates")[0].Warnings, portRows[estimates.ObservableRow](t, folder, "sample", "observables")[2].Warnings,
	} {
		if len(warnings) < 2 || warnings[0] != "raised upstream" || !strings.Contains(warnings[1], "melted") {
			t.Errorf("the warnings are %q", warnings)
		}
	}
	if !strings.Contains(ladder[len(ladder)-1], "poor overlap: the rungs at 100 and 20 K") {
		t.Errorf("the ladder's warnings are %q", ladder)
	}
}

func TestEstimatesRefuseWhatDoesNotFit(t *testing.T) {
	const others = `
  one: {stage: ideal, in: {system: ice}, with: {temperatures: 250}}
  spce: {stage: crystal, with: {structure: ice-XI, model: spce}}
  other: {stage: ideal, in: {system: spce}, with: {temperatures: [250, 100]}}
  x: `
	for node, want := range map[string]string{
		"{stage: mbar, in: {frames: one}}":                                         "needs a ladder",
		"{stage: mbar, in: {frames: springs, more: springs}}":                      "count twice",
		"{stage: mbar, in: {frames: springs, more: other}}":                        "different systems",
		"{stage: bootstrap, in: {works: springs.backward}}":                        "wrong way",
		"{stage: bootstrap, in: {works: springs.forward, backward: one.backward}}": "different flows",
		"{stage: sample, in: {works: springs.forward, target: one}}":               "at 100 K",
	} {
		if _, err := tryIdeal(t, others+node); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", node, err, want)
		}
	}
}

func TestCoverageAndReportGatherVariants(t *testing.T) {
	folder := runIdeal(t, `
  short: {stage: ideal, matrix: {run: [1, 2, 3], trust: [{name: sure, text: []}, {name: unsure, text: [hm]}]}, seed: "${run}", in: {system: ice}, with: {warning: "${trust.text}"}}
  mbar: {stage: mbar, in: {frames: short}}
  long: {stage: bootstrap, in: {works: springs.forward}}
  coverage: {stage: coverage, in: {runs: mbar, reference: long}}
  report: {stage: report, in: {rows: [mbar, long]}}`)
	var gathered *table.Table
	for part, err := range folder.Tables("report", "table") {
		if gathered = part; err != nil {
			t.Fatal(err)
		}
	}
	rows, err := table.Rows[struct {
		EstimateRow
		Run   int    `col:"run"`
		Trust string `col:"trust"`
	}](gathered)
	if err != nil || len(rows) != 7 || rows[6].Estimator != "lfep" || rows[6].Trust != "" {
		t.Fatalf("gathered %+v: %v", rows, err)
	}
	covered, runs := 0, 0
	for _, r := range rows {
		if runs += r.Run; r.Trust == "sure" && math.Abs(r.Value-rows[6].Value) <= r.Error {
			covered++
		}
	}
	if c := portRows[estimates.CoverageRow](t, folder, "coverage", "coverage"); runs != 12 || len(c) != 1 || c[0].Runs != 6 || c[0].Trusted != 3 || c[0].Covered != covered {
		t.Errorf("coverage is %+v, want %d covered of 3 trusted; the run column adds up to %d", c, covered, runs)
	}
}
