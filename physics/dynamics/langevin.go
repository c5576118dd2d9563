// Package dynamics samples molecules by Langevin dynamics, with one replica in each vector lane.
//
// The integrator is BAOAB with a symplectic free rotor, so rigid molecules need no constraints.
// Each atom of a flexible molecule is a body of its own.
package dynamics

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Settings say how to integrate.
type Settings struct {
	Timestep float64 `json:"timestep"` // ps
	Friction float64 `json:"friction"` // 1/ps; zero conserves energy
	// ReciprocalEvery above one applies the reciprocal sum only every so many steps, as an impulse.
	ReciprocalEvery int `json:"reciprocal_every"`
}

// impulser is a potential whose slowly changing part can be weighted.
type impulser interface {
	Impulse(poses []physics.WidePose, wrenches []physics.WideWrench, weight float64)
}

// Langevin advances 16 independent replicas. A replica's trajectory depends only on its own
// seed, temperature and state: not on its lane, its neighbours, or how the steps are grouped into calls.
type Langevin struct {
	system    physics.System
	settings  Settings
	potential physics.Potential
	seeds     [physics.Lanes]uint64
	step      int64

	poses    []physics.WidePose
	momenta  [][6]physics.Wide // half a kick behind the poses
	wrenches []physics.WideWrench

	table   molecule.Table
	lattice []geom.Pose
	runs    []run
	damping float32
	seed    []physics.Wide
}

// New starts the replicas on the system's sites, with thermal momenta.
func New(system physics.System, settings Settings, temperatures [physics.Lanes]float64, seeds [physics.Lanes]uint64) *Langevin {
	table := system.Table()
	n := table.Entries()
	l := &Langevin{
		system: system, settings: settings, potential: system.NewPotential(), seeds: seeds,
		poses: kernels.Make[physics.WidePose](n), momenta: kernels.Make[[6]physics.Wide](n), wrenches: kernels.Make[physics.WideWrench](n),
		table: table, lattice: system.Lattice(), runs: newRuns(table, settings.Timestep), seed: kernels.Make[physics.Wide](2),
	}
	for lane := range physics.Lanes {
		l.setPoses(lane, l.lattice)
	}
	l.setThermostat(temperatures, 0)
	l.thermalise(-1)
	l.setThermostat(temperatures, math.Exp(-settings.Friction*settings.Timestep))
	return l
}

// centresHeld reports whether the molecules only rotate.
func (l *Langevin) centresHeld() bool { return l.system.Field != nil }

func (l *Langevin) setThermostat(temperatures [physics.Lanes]float64, damping float64) {
	l.damping = float32(damping)
	// The noise balances the damping as rounded, or the temperature would be off by some 1e-5.
	lost := 1 - float64(l.damping)*float64(l.damping)
	for _, r := range l.runs {
		for a, mass := range r.masses {
			for lane, t := range temperatures {
				if (a >= 3 || !l.centresHeld()) && !math.IsInf(mass, 1) {
					r.heat[a][lane] = float32(math.Sqrt(lost * physics.Boltzmann * t * mass))
				}
			}
		}
	}
}

func (l *Langevin) thermalise(step int64) {
	for lane, seed := range l.seeds {
		key := random.Key(seed, uint64(step))
		l.seed[0][lane], l.seed[1][lane] = math.Float32frombits(uint32(key)), math.Float32frombits(uint32(key>>32)|1)
	}
	for _, r := range l.runs {
		md.Thermalise(kernels.Flat(l.momenta[r.first:r.end]), kernels.Flat(r.heat), kernels.Flat(l.seed), r.end-r.first, l.damping)
	}
}

func (l *Langevin) drift() {
	for _, r := range l.runs {
		md.Drift(kernels.Flat(l.poses[r.first:r.end]), kernels.Flat(l.momenta[r.first:r.end]), r.rates, r.end-r.first)
	}
}

func (l *Langevin) kick(momenta [][6]physics.Wide, time float64) {
	linear := float32(time)
	if l.centresHeld() {
		linear = 0
	}
	for _, r := range l.runs {
		md.Kick(kernels.Flat(l.poses[r.first:]), kernels.Flat(l.wrenches[r.first:]), kernels.Flat(momenta[r.first:]), r.end-r.first, linear, float32(time))
	}
}

func (l *Langevin) updateForces() {
	every := int64(l.settings.ReciprocalEvery)
	split, ok := l.potential.(impulser)
	switch {
	case !ok || every <= 1:
		l.potential.Evaluate(l.poses, l.wrenches, nil)
	case l.step%every == 0:
		split.Impulse(l.poses, l.wrenches, float64(every))
	default:
		split.Impulse(l.poses, l.wrenches, 0)
	}
}

// Unstable is the error for a replica whose motion has blown up.
type Unstable struct {
	Lane int
	Step int64
}

func (u *Unstable) Error() string {
	return fmt.Sprintf("the dynamics of lane %d became unstable by step %d", u.Lane, u.Step)
}

// Advance takes so many steps. It stops with an [*Unstable] error soon after a replica blows up.
func (l *Langevin) Advance(steps int) error {
	const stepsPerCheck = 100
	for done := 1; done <= steps; done++ {
		l.updateForces()
		l.kick(l.momenta, l.settings.Timestep) // the closing half kick of one step and the opening one of the next
		l.drift()
		l.thermalise(l.step)
		l.drift()
		l.step++
		if done%stepsPerCheck == 0 || done == steps {
			if lane := l.unstableLane(); lane >= 0 {
				return &Unstable{lane, l.step}
			}
		}
	}
	return nil
}

// unstableLane finds a lane in which a molecule moves 0.1 nm or turns a radian in one step, or is NaN.
func (l *Langevin) unstableLane() int {
	for _, r := range l.runs {
		for a, mass := range r.masses {
			limit := float32(mass / l.settings.Timestep)
			if a < 3 {
				limit /= 10
			}
			for i := r.first; i < r.end; i++ {
				for lane, p := range &l.momenta[i][a] {
					if !(p < limit && p > -limit) {
						return lane
					}
				}
			}
		}
	}
	return -1
}

// Recentre takes each replica's mean displacement off its centres, since the
// crystal as a whole diffuses. Momenta are left alone, and no molecule is wrapped.
func (l *Langevin) Recentre() {
	for a := range 3 {
		var drift [physics.Lanes]float64
		add := func(entry int, share float64) {
			for lane, x := range &l.poses[entry][a] {
				drift[lane] += share * float64(x-float32(l.lattice[entry].Centre[a]))
			}
		}
		for i := range l.system.Sites {
			first, end := l.table.Atoms(i)
			if first == end {
				add(i, 1)
			}
			for entry, shape := first, l.table.Shape(i); entry < end; entry++ {
				add(entry, shape.Sites[entry-first].Mass/shape.Mass())
			}
		}
		for i := range l.poses {
			for lane := range drift {
				l.poses[i][a][lane] -= float32(drift[lane] / float64(l.system.Molecules()))
			}
		}
	}
}

// Frame returns one replica's configuration.
func (l *Langevin) Frame(lane int) []geom.Pose {
	frame := make([]geom.Pose, len(l.poses))
	physics.GetLane(l.poses, lane, frame)
	for entry := l.system.Molecules(); entry < len(frame); entry++ {
		frame[entry].Orientation = geom.Quat{}
	}
	l.table.Refit(frame)
	return frame
}

// setPoses gives atoms an orientation that the kernels can turn.
func (l *Langevin) setPoses(lane int, frame []geom.Pose) {
	physics.SetLane(l.poses, lane, frame)
	for entry := l.system.Molecules(); entry < len(frame); entry++ {
		l.poses[entry][3][lane] = 1
	}
}
