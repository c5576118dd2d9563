package elastic

import (
	"context"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// maxStrain bounds one step, so that the crystal stays in its basin.
const maxStrain = 0.025

// Pressures returns the pressure tensor (N kB T I + W)/V of each frame, in kJ/mol/nm³.
func Pressures(system physics.System, evaluator *physics.Evaluator, temperature float64, frames [][]geom.Pose) []geom.Mat {
	tensors := make([]geom.Mat, len(frames))
	evaluator.Virials(frames, make([]float64, len(frames)), tensors)
	return pressuresOf(system, temperature, tensors)
}

// pressuresOf turns virials into pressure tensors, in place.
func pressuresOf(system physics.System, temperature float64, tensors []geom.Mat) []geom.Mat {
	ideal := geom.Identity().Scale(float64(system.Molecules()) * physics.Boltzmann * temperature)
	for i, virial := range tensors {
		tensors[i] = virial.Add(ideal).Scale(1 / system.Cell.Volume())
	}
	return tensors
}

// Search is a quasi-Newton method on the strain, whose first stiffness is the static lattice's. It holds what one round leaves to the next.
type Search struct {
	Pressure  float64 `json:"pressure"`  // the target, in kJ/mol/nm³
	Tolerance float64 `json:"tolerance"` // the strain that may remain
	// Thermal is the crystal's compliance at temperature over the static one's, as the steps so far show it; zero means one.
	Thermal float64 `json:"thermal"`
	// Step is the last strain applied, and Excess the pressure tensor less the target before it.
	Step   geom.Mat `json:"step"`
	Excess geom.Mat `json:"excess"`
	// Reliefs holds the latest steps, each with the pressure that it took away, the oldest first. They correct the
	// compliance direction by direction, since heat softens the shear of an organic crystal far more than its chains.
	Reliefs [6][2]geom.Mat `json:"reliefs,omitzero"`
}

// Verdict is what the stress measured in one cell says.
type Verdict struct {
	// Converged is set if the remaining strain is below the tolerance or lost in noise. Otherwise apply Search.Step.
	Converged bool
	// Pressure is a third of the tensor's trace, and Shear the largest element of the rest, in kJ/mol/nm³.
	Pressure estimate.Measure
	Shear    float64
	// VolumeError, in nm³, covers the noise and the remaining strain. StrainError is the same for the strain's largest element.
	VolumeError, StrainError float64

	excess float64 // the remaining strain over what would pass
}

// Judge takes the mean pressure tensors of independent replicas of a relaxed crystal, and sets the next step.
func (s *Search) Judge(system physics.System, replicas []geom.Mat) (Verdict, error) {
	return s.judge(context.Background(), system, replicas)
}

func (s *Search) judge(ctx context.Context, system physics.System, replicas []geom.Mat) (Verdict, error) {
	static, err := staticCompliance(ctx, system)
	if err != nil {
		return Verdict{}, err
	}
	target, stresses := geom.Identity().Scale(-s.Pressure), &stresses{replicas: replicas}
	var excess geom.Mat
	for _, tensor := range replicas {
		excess = excess.Add(tensor.Add(target).Scale(1 / float64(len(replicas))))
	}
	relief := s.Excess.Add(excess.Scale(-1))
	s.learn(static.strain(relief), stresses.noise(static.strain))
	s.remember(relief, stresses.mean(func(p geom.Mat) float64 { return contract(p, s.Step) }).Error)
	thermal := func(excess geom.Mat) geom.Mat { return s.strain(static, len(s.Reliefs), excess) }
	step := thermal(excess)
	v, err := newVerdict(system.Cell.Volume(), replicas, *s, thermal, step)
	s.Step, s.Excess = step.Scale(min(1, maxStrain/largest(step))), excess
	return v, err
}

// stresses holds the mean pressure tensors of independent replicas, and the last error of averaging them.
type stresses struct {
	replicas []geom.Mat
	err      error
}

func (s *stresses) mean(of func(tensor geom.Mat) float64) estimate.Measure {
	values := make([]float64, len(s.replicas))
	for i, tensor := range s.replicas {
		values[i] = of(tensor)
	}
	mean, err := estimate.Mean(estimate.Independent(values))
	if err != nil {
		s.err = err
	}
	return mean
}

// noise returns the error of each element of the strain that the stress asks for.
func (s *stresses) noise(strain func(geom.Mat) geom.Mat) (noise geom.Mat) {
	for k := range 9 {
		noise[k/3][k%3] = s.mean(func(p geom.Mat) float64 { return strain(p)[k/3][k%3] }).Error
	}
	return noise
}

// newVerdict compares the strain that remains with the tolerance and the noise, given the crystal's compliance.
func newVerdict(volume float64, replicas []geom.Mat, s Search, compliance func(geom.Mat) geom.Mat, remaining geom.Mat) (Verdict, error) {
	stresses, mean := &stresses{replicas: replicas}, meanOf(replicas)
	v, noise := Verdict{Converged: true, Pressure: stresses.mean(func(p geom.Mat) float64 { return trace(p) / 3 })}, stresses.noise(compliance)
	v.VolumeError = volume * math.Hypot(trace(remaining), stresses.mean(func(p geom.Mat) float64 { return trace(compliance(p)) }).Error)
	v.Shear = largest(mean.Add(geom.Identity().Scale(-trace(mean) / 3)))
	for a := range 3 {
		for b := range 3 {
			limit := max(s.Tolerance, noise[a][b])
			v.Converged, v.excess = v.Converged && math.Abs(remaining[a][b]) <= limit, max(v.excess, math.Abs(remaining[a][b])/(limit+1e-12))
			v.StrainError = max(v.StrainError, math.Hypot(remaining[a][b], noise[a][b]))
		}
	}
	return v, stresses.err
}

// learn compares the last step with the strain that the static lattice would have needed for the same relief.
func (s *Search) learn(needed, noise geom.Mat) {
	if s.Thermal == 0 {
		s.Thermal = 1
	}
	if largest(needed) > 5*largest(noise) && contract(s.Step, needed) > 0 {
		s.Thermal = min(max(contract(s.Step, s.Step)/contract(s.Step, needed), 0.3), 3)
	}
}

// remember keeps the last step if the stress answered it. An answer smaller than the noise counts as that large.
func (s *Search) remember(relief geom.Mat, noise float64) {
	work := contract(s.Step, relief)
	if work > noise || work > 0 && largest(s.Step) > maxStrain/4 {
		copy(s.Reliefs[:], s.Reliefs[1:])
		s.Reliefs[len(s.Reliefs)-1] = [2]geom.Mat{s.Step, relief.Add(s.Step.Scale(max(0, noise-work) / contract(s.Step, s.Step)))}
	}
}

// strain returns that which relieves an excess of pressure: the static lattice's, with the BFGS update for each of the first count reliefs.
func (s *Search) strain(static compliance, count int, excess geom.Mat) geom.Mat {
	if count == 0 || s.Reliefs[count-1] == [2]geom.Mat{} {
		return static.strain(excess).Scale(s.Thermal)
	}
	step, relief := s.Reliefs[count-1][0], s.Reliefs[count-1][1]
	share := contract(step, excess) / contract(step, relief)
	rest := s.strain(static, count-1, excess.Add(relief.Scale(-share)))
	return rest.Add(step.Scale(share - contract(relief, rest)/contract(step, relief)))
}

func trace(m geom.Mat) float64 { return m[0][0] + m[1][1] + m[2][2] }

func largest(m geom.Mat) (size float64) {
	for _, row := range m {
		size = max(size, math.Abs(row[0]), math.Abs(row[1]), math.Abs(row[2]))
	}
	return size
}
