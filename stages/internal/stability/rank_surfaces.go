package stability

import (
	"cmp"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
)

// Split says what a difference in G is made of. Without surfaces, its columns are not numbers.
type Split struct {
	Lattice         float64 `col:"lattice_energy" optional:"true" unit:"kJ/mol" doc:"of the static crystal at this pressure, from isolated molecules; or the user's"`
	Quantum         float64 `col:"quantum_correction" optional:"true" unit:"kJ/mol" doc:"what quantum nuclei add to G, to harmonic order; gibbs includes it only if that was asked for"`
	DeltaLattice    float64 `col:"delta_lattice" optional:"true" unit:"kJ/mol" doc:"the part of the difference that is lattice energy"`
	DeltaHarmonic   float64 `col:"delta_harmonic" optional:"true" unit:"kJ/mol" doc:"the part that is classical harmonic vibration of the static crystal"`
	DeltaAnharmonic float64 `col:"delta_anharmonic" optional:"true" unit:"kJ/mol" doc:"the part that only sampling finds, thermal expansion included"`
	DeltaPV         float64 `col:"delta_pv" optional:"true" unit:"kJ/mol" doc:"the part that is pressure times volume"`
	DeltaDisorder   float64 `col:"delta_disorder" optional:"true" unit:"kJ/mol" doc:"the part that is residual entropy"`
	DeltaQuantum    float64 `col:"delta_quantum" optional:"true" unit:"kJ/mol" doc:"quantum_correction less that of the lowest structure"`
}

func split(s, lowest phase.Standing) Split {
	a, b := s.Parts, lowest.Parts
	if a == nil || b == nil {
		none := math.NaN()
		return Split{none, none, none, none, none, none, none, none}
	}
	pv, disorder := s.Beside(lowest.Crystal)
	return Split{
		Lattice: a.Lattice, Quantum: a.Quantum, DeltaLattice: a.Static - b.Static, DeltaHarmonic: a.Harmonic - b.Harmonic,
		DeltaAnharmonic: a.Anharmonic - b.Anharmonic, DeltaPV: pv,
		DeltaDisorder: disorder, DeltaQuantum: a.Quantum - b.Quantum,
	}
}

func (f *comparison) readSurfaces(in *pipeline.In[SurfaceHeader, SurfaceRow], header SurfaceHeader, rows []SurfaceRow) error {
	f.level, f.forms = cmp.Or(header.Level, verdict.Full), header.Forms
	if f.level != verdict.Full && len(f.entries) > 0 {
		return fmt.Errorf("%s is at the level %s, and cannot be compared with sampled crystals or curves", in.Source().Node, f.level)
	}
	if f.calculator, f.correction, f.steps = header.Calculator, header.Correction, map[stepsKey][]Steps{}; f.calculator != "" && len(f.entries) > 0 {
		return fmt.Errorf("%s has the energies of %s, and cannot be compared with crystals or curves of the force field", in.Source().Node, f.calculator)
	}
	var patterns []entry
	for _, form := range header.Crystals {
		if err := f.admit(form.System.Name, form); err != nil {
			return err
		}
		form.Warnings, form.Tags = nil, warning.Tags{} // they are those of one state
		pattern := f.crystal(form, 0, 0, 0, nil)
		if header.OwnEnergies {
			pattern.conformers.Energy = 0
		}
		if f.correction == verdict.Harmonic { // its atoms are labelled
			pattern.conformers.LogSymmetry = 0
		}
		if f.level == verdict.Static {
			pattern.Entropy, pattern.conformers.LogSymmetry = 0, 0
		}
		patterns = append(patterns, pattern)
	}
	for _, r := range rows {
		e := patterns[r.Crystal]
		e.State, e.Volume = phase.State{Temperature: r.Temperature, Pressure: r.Pressure}, r.Volume
		e.Warnings, e.Tags = warning.Join(r.Warnings, r.Tags).With(warning.Join(header.Warnings, header.Tags), e.TypedWarnings()).Split()
		e.SetGibbs(estimate.Measure{Value: r.Gibbs, Error: r.GibbsError})
		e.Correction = &estimate.Measure{Value: r.Size, Error: r.SizeError}
		e.Parts = &phase.Parts{Static: r.Static, Harmonic: r.Harmonic, Anharmonic: r.Anharmonic, Quantum: r.Quantum, Lattice: r.Lattice}
		e.Heat = r.heat()
		key := stepsKey{e.Structure, e.State}
		f.entries, f.steps[key] = append(f.entries, e), append(f.steps[key], r.Steps)
	}
	return nil
}
