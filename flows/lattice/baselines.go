package lattice

import (
	"context"
	"errors"
	"math"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Identity is the flow that changes nothing. With it, LFEP is plain free-energy perturbation.
type Identity struct{}

// NewMapper implements [flows.Flow].
func (Identity) NewMapper() flows.Mapper { return Identity{} }

// State implements [flows.Flow].
func (Identity) State() flows.State { return nil }

// Map implements [flows.Mapper].
func (Identity) Map(_ flows.Direction, frames, mapped [][]geom.Pose, volumes []flows.Volume) {
	for i, frame := range frames {
		copy(mapped[i], frame)
		volumes[i] = flows.Volume{}
	}
}

// Harmonic is the untrained flow x′ = μ₁ + √t (x − μ₀), where t is the ratio of the
// temperatures. It is exact for a harmonic crystal.
type Harmonic struct {
	chart *modes.Chart
	means [2][]float64 // of the base state and the target
	ratio []float64    // one number: t
}

// NewHarmonic fits the flow to the problem's frames.
func NewHarmonic(system physics.System, problem flows.Problem) (*Harmonic, error) {
	f, err := fitBase(system, problem)
	if err != nil {
		return nil, err
	}
	t := problem.BaseBeta / problem.TargetBeta
	return &Harmonic{f.Chart, [2][]float64{f.Mean, f.MeanAt(t)}, []float64{t}}, nil
}

func fitBase(system physics.System, problem flows.Problem) (*absolute.Fit, error) {
	if !(problem.BaseBeta > 0 && problem.TargetBeta > 0) || math.IsInf(problem.BaseBeta+problem.TargetBeta, 0) {
		return nil, errors.New("both temperatures must be positive")
	}
	if len(problem.Frames) == 0 {
		return nil, errors.New("there are no frames to fit the flow to")
	}
	c, err := modes.NewChart(system)
	if err != nil {
		return nil, err
	}
	return absolute.NewFit(context.Background(), c, problem.NewEnergy(), problem.BaseBeta, problem.Frames)
}

// LoadHarmonic returns the flow whose State was stored.
func LoadHarmonic(system physics.System, stored flows.State) (*Harmonic, error) {
	if err := checkFormat(stored); err != nil {
		return nil, err
	}
	c, err := modes.NewChart(system)
	if err != nil {
		return nil, err
	}
	h := &Harmonic{c, [2][]float64(linalg.Table[float64](2, c.Size())), make([]float64, 1)}
	return h, stored.CopyTo(h.State())
}

// State implements [flows.Flow].
func (h *Harmonic) State() flows.State {
	return flows.State{
		formatTensor(),
		{Name: "base.mean", Doubles: h.means[0]},
		{Name: "target.mean", Doubles: h.means[1]},
		{Name: "ratio", Doubles: h.ratio},
	}
}

// NewMapper implements [flows.Flow].
func (h *Harmonic) NewMapper() flows.Mapper { return h }

// Map implements [flows.Mapper]. It is safe for concurrent use.
func (h *Harmonic) Map(direction flows.Direction, frames, mapped [][]geom.Pose, volumes []flows.Volume) {
	from, to, scale := h.means[0], h.means[1], math.Sqrt(h.ratio[0])
	if direction == flows.Backward {
		from, to, scale = to, from, 1/scale
	}
	x := make([]float64, h.chart.Size())
	for n, frame := range frames {
		shift := h.chart.Encode(frame, x)
		logDet := float64(h.chart.Modes())*math.Log(scale) + h.chart.Measure(x)
		for i := range x {
			x[i] = to[i] + scale*(x[i]-from[i])
		}
		volumes[n] = flows.Volume{LogDet: h.chart.DecodeMapped(x, shift, mapped[n], logDet)}
	}
}
