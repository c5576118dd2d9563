package stability

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// widestDisagreement, in kJ/mol, is more than two models of one molecule's polymorphs differ by.
const widestDisagreement = 30

// complete adds to a row all that comes from the static crystal.
func (s *gibbs) complete(row *SurfaceRow, f *form) error {
	none := math.NaN()
	h := screening.HarmonicRow{Volume: none, Energy: none, LatticeEnergy: none, Harmonic: none, Size: none, Quantum: none}
	if len(s.Harmonic) > 0 {
		var err error
		if h, err = f.static(phase.State{Temperature: row.Temperature, Pressure: row.Pressure}); err != nil {
			return err
		}
	}
	row.Warnings, row.Tags = f.warnings.With(warning.Join(row.Warnings, row.Tags), warning.Join(h.Warnings, h.Tags)).About(f.name).Split()
	size := phase.Correction(estimate.Measure{Value: h.Size, Error: h.SizeError}, math.Log(row.Volume/h.Volume), f.molecules, row.Temperature)
	row.Size, row.SizeError, row.Quantum = size.Value, size.Error, h.Quantum
	row.Static, row.Lattice, row.Harmonic = h.Energy+f.shift, h.LatticeEnergy+f.latticeShift, h.Harmonic+h.Size-h.Energy
	row.Anharmonic = row.Gibbs + row.Size - physics.Bar*row.Pressure*row.Volume - h.Harmonic - h.Size
	if row.Gibbs += f.shift; s.Quantum {
		if !h.Stable || math.IsNaN(h.Quantum) {
			return fmt.Errorf("the static crystal of %s is a saddle, which has no quantum correction; leave it out, or set quantum to false", f.name)
		}
		row.Gibbs += h.Quantum
	}
	return nil
}

// static returns the harmonic crystal at one of its temperatures, between the pressures that it was relaxed to.
func (f *form) static(state phase.State) (h screening.HarmonicRow, err error) {
	rows := slices.DeleteFunc(slices.Clone(f.statics), func(r screening.HarmonicRow) bool { return r.Temperature != state.Temperature })
	slices.SortFunc(rows, func(a, b screening.HarmonicRow) int { return cmp.Compare(a.Pressure, b.Pressure) })
	i := slices.IndexFunc(rows, func(r screening.HarmonicRow) bool { return r.Pressure >= state.Pressure })
	if i >= 0 && rows[i].Pressure == state.Pressure {
		return rows[i], nil
	} else if i <= 0 {
		return h, fmt.Errorf("the input harmonic has no %s of %d molecules at %s; give those nodes every temperature, and every sampled pressure", f.name, f.molecules, describe(state))
	}
	a, b := rows[i-1], rows[i]
	span := physics.Bar * (b.Pressure - a.Pressure)
	t := (state.Pressure - a.Pressure) / (b.Pressure - a.Pressure)
	// As dU = −P dV, the energy sags below its chord while the volume falls evenly.
	sag := t * (1 - t) * span * (b.Volume - a.Volume) / 2
	mix := func(x, y float64) float64 { return x + t*(y-x) }
	texts, tags := warning.Join(a.Warnings, a.Tags).With(warning.Join(b.Warnings, b.Tags)).Split()
	return screening.HarmonicRow{
		Energy: mix(a.Energy, b.Energy) + sag, LatticeEnergy: mix(a.LatticeEnergy, b.LatticeEnergy) + sag, Harmonic: mix(a.Harmonic, b.Harmonic) + sag,
		Volume: mix(a.Volume, b.Volume), Size: mix(a.Size, b.Size), SizeError: mix(a.SizeError, b.SizeError), Quantum: mix(a.Quantum, b.Quantum), Stable: a.Stable && b.Stable,
		Warnings: texts, Tags: tags,
	}, nil
}

// adopt gives the crystals the user's lattice energies: G = E + (G − U at the minimum).
func (s *gibbs) adopt(ctx *pipeline.Context, forms []*form) (warnings warning.List, err error) {
	for _, note := range s.own.Notes {
		stream.Remark(ctx, note)
	}
	if s.own.PerFormulaUnit && len(crystal.Composition(forms[0].points[0].header.System.Table())) > 1 {
		return nil, fmt.Errorf("%s is per formula unit, but the crystals have several species; give the energies per molecule, counting all", s.Energies.Name)
	}
	lowest := math.Inf(1)
	for _, f := range forms {
		for _, r := range f.statics {
			lowest = min(lowest, r.Pressure)
		}
	}
	var shifts []float64
	for _, f := range forms {
		energy, err := s.own.Of(f.name)
		if err != nil {
			return nil, err
		}
		h, err := f.static(phase.State{Temperature: f.points[0].Temperature, Pressure: lowest})
		if err != nil {
			return nil, err
		}
		f.shift, f.latticeShift = energy-h.Energy, energy-h.LatticeEnergy
		shifts = append(shifts, f.shift-h.OwnEnergy)
	}
	warnings = warning.Of(warning.LatticeEnergies, s.own.Warnings...)
	if spread := slices.Max(shifts) - slices.Min(shifts); spread > widestDisagreement {
		warnings = warnings.With(warning.New(warning.LatticeEnergies, "the energies of %s change the crystals' differences by up to %.0f kJ/mol; check that they are per molecule, and their unit",
			s.Energies.Name, spread))
	}
	return warnings, nil
}
