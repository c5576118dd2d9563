package dynamics

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Energies holds each replica's energies in kJ/mol, all at one instant.
type Energies struct {
	Potential, Translation, Rotation [physics.Lanes]float64
}

// Energies measures the replicas. It costs about one step, and changes no trajectory.
func (l *Langevin) Energies() Energies {
	var e Energies
	l.potential.Evaluate(l.poses, l.wrenches, &e.Potential)
	momenta := slices.Clone(l.momenta)
	l.kick(momenta, l.settings.Timestep/2)
	for _, r := range l.runs {
		for i := r.first; i < r.end; i++ {
			for a, mass := range r.masses {
				sums := &e.Translation
				if a >= 3 {
					sums = &e.Rotation
				}
				for lane, p := range &momenta[i][a] {
					sums[lane] += float64(p) * float64(p) / (2 * mass)
				}
			}
		}
	}
	return e
}

// Momenta returns six numbers per entry of one replica's frame: the linear momentum in the lab
// frame (u nm/ps) and the angular momentum in the body's (u nm²/ps), half a kick behind the poses.
func (l *Langevin) Momenta(lane int) []float32 {
	momenta := make([]float32, 0, 6*len(l.momenta))
	for i := range l.momenta {
		for a := range l.momenta[i] {
			momenta = append(momenta, l.momenta[i][a][lane])
		}
	}
	return momenta
}

// SetReplica restores what Frame and Momenta returned.
func (l *Langevin) SetReplica(lane int, frame []geom.Pose, momenta []float32) {
	l.setPoses(lane, frame)
	for i, p := range momenta {
		l.momenta[i/6][i%6][lane] = p
	}
}

// SetStep sets the number of steps taken, from which the noise follows.
func (l *Langevin) SetStep(step int64) { l.step = step }

// Reverse makes some replicas go back the way they came. It costs an evaluation of the forces.
func (l *Langevin) Reverse(lanes []int) {
	if len(lanes) == 0 {
		return
	}
	// The momenta are half a kick behind the poses, and going backwards that is half a kick ahead.
	l.updateForces()
	ahead := slices.Clone(l.momenta)
	l.kick(ahead, l.settings.Timestep)
	for i := range ahead {
		for a := range ahead[i] {
			for _, lane := range lanes {
				l.momenta[i][a][lane] = -ahead[i][a][lane]
			}
		}
	}
}
