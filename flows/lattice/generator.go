package lattice

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Generator is a lattice flow from a normalised Gaussian to a crystal at one temperature: a
// Boltzmann generator. Its works estimate the absolute free energy
//
//	βA = −ln[ (V/N) sᴺ Λ⁻³ᴺ ∫ Π d³(rᵢ − r₁) Π dωᵢ exp(−βU) ],
//
// where s is the molecule's number of symmetric copies and dω has total mass one. The integral covers one
// arrangement of molecules on sites, and for each the 1/s of all rotations nearest its site's orientation.
// A flexible molecule has neither s nor ω, but Λ⁻³ d³r for each atom, over one labelling of them.
type Generator struct {
	flow      *Flow
	beta      float64
	newEnergy func() flows.Energy
	minimum   harmonic.Minimum
}

// NewGenerator returns an untrained generator at the inverse temperature beta, in mol/kJ. Its Gaussian is
// fitted to frames of that temperature; without any, it is the harmonic crystal, which serves when that is cold.
func NewGenerator(system physics.System, beta float64, frames [][]geom.Pose, newEnergy func() flows.Energy, settings Settings) (*Generator, error) {
	if !(beta > 0) || math.IsInf(beta, 0) {
		return nil, errors.New("the temperature must be positive")
	}
	c, err := modes.NewChart(system)
	if err != nil {
		return nil, err
	}
	fit, err := absolute.NewFit(context.Background(), c, newEnergy(), beta, frames)
	if err != nil {
		return nil, err
	}
	flow, err := newFlow(fit, settings)
	return &Generator{flow, beta, newEnergy, fit.Minimum}, err
}

// Harmonic returns βA in the harmonic approximation, and whether the crystal has a minimum to take it at.
func (g *Generator) Harmonic() (float64, bool) {
	return g.minimum.Harmonic(g.flow.chart), g.minimum.Stable
}

// NewTrainer returns a trainer that needs no frames: it draws from the Gaussian.
func (g *Generator) NewTrainer(plan flows.Plan) *Trainer {
	t := g.flow.newTrainer(g.beta, g.newEnergy, plan)
	t.draw = func(w *worker, stream *rand.Rand) [lanes]float64 {
		lanewise.DrawNormal(w.xi(), stream)
		copy(w.gradient(), w.xi())
		return g.latentEnergy(w.xi())
	}
	return t
}

// latentEnergy returns the Gaussian's reduced energy, with the constant that makes works estimate βA.
func (g *Generator) latentEnergy(xi []float32) [lanes]float64 {
	u, constant := lanewise.Squares(xi), g.flow.chart.Convention()
	for lane := range u {
		u[lane] = u[lane]/2 - constant
	}
	return u
}

// Sample is a configuration with its work, βU + ln q for the generator's density q, which
// is βA for a perfect generator. A drawn sample's weight is exp(−Work); outside the domain, Work is +Inf.
type Sample struct {
	Frame  []geom.Pose
	Energy float64 // kJ/mol
	Work   float64
	// Error estimates what the integration of the flow adds to Work.
	Error float64
}

// Sampler draws from a generator on one goroutine. It is valid until the weights next change.
// Each call checks its own integration as a [Flow]'s mapper does.
type Sampler struct {
	generator *Generator
	mapper    *mapper
	energy    flows.Energy
}

// NewSampler returns a sampler.
func (g *Generator) NewSampler() *Sampler { return &Sampler{g, g.flow.newMapper(), g.newEnergy()} }

// Draw returns count independent samples.
func (s *Sampler) Draw(count int, stream *rand.Rand) []Sample {
	m := s.mapper
	frames, samples := linalg.Table[geom.Pose](count, m.chart.Entries), make([]Sample, count)
	var accuracy accuracy
	for first := 0; first < count; first += lanes {
		group := frames[first:min(first+lanes, count)]
		lanewise.DrawNormal(m.xi(), stream)
		latent := s.generator.latentEnergy(m.xi())
		m.transport(flows.Forward, len(group), &accuracy)
		m.leave(&m.target, len(group))
		for lane, frame := range group {
			logDet := m.chart.DecodeMapped(m.x[lane], geom.Vec{}, frame, float64(m.logDet()[lane])+m.target.LogDet[0])
			samples[first+lane] = Sample{Frame: frame, Work: -latent[lane] - logDet, Error: -accuracy.err}
		}
	}
	return s.addEnergies(frames, samples)
}

// Weigh returns the samples that the generator would have drawn as these frames.
// For frames of the crystal, minus their work is the backward work that BAR takes.
func (s *Sampler) Weigh(frames [][]geom.Pose) []Sample {
	m, samples := s.mapper, make([]Sample, len(frames))
	var accuracy accuracy
	for first := 0; first < len(frames); first += lanes {
		group := frames[first:min(first+lanes, len(frames))]
		_, logDets := m.enter(&m.target, group)
		m.transport(flows.Backward, len(group), &accuracy)
		latent := s.generator.latentEnergy(m.xi())
		for lane, frame := range group {
			samples[first+lane] = Sample{Frame: frame, Work: logDets[lane] + float64(m.logDet()[lane]) - latent[lane], Error: accuracy.err}
		}
	}
	return s.addEnergies(frames, samples)
}

func (s *Sampler) addEnergies(frames [][]geom.Pose, samples []Sample) []Sample {
	energies := make([]float64, len(frames))
	s.energy.Evaluate(frames, energies, nil)
	for i, energy := range energies {
		samples[i].Energy = energy
		// Overlapping atoms give no finite energy, and have no weight.
		if samples[i].Work += s.generator.beta * energy; math.IsNaN(samples[i].Work) {
			samples[i].Work = math.Inf(1)
		}
	}
	return samples
}
