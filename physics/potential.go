// Package physics ties molecules, a cell and a force field into a [System],
// and defines the [Potential] through which dynamics and flows see its energy.
//
// Units are nm, ps, K, kJ/mol and u. The sub-packages hold geometry, molecules,
// crystals, force fields, dynamics and estimators. None of them touches files.
package physics

import "github.com/rigidflow/rigidflow/physics/geom"

// Lanes is the number of independent configurations that a [Potential] takes at once, on every CPU.
const Lanes = 16

// Wide is one number in each lane.
type Wide = [Lanes]float32

// WidePose is one entry of a frame in each lane: the centre's x, y, z, then the quaternion's w, x, y, z.
type WidePose = [7]Wide

// WideWrench is one molecule's force, then its torque about the centre, in each lane and in the lab frame.
type WideWrench = [6]Wide

// Potential is the energy of one system in every lane. A lane's results do not depend on the
// other lanes or on earlier calls. A Potential is not safe for concurrent use.
type Potential interface {
	// Evaluate fills in one wrench per pose. It also sets energies, in kJ/mol, unless that is nil.
	// A lane whose poses are not finite gets results that are not finite.
	Evaluate(poses []WidePose, wrenches []WideWrench, energies *[Lanes]float64)
}

// SetLane writes a frame into one lane.
func SetLane(poses []WidePose, lane int, frame []geom.Pose) {
	for i, p := range frame {
		for a, x := range p.Centre {
			poses[i][a][lane] = float32(x)
		}
		for a, x := range p.Orientation {
			poses[i][3+a][lane] = float32(x)
		}
	}
}

// GetLane reads one lane into a frame.
func GetLane(poses []WidePose, lane int, frame []geom.Pose) {
	for i := range frame {
		for a := range frame[i].Centre {
			frame[i].Centre[a] = float64(poses[i][a][lane])
		}
		for a := range frame[i].Orientation {
			frame[i].Orientation[a] = float64(poses[i][3+a][lane])
		}
	}
}
