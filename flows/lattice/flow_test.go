package lattice

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
)

func TestCoolingIceXI(t *testing.T) {
	const reference, referenceError = -41.865, 0.0015
	k := smallIce()
	for name, c := range map[string]struct {
		flows.Flow
		leastESS float64
	}{"harmonic": {must(NewHarmonic(k.system, k.Problem)), 0.15}, "lattice": {trainedFlow(), 0.85}} {
		e := must(estimate.Bootstrap{}.LFEP(estimate.Independent(k.works(c)))).Per(16)
		if !(e.ESS >= c.leastESS) || !check.Near(e.Value, reference, 1.5*math.Hypot(e.Error, referenceError)) {
			t.Errorf("%s: %+v", name, e)
		}
	}
}

func TestOtherCrystalsNeedNoTuning(t *testing.T) {
	onlyWhenLong(t)
	needsVectors(t)
	// Sites that are off their minimum by more than the tolerance leave no symmetry to find.
	shaken, stream := solvable.Ice("ice-XI", [3]int{1, 1, 1}), random.New(1)
	for i, site := range shaken.Sites {
		shaken.Sites[i].Orientation = geom.Turn(geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(0.03)).Mul(site.Orientation)
	}
	for name, system := range map[string]physics.System{
		"ice II": solvable.Ice("ice-II", [3]int{3, 1, 1}), "ice Ic": solvable.Ice("ice-Ic", [3]int{2, 2, 1}), "no symmetry": shaken,
	} {
		k := newTask(system, 200, 100, 1024)
		ess := estimate.ESS(k.works(k.train(Settings{}, 400)))
		if t.Logf("%s: ESS %.2f", name, ess); !(ess >= 0.6) {
			t.Errorf("%s keeps too few frames", name)
		}
	}
}

func TestStoredFlowsMapTheSame(t *testing.T) {
	k := smallIce()
	harmonic := must(NewHarmonic(k.system, k.Problem))
	for _, pair := range [][2]flows.Flow{
		{trainedFlow(), must(Load(k.system, trainedFlow().State()))}, {harmonic, must(LoadHarmonic(k.system, harmonic.State()))},
	} {
		want, wantVolumes := apply(pair[0], flows.Forward, k.heldOut[:19])
		if got, volumes := apply(pair[1], flows.Forward, k.heldOut[:19]); !reflect.DeepEqual(got, want) || !slices.Equal(volumes, wantVolumes) {
			t.Errorf("a stored %T differs", pair[0])
		}
	}
}

func TestDamagedStatesAreRefused(t *testing.T) {
	k, state := smallIce(), trainedFlow().State()
	for i, tensor := range state {
		cut := slices.Clone(state)
		cut[i] = flows.Tensor{Name: tensor.Name, Singles: tensor.Singles[min(1, len(tensor.Singles)):], Doubles: tensor.Doubles[min(1, len(tensor.Doubles)):]}
		for _, damaged := range []flows.State{cut, slices.Delete(slices.Clone(state), i, i+1)} {
			if _, err := Load(k.system, damaged); err == nil {
				t.Errorf("a state with a damaged %s was loaded", tensor.Name)
			}
		}
	}
	if _, err := Load(solvable.Ice("ice-XI", [3]int{2, 1, 1}), state); err == nil {
		t.Error("a state was loaded for another cell")
	}
}

func TestTransferToAnotherDescriptionIsTheSameMap(t *testing.T) {
	k := smallIce()
	k.heldOut = k.heldOut[:64]
	other := k.redescribed(random.New(2))
	moved := must(New(other.system, other.Problem, Settings{Start: trainedFlow().State()}))
	again := must(New(k.system, k.Problem, Settings{Start: moved.State()}))
	want := k.works(trainedFlow())
	if there, back := largestDifference(other.works(moved), want), largestDifference(k.works(again), want); !(there <= 0.02) || !(back <= 0.02) {
		t.Errorf("works change by up to %g, and by %g on the way back", there, back)
	}
}

func TestTransferToALargerCell(t *testing.T) {
	k := newTask(solvable.Ice("ice-XI", [3]int{1, 2, 2}), 250, 100, 256).redescribed(random.New(2))
	untrained := estimate.ESS(k.works(k.train(Settings{Hidden: 16}, 0)))
	served := estimate.ESS(k.works(k.train(Settings{Start: trainedFlow().State()}, 0)))
	if t.Logf("ESS %.2f untrained, %.2f with the small cell's weights", untrained, served); !(served >= 5*untrained) {
		t.Error("the weights do not carry over")
	}
}

func TestTransferRefusesAnotherCrystal(t *testing.T) {
	k := newTask(solvable.Ice("ice-Ic", [3]int{2, 1, 1}), 200, 100, 32)
	if _, err := New(k.system, k.Problem, Settings{Start: trainedFlow().State()}); err == nil || !strings.Contains(err.Error(), "another crystal") {
		t.Errorf("got %v", err)
	}
}

func TestTrainingSamplesAreNewButOfTheSameState(t *testing.T) {
	k, f := smallIce(), trainedFlow()
	w, stream := f.newWorker(k.NewEnergy()), random.New(1)
	chains := source{&f.base, k.BaseBeta, k.Frames[:lanes]}
	var energies estimate.Series
	for range 60 {
		next := linalg.Table[geom.Pose](lanes, 16)
		for lane := range lanes {
			source{&f.base, k.BaseBeta, chains.frames[lane:][:1]}.draw(w, stream)
			w.locate(&f.base)
			w.Decode(w.X[0], geom.Vec{}, next[lane])
		}
		chains.frames = next
		u := make([]float64, lanes)
		k.NewEnergy().Evaluate(next, u, nil)
		for lane, energy := range u {
			energies.Values, energies.Replica = append(energies.Values, energy/16), append(energies.Replica, lane)
		}
	}
	if mean := must(estimate.Mean(energies)); !check.Near(mean.Value, -55.27, 1.5*math.Hypot(mean.Error, 0.02)) || !(estimate.Inefficiency(energies) <= 5) {
		t.Errorf("U/N = %+v, with an inefficiency of %g", mean, estimate.Inefficiency(energies))
	}
}

func TestTurnedMoleculesDoNoHarm(t *testing.T) {
	needsVectors(t)
	k := smallIce()
	k.Frames = slices.Clone(k.Frames)
	for n := 0; n < len(k.Frames); n += 50 {
		frame := slices.Clone(k.Frames[n])
		// The first is turned by exactly 180°, where the Gibbs vector is infinite.
		frame[3].Orientation = k.system.Sites[3].Orientation.Mul(geom.Turn(geom.Vec{math.Pi - float64(n)/500, 0, 0}))
		k.Frames[n] = frame
	}
	f := k.train(Settings{Hidden: 32}, 400)
	if got, clean := estimate.ESS(k.works(f)), estimate.ESS(k.works(trainedFlow())); !(got >= clean-0.03) {
		t.Errorf("ESS %g, against %g without them", got, clean)
	}
	k.heldOut = k.Frames[:200]
	if works := k.works(f); slices.ContainsFunc(works, math.IsNaN) {
		t.Errorf("works %v", works)
	}
}

func TestPosesMappedOutOfTheDomainHaveNoWeight(t *testing.T) {
	k := smallIce()
	frame := slices.Clone(k.system.Sites)
	// Water's copies differ by 180° about z, so the domain ends at 90°. Heating from 100 K widens 80° to over that.
	frame[0].Orientation = frame[0].Orientation.Mul(geom.Turn(geom.Vec{0, 0, 80 * math.Pi / 180}))
	for _, f := range []flows.Flow{trainedFlow(), must(NewHarmonic(k.system, k.Problem))} {
		if _, volumes := apply(f, flows.Backward, [][]geom.Pose{frame, k.system.Sites}); !math.IsInf(volumes[0].LogDet, -1) || math.IsInf(volumes[1].LogDet, 0) {
			t.Errorf("%T: %+v", f, volumes)
		}
	}
}

func TestEdgeShareCountsMoleculesHalfWayToACopy(t *testing.T) {
	k := smallIce()
	frame := slices.Clone(k.system.Sites)
	for i, degrees := range []float64{80, 82, 98, 100, 180} {
		frame[i].Orientation = frame[i].Orientation.Mul(geom.Turn(geom.Vec{0, 0, degrees * math.Pi / 180}))
	}
	if got, usual := EdgeShare(k.system, [][]geom.Pose{frame}), EdgeShare(k.system, k.Frames); got != 2./16 || !(usual <= 1e-3) {
		t.Errorf("share %g, and %g in ice", got, usual)
	}
}

func TestTrainingDependsOnNeitherWorkersNorInterruptions(t *testing.T) {
	k := smallIce()
	concurrent := func(n int, body func(worker, i int)) {
		var group sync.WaitGroup
		for i := range n {
			group.Go(func() { body(n-1-i, i) })
		}
		group.Wait()
	}
	newTrainer := func() *Trainer {
		return must(New(k.system, k.Problem, Settings{Hidden: 8})).NewTrainer(k.Problem, flows.Plan{Seed: 4, Batch: 40, Rate: flows.Cosine(0.01, 0.001, 12)})
	}
	serial, resumed := newTrainer(), newTrainer()
	for step := range 12 {
		if step%6 == 5 {
			saved := resumed.State()
			resumed = newTrainer()
			must(0, resumed.Restore(saved))
		}
		if a, b := must(serial.Step(step, flows.Serial)), must(resumed.Step(step, concurrent)); a != b {
			t.Fatalf("step %d: losses %v and %v", step, a, b)
		}
	}
	if !reflect.DeepEqual(serial.State(), resumed.State()) {
		t.Error("the states differ")
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	k := smallIce()
	broken := slices.Clone(k.Frames[0])
	broken[2].Centre[1] = math.NaN()
	for want, change := range map[string]func(*task){
		"no frames":        func(k *task) { k.Frames = nil },
		"has 15 molecules": func(k *task) { k.Frames = [][]geom.Pose{k.Frames[0][1:]} },
		"not a finite":     func(k *task) { k.Frames = [][]geom.Pose{broken} },
		"must be positive": func(k *task) { k.TargetBeta = -1 },
		"needs a crystal":  func(k *task) { k.system.Field = &physics.QuarticField{} },
	} {
		bad := k
		change(&bad)
		if _, err := New(bad.system, bad.Problem, Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkMap(b *testing.B) {
	for name, repeat := range map[string]int{"16": 1, "128": 2, "432": 3, "1024": 4} {
		b.Run(name, func(b *testing.B) {
			k := newTask(solvable.Ice("ice-XI", [3]int{repeat, repeat, repeat}), 250, 100, 16)
			mapper, frames := k.train(Settings{}, 0).NewMapper(), slices.Repeat(k.heldOut, 16)
			mapped, volumes := linalg.Table[geom.Pose](len(frames), k.system.Molecules()), make([]flows.Volume, len(frames))
			for b.Loop() {
				mapper.Map(flows.Forward, frames, mapped, volumes)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*len(frames)*k.system.Molecules()), "µs/molecule")
		})
	}
}
