package absolute

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

// spinners holds hexagons by springs, with the energy tilt·(1 − (z·z₀)²) that lets them spin almost freely, and ripple·(1 − Re (x·(x₀ + i y₀))⁶)
// averaged over the three axes x through their corners.
type spinners struct {
	physics.System
	ripple float64
}

const spinnerShift, spinnerTilt = 5000, 25

func (s spinners) turned(q geom.Quat) float64 {
	z := q.Rotate(geom.Vec{0, 0, 1})[2]
	energy := spinnerTilt*(1-z*z) + s.ripple
	for k := range 3 {
		x := q.Mul(geom.Turn(geom.Vec{0, 0, math.Pi / 3 * float64(k)})).Rotate(geom.Vec{1, 0, 0})
		c := complex(x[0], x[1])
		energy -= s.ripple * real(c*c*c*c*c*c) / 3
	}
	return energy
}

func (s spinners) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	solvable.Springs{System: s.System, Shift: spinnerShift}.Evaluate(frames, energies, wrenches)
	for n, frame := range frames {
		for i, pose := range frame {
			at := func(turn geom.Vec) float64 {
				return s.turned(s.Sites[i].Orientation.Conj().Mul(geom.Turn(turn)).Mul(pose.Orientation))
			}
			energy := at(geom.Vec{})
			energies[n] += energy
			for a, axis := range geom.Identity() {
				wrenches[n][i].Torque[a] = (energy - at(axis.Scale(1e-7))) / 1e-7
			}
		}
	}
}

func TestMoleculesThatSpinHaveTheirExactFreeEnergy(t *testing.T) {
	var sites []molecule.Site
	for k := range 6 {
		sites = append(sites, specimen.Argon().Sites[0])
		sites[k].Position = geom.Turn(geom.Vec{0, 0, math.Pi / 3 * float64(k)}).Rotate(geom.Vec{0.1, 0, 0})
	}
	system := physics.System{Molecule: molecule.Model{Sites: sites}, Cell: geom.Box(1, 0.5, 0.6)}
	system.Sites = []geom.Pose{{Orientation: geom.NoTurn()}, {Centre: geom.Vec{0.4, 0.1, 0}, Orientation: geom.Turn(geom.Vec{0.3, 1, 0.2})}}
	s := spinners{system, 1}
	path := must(NewReference(t.Context(), system, 1, nil, func() modes.Energy { return s }, modes.Serial)).NewPath([][]geom.Pose{system.Sites}, 1)
	for path.Samples() < 400 {
		path.Move(modes.Serial)
	}
	want := solvable.ExactOf(system, spinnerShift, s.turned)
	if free, _, err := path.Estimate(); err != nil || !check.Near(free.Value, want, 1.5*free.Error) || !(free.Error <= 0.03) || path.steps > 8 {
		t.Errorf("%+v, %v, in moves of %d steps; want %.3f", free, err, path.steps, want)
	}
}
