package physics

import (
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Evaluator gives the energies of ordinary frames by putting them in the lanes of a
// [Potential], so multiples of [Lanes] frames cost the least. It is not safe for concurrent use.
type Evaluator struct {
	potential Potential
	poses     []WidePose
	wrenches  []WideWrench
	energies  [Lanes]float64
}

// NewEvaluator returns an evaluator of the system's potential.
func (s System) NewEvaluator() *Evaluator {
	n := s.Table().Entries()
	return &Evaluator{potential: s.NewPotential(), poses: kernels.Make[WidePose](n), wrenches: kernels.Make[WideWrench](n)}
}

// Evaluate sets each frame's energy in kJ/mol and, unless wrenches is nil, its forces and torques.
func (e *Evaluator) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	for first := 0; first < len(frames); first += Lanes {
		group := frames[first:min(first+Lanes, len(frames))]
		e.load(group)
		e.potential.Evaluate(e.poses, e.wrenches, &e.energies)
		copy(energies[first:], e.energies[:len(group)])
		if wrenches == nil {
			continue
		}
		for lane := range group {
			e.unload(lane, wrenches[first+lane])
		}
	}
}

// unload reads the wrenches of one lane.
func (e *Evaluator) unload(lane int, out []geom.Wrench) {
	for i := range e.wrenches {
		for a := range 3 {
			out[i].Force[a] = float64(e.wrenches[i][a][lane])
			out[i].Torque[a] = float64(e.wrenches[i][3+a][lane])
		}
	}
}

// Virials sets each frame's energy and its virial W = −∂U/∂ε, both in kJ/mol. The pressure
// tensor is (N kB T I + W)/V. A potential without a cell has no virial: W is zero.
func (e *Evaluator) Virials(frames [][]geom.Pose, energies []float64, virials []geom.Mat) {
	periodic, ok := e.potential.(interface {
		Virials([]WidePose, []WideWrench, *[Lanes]float64, *[Lanes]geom.Mat)
	})
	if !ok {
		e.Evaluate(frames, energies, nil)
		clear(virials)
		return
	}
	var wide [Lanes]geom.Mat
	for first := 0; first < len(frames); first += Lanes {
		group := frames[first:min(first+Lanes, len(frames))]
		e.load(group)
		periodic.Virials(e.poses, e.wrenches, &e.energies, &wide)
		copy(energies[first:], e.energies[:len(group)])
		copy(virials[first:], wide[:len(group)])
	}
}

// load fills the lanes, repeating the last frame in the idle ones.
func (e *Evaluator) load(group [][]geom.Pose) {
	for lane := range Lanes {
		SetLane(e.poses, lane, group[min(lane, len(group)-1)])
	}
}
