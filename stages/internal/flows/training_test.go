package flows

import (
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

func TestOnlyARealGapBetweenLossesIsWarnedOf(t *testing.T) {
	const half = 1000
	for gap, want := range map[float64]int{0: 0, 1: 1} {
		r, frames, losses := random.New(1), make([]stream.Frame, 2*half), make([]float64, 2*half)
		for i := range frames {
			frames[i].Replica, losses[i] = i%8+8*(i/half), r.NormFloat64()+gap*float64(1-i/half)
		}
		for i := range 7 {
			losses[8*i] = 300 // a molecule that has turned over in one held-out replica
		}
		if warnings := gapWarnings(frames, losses, half); len(warnings) != want {
			t.Errorf("a gap of %g gave %q", gap, warnings)
		}
	}
}

func TestFreelyTurningMoleculesAreWarnedOf(t *testing.T) {
	water, _ := molecule.Water("tip4p-ew")
	ice, err := crystal.Builtin("ice-XI", water)
	if err != nil {
		t.Fatal(err)
	}
	system := ice.System(forcefield.DefaultSettings(ice.Cell))
	frame := slices.Clone(system.Sites)
	frame[0].Orientation = frame[0].Orientation.Mul(geom.Turn(geom.Vec{0, 0, 1.5}))
	warnings := func(frame []geom.Pose, target float64) int {
		problem := flows.Problem{Frames: [][]geom.Pose{frame}, BaseBeta: physics.Beta(200), TargetBeta: physics.Beta(target)}
		return len(latticeKind.check(flowSetup{system: system, problem: problem}))
	}
	if warnings(frame, 100) != 1 || warnings(frame, 250) != 0 || warnings(system.Sites, 100) != 0 {
		t.Error("only cooling a crystal with molecules at the wall of their domain deserves a warning")
	}
}
