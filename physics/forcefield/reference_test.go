package forcefield

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const (
	energyTolerance = 1e-3 // kJ/mol per molecule
	wrenchTolerance = 1e-3 // of the root mean square
)

// stored is a frame of ice XI with OpenMM's converged values.
type stored struct {
	Name         string
	Box          geom.Vec
	Cutoff       float64
	Sites        [][]geom.Vec
	Total        float64
	Coulomb      float64
	LennardJones float64 `json:"lennard_jones"`
	Tail         float64
	Force        []geom.Vec
	Torque       []geom.Vec `json:"torque_about_oxygen"`
}

// problem is everything that an energy depends on.
type problem struct {
	model    molecule.Model
	cell     geom.Cell
	settings Settings
	frame    []geom.Pose
}

func (p problem) oracle() (Energy, []geom.Wrench) {
	return Oracle(p.model, p.cell, p.settings, p.frame)
}
func (p problem) fast() *Fast { return NewFast(p.model, p.cell, p.settings, p.frame) }

func storedFrames(t testing.TB) []stored {
	t.Helper()
	data, err := os.ReadFile("testdata/ice_energies.json")
	if err != nil {
		t.Fatal(err)
	}
	var file struct{ Frames []stored }
	if err := json.Unmarshal(data, &file); err != nil || len(file.Frames) != 8 {
		t.Fatalf("%d frames: %v", len(file.Frames), err)
	}
	return file.Frames
}

func (s stored) problem() problem {
	water, _ := molecule.Water("tip4p-ew")
	p := problem{model: water, cell: geom.Box(s.Box[0], s.Box[1], s.Box[2]), settings: Settings{Cutoff: s.Cutoff, Switch: 0.9, Tail: OpenMMTail}}
	for _, atoms := range s.Sites {
		p.frame = append(p.frame, water.Fit(atoms))
	}
	return p
}

// wrenchErrors returns the largest error in any force and in any torque, over their root mean squares.
func wrenchErrors(got, want []geom.Wrench) (force, torque float64) {
	var forces, torques float64
	for i, w := range want {
		forces, torques = forces+w.Force.Dot(w.Force), torques+w.Torque.Dot(w.Torque)
		force, torque = max(force, got[i].Force.Sub(w.Force).Norm()), max(torque, got[i].Torque.Sub(w.Torque).Norm())
	}
	n := float64(len(want))
	return force / math.Sqrt(forces/n), torque / math.Sqrt(torques/n)
}

func compare(t *testing.T, name string, energy, wantEnergy float64, wrenches, wantWrenches []geom.Wrench) {
	t.Helper()
	miss := (energy - wantEnergy) / float64(len(wrenches))
	force, torque := wrenchErrors(wrenches, wantWrenches)
	report := t.Logf
	if !(math.Abs(miss) < energyTolerance && force < wrenchTolerance && torque < wrenchTolerance) {
		report = t.Errorf
	}
	report("%s: energy is off by %+.1e kJ/mol per molecule, force by %.1e, torque by %.1e", name, miss, force, torque)
}

// inLanes puts the frames in the lanes, round and round.
func inLanes(frames ...[]geom.Pose) []widePose {
	poses := kernels.Make[widePose](len(frames[0]))
	for lane := range kernels.Lanes {
		for i, p := range frames[lane%len(frames)] {
			for a, x := range append(p.Centre[:], p.Orientation[:]...) {
				poses[i][a][lane] = float32(x)
			}
		}
	}
	return poses
}

func evaluateLane(f *Fast, poses []widePose, lane int) (float64, []geom.Wrench) {
	var energies [kernels.Lanes]float64
	wide, wrenches := kernels.Make[wideWrench](len(poses)), make([]geom.Wrench, len(poses))
	f.Evaluate(poses, wide, &energies)
	for i := range wide {
		for a := range 3 {
			wrenches[i].Force[a], wrenches[i].Torque[a] = float64(wide[i][a][lane]), float64(wide[i][3+a][lane])
		}
	}
	return energies[lane], wrenches
}

func TestOracleMatchesOpenMM(t *testing.T) {
	for _, s := range storedFrames(t) {
		p := s.problem()
		energy, wrenches := p.oracle()
		want := make([]geom.Wrench, len(p.frame))
		for i, pose := range p.frame {
			want[i] = geom.Wrench{Force: s.Force[i], Torque: s.Torque[i].Add(s.Sites[i][0].Sub(pose.Centre).Cross(s.Force[i]))}
		}
		compare(t, s.Name, energy.Total(), s.Total, wrenches, want)
		limit := energyTolerance * float64(len(p.frame))
		if !check.Near(energy.Coulomb, s.Coulomb, limit) || !check.Near(energy.LennardJones, s.LennardJones, limit) || !check.Near(energy.Tail, s.Tail, 1e-4) {
			t.Errorf("%s: parts are %+v, want %v, %v and %v", s.Name, energy, s.Coulomb, s.LennardJones, s.Tail)
		}
	}
}

func TestKernelsMatchOracleOnIce(t *testing.T) {
	for i, s := range storedFrames(t) {
		p := s.problem()
		want, wantWrenches := p.oracle()
		kerneltest.OnEachPath(t, func(t *testing.T) {
			energy, wrenches := evaluateLane(p.fast(), inLanes(p.frame), 2*i+1)
			compare(t, s.Name, energy, want.Total(), wrenches, wantWrenches)
		})
	}
}
