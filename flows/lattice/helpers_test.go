package lattice

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func onlyWhenLong(t *testing.T) {
	check.Long(t)
}

func needsVectors(t *testing.T) {
	if kernels.Active() == kernels.Go {
		t.Skip("training takes too long without vector instructions")
	}
}

func energyOf(system physics.System) func() flows.Energy {
	return func() flows.Energy { return system.NewEvaluator() }
}

// task is a crystal to cool, with frames that are not in the problem.
type task struct {
	flows.Problem
	system  physics.System
	heldOut [][]geom.Pose
}

func newTask(system physics.System, base, target float64, count int) task {
	frames := solvable.Simulate(system, base, 2*count)
	return task{flows.Problem{Frames: frames[:count], BaseBeta: physics.Beta(base), TargetBeta: physics.Beta(target), NewEnergy: energyOf(system)}, system, frames[count:]}
}

var smallIce = sync.OnceValue(func() task { return newTask(solvable.Ice("ice-XI", [3]int{1, 1, 1}), 250, 100, 1024) })

func (k task) train(settings Settings, steps int) *Flow {
	f := must(New(k.system, k.Problem, settings))
	trainer := f.NewTrainer(k.Problem, flows.Plan{Seed: 1, Batch: 16, Rate: flows.Trapezoid(0.007, 30, steps, 0.7)})
	for step := range steps {
		must(trainer.Step(step, flows.Serial))
	}
	return f
}

var trainedFlow = sync.OnceValue(func() *Flow { return smallIce().train(Settings{Hidden: 32}, 400) })

// scrambled returns a flow with random weights, which moves frames further than training would.
func (k task) scrambled() *Flow {
	f, stream := must(New(k.system, k.Problem, Settings{Hidden: 7})), random.New(3)
	for i := range f.network.weights {
		f.network.weights[i] += float32(0.25 * stream.NormFloat64())
	}
	return f
}

func apply(f flows.Flow, direction flows.Direction, frames [][]geom.Pose) ([][]geom.Pose, []flows.Volume) {
	mapped, volumes := linalg.Table[geom.Pose](len(frames), len(frames[0])), make([]flows.Volume, len(frames))
	f.NewMapper().Map(direction, frames, mapped, volumes)
	return mapped, volumes
}

func (k task) works(f flows.Flow) []float64 {
	mapped, volumes := apply(f, flows.Forward, k.heldOut)
	before, works := make([]float64, len(mapped)), make([]float64, len(mapped))
	k.NewEnergy().Evaluate(k.heldOut, before, nil)
	k.NewEnergy().Evaluate(mapped, works, nil)
	for i := range works {
		works[i] = k.TargetBeta*works[i] - k.BaseBeta*before[i] - volumes[i].LogDet
	}
	return works
}

// redescribed returns the task with the crystal turned, its cell spanned by other vectors, and its
// molecules shuffled, wrapped and replaced by symmetric copies, differently in every frame.
func (k task) redescribed(stream *rand.Rand) task {
	spin, order, copies := geom.Turn(geom.Vec{0.4, -1.1, 0.7}), stream.Perm(k.system.Molecules()), k.system.Molecule.Copies()
	cell := k.system.Cell
	move := func(frames ...[]geom.Pose) [][]geom.Pose {
		moved := linalg.Table[geom.Pose](len(frames), len(order))
		for n, frame := range frames {
			for i, j := range order {
				centre := frame[j].Centre.Add(cell[stream.IntN(3)].Scale(float64(stream.IntN(3) - 1)))
				moved[n][i] = geom.Pose{Centre: spin.Rotate(centre), Orientation: spin.Mul(frame[j].Orientation).Mul(copies[stream.IntN(len(copies))])}
			}
		}
		return moved
	}
	k.system.Sites, k.Frames, k.heldOut = move(k.system.Sites)[0], move(k.Frames...), move(k.heldOut...)
	k.system.Cell = geom.Cell{spin.Rotate(cell[1]), spin.Rotate(cell[2].Add(cell[0])), spin.Rotate(cell[0])}
	k.NewEnergy = energyOf(k.system)
	return k
}

func largestDifference(a, b []float64) float64 {
	differences := make([]float64, len(a))
	for i := range a {
		differences[i] = math.Abs(a[i] - b[i])
	}
	return slices.Max(differences)
}
