package stability

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
)

// static is a form's static and harmonic crystal at one state.
type static struct {
	phase.Static
	ownEnergy float64 // within its rigid molecules
	cutoff    float64 // the correction for it, whether or not Static holds that
	warnings  warning.List
}

func (s *gibbs) newStatic(r screening.HarmonicRow) static {
	h := phase.Static{
		State: phase.State{Temperature: r.Temperature, Pressure: r.Pressure}, Volume: r.Volume, Energy: r.Energy, Lattice: r.LatticeEnergy,
		Harmonic: r.Harmonic, Size: estimate.Measure{Value: r.Size, Error: r.SizeError}, Quantum: r.Quantum,
		QuantumEnthalpy: r.QuantumEnthalpy, QuantumCapacity: r.QuantumCapacity / 1000,
	}
	if s.Cutoff {
		h = h.Shifted(r.Cutoff)
		h.Harmonic += r.ThermalCutoff
	}
	if !r.Stable {
		h.Quantum = math.NaN()
	}
	if s.Level == verdict.Static {
		h = h.Frozen()
	}
	return static{h, r.OwnEnergy, r.Cutoff, warning.Join(r.Warnings, r.Tags)}
}

// static returns the harmonic crystal at one of its temperatures, between the pressures that it was relaxed to.
func (f *form) static(state phase.State) (_ static, found bool) {
	return between(slices.DeleteFunc(slices.Clone(f.statics), func(h static) bool { return h.Temperature != state.Temperature }), state)
}

// between interpolates among crystals at one temperature, in order of pressure.
func between(line []static, state phase.State) (_ static, found bool) {
	i := slices.IndexFunc(line, func(h static) bool { return h.Pressure >= state.Pressure })
	if i >= 0 && line[i].Pressure == state.Pressure {
		return line[i], true
	} else if i <= 0 {
		none := math.NaN()
		return static{Static: phase.Static{
			State: state, Volume: none, Energy: none, Lattice: none, Harmonic: none, Size: estimate.Measure{Value: none}, Quantum: none,
		}}, false
	}
	a, b := line[i-1], line[i]
	return static{a.Towards(b.Static, state.Pressure), a.ownEnergy, (a.cutoff + b.cutoff) / 2, a.warnings.With(b.warnings)}, true
}

// lacks says why the crystal can have no G at a state for want of its harmonic crystal, or nothing if it can.
func (s *gibbs) lacks(f *form, state phase.State) string {
	switch h, found := f.static(state); {
	case !found && (s.Quantum || s.own != nil || s.corrected()):
		return f.unharmonic
	case found && s.Level == verdict.Harmonic && math.IsNaN(h.Harmonic):
		return "its static crystal is a saddle, which has no harmonic free energy"
	case found && s.Quantum && s.Correction != verdict.Harmonic && math.IsNaN(h.Quantum):
		return "its static crystal is a saddle, which has no quantum correction"
	}
	return ""
}

// correct applies the corrections of each sampled state. Where there are none, those of the static crystal stand in.
func (s *gibbs) correct(f *form) {
	for i := range f.points {
		p := &f.points[i]
		h, known := f.static(p.State)
		var cutoff estimate.Measure
		if p.size = h.SizeCorrection(p.Volume.Value, f.molecules); known {
			cutoff.Value = h.cutoff
		}
		if c, found := f.corrections[p.State]; found {
			cutoff, p.warnings = estimate.Measure{Value: c.Cutoff, Error: c.CutoffError}, p.warnings.With(warning.Join(c.Warnings, c.Tags))
			if !math.IsNaN(c.Size + c.SizeError) {
				p.size = h.WithAnharmonicError(estimate.Measure{Value: c.Size, Error: c.SizeError}, f.molecules)
			} else if known {
				p.size = h.WithSoftMode(p.size, f.molecules)
			}
		} else if f.uncorrected != "" {
			p.warnings = p.warnings.With(warning.New(warning.Uncorrected, "at %s %s has only its static crystal's corrections for size and cutoff, if any, "+
				"and is not known to be in that crystal's basin: %s", describe(p.State), f.name, f.uncorrected))
		}
		if s.Cutoff {
			p.Sample = p.Shifted(cutoff)
		}
	}
}

// row returns the crystal at a state, if its points surround that.
func (s *gibbs) row(f *form, surface phase.Surface, state phase.State) (row SurfaceRow, found bool, err error) {
	h, known := f.static(state)
	gibbs, volume, size, warnings := h.Gibbs(), h.Volume, h.Size, f.warnings
	if s.Level == verdict.Full {
		var sources []phase.State
		if gibbs, volume, sources = surface.At(state); sources == nil {
			return row, false, nil
		}
		for _, source := range sources {
			warnings = warnings.With(f.at(source).warnings)
		}
		if len(f.corrections) > 0 {
			size = phase.Thermal(state, sources, func(source phase.State) estimate.Measure { return f.at(source).size })
		}
	} else if state.Pressure < f.points[0].Pressure || state.Pressure > f.points[len(f.points)-1].Pressure {
		return row, false, nil
	}
	switch {
	case s.lacks(f, state) != "":
		return row, false, nil
	case !known && f.unharmonic != "":
		warnings = warnings.With(warning.New(warning.Uncorrected, "%s has no harmonic crystal, so its G is not split into parts: %s", f.name, f.unharmonic))
	case !known && len(s.Harmonic) > 0:
		return row, false, fmt.Errorf("the input harmonic has no %s of %d molecules at %s; give those nodes every temperature, and every sampled pressure", f.name, f.molecules, describe(state))
	}
	if s.Level == verdict.Full && len(f.corrections) == 0 || math.IsNaN(size.Value) {
		size = h.SizeCorrection(volume, f.molecules)
	}
	parts := h.Parts(gibbs.Value+size.Value, volume)
	if s.Level != verdict.Full {
		parts.Anharmonic = 0
	}
	row = SurfaceRow{
		Structure: f.name, Temperature: state.Temperature, Pressure: state.Pressure, Gibbs: gibbs.Value + f.shift, GibbsError: gibbs.Error,
		Size: size.Value, SizeError: size.Error, Volume: volume, Static: parts.Static + f.shift, Harmonic: parts.Harmonic, Anharmonic: parts.Anharmonic,
		Quantum: parts.Quantum, Lattice: parts.Lattice + f.latticeShift,
	}
	if s.Quantum {
		row.Gibbs += parts.Quantum
	}
	row.setHeat(s.heat(f, surface, h.Static, row, warnings))
	row.Warnings, row.Tags = warnings.With(h.warnings).About(f.name).Split()
	return row, true, nil
}
