package physics_test

import (
	"fmt"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// The minimum of ice XI, from the float64 reference and from the vector kernels.
func ExampleSystem() {
	water, _ := molecule.Water("tip4p-ew")
	ice, _ := crystal.Builtin("ice-XI", water)
	settings := forcefield.DefaultSettings(ice.Cell)
	settings.Tail = forcefield.OpenMMTail
	system, err := ice.System(settings).Relaxed()
	if err != nil {
		fmt.Println(err)
		return
	}
	exact, _ := system.Energy(system.Sites)
	energies := make([]float64, 1)
	system.NewEvaluator().Evaluate([][]geom.Pose{system.Sites}, energies, nil)
	fmt.Printf("%.3f and %.3f kJ/mol per molecule\n", exact.Total()/16, energies[0]/16)
	// Output: -61.912 and -61.912 kJ/mol per molecule
}

func TestFieldTorqueMatchesFiniteDifferences(t *testing.T) {
	const h = 1e-2
	water, _ := molecule.Water("spce")
	system := physics.System{Molecule: water, Sites: make([]geom.Pose, 1), Field: &physics.QuarticField{Strength: 1e4, Centre: geom.Vec{0.09, -0.07, 0}}}
	q, axis := geom.Turn(geom.Vec{1, 2, 3}), geom.Vec{0.6, 0, -0.8}
	var frames [][]geom.Pose
	var wrenches [][]geom.Wrench
	for i := range 19 { // more than one group of lanes
		frames = append(frames, []geom.Pose{{Orientation: geom.Turn(axis.Scale(h * float64(i))).Mul(q)}})
		wrenches = append(wrenches, make([]geom.Wrench, 1))
	}
	energies := make([]float64, len(frames))
	system.NewEvaluator().Evaluate(frames, energies, wrenches)
	for i := 1; i < len(frames)-1; i++ {
		if got, want := wrenches[i][0].Torque.Dot(axis), (energies[i-1]-energies[i+1])/(2*h); !check.Near(got, want, 5e-3) {
			t.Errorf("frame %d: torque %g, want %g", i, got, want)
		}
	}
}
