package stability

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

const (
	// widestDisagreement, in kJ/mol, is more than two models of one molecule's polymorphs differ by.
	widestDisagreement = 30
	// slightPressure, in bar, compresses a molecular crystal at a cost of under 0.001 kJ/mol.
	slightPressure = 100
)

// adopt gives the crystals the user's lattice energies E in place of the force field's minimum U at zero pressure: G = E + (G − U).
// It also returns the candidates that a screen left out although E favours them.
func (s *gibbs) adopt(ctx *pipeline.Context, forms []*form) (warnings warning.List, screened []verdict.Form, err error) {
	for _, note := range s.own.Notes {
		stream.Remark(ctx, note)
	}
	warnings = warning.Of(warning.LatticeEnergies, s.own.Warnings...)
	var shifts []float64
	ranked, lowest := map[string]float64{}, math.Inf(1)
	for _, f := range forms {
		if len(f.points) == 0 {
			continue
		}
		if s.own.PerFormulaUnit && len(crystal.Composition(f.points[0].header.System.Table())) > 1 {
			return nil, nil, fmt.Errorf("%s is per formula unit, but the crystals have several species; give the energies per molecule, counting all", s.Energies.Name)
		}
		energy, err := s.own.Of(f.name)
		if err != nil {
			return nil, nil, err
		} else if len(f.statics) == 0 {
			return nil, nil, fmt.Errorf("the input harmonic has no %s of %d molecules", f.name, f.molecules)
		}
		h := slices.MinFunc(slices.Concat(f.statics, f.unloaded), func(a, b static) int { return cmp.Compare(math.Abs(a.Pressure), math.Abs(b.Pressure)) })
		if f.warnings = f.warnings.With(h.warnings.About(f.name)); math.Abs(h.Pressure) > slightPressure {
			warnings = warnings.With(warning.New(warning.LatticeEnergies, "%s has no static crystal at zero pressure, so its energy in %s is taken for that at %g bar, "+
				"and G lacks the work of compression; connect zero_pressure to one", f.name, s.Energies.Name, h.Pressure).About(f.name))
		}
		f.shift, f.latticeShift = energy-h.Energy, energy-h.Lattice
		shifts, ranked[f.name], lowest = append(shifts, f.shift-h.ownEnergy), energy, min(lowest, energy)
	}
	if spread := slices.Max(shifts) - slices.Min(shifts); spread > widestDisagreement {
		warnings = warnings.With(warning.New(warning.LatticeEnergies, "the energies of %s change the crystals' differences by up to %.0f kJ/mol; check that they are per molecule, and their unit",
			s.Energies.Name, spread))
	}
	for _, f := range forms {
		if _, done := ranked[f.name]; !done {
			s.plead(f, ranked, lowest)
		}
	}
	if !s.Candidates.Connected() {
		return warnings, nil, nil
	}
	_, candidates, err := s.Candidates.All()
	for _, c := range candidates {
		if f := (&form{name: c.Structure, reasons: []string{c.Reason}}); c.Place == 0 && s.plead(f, ranked, lowest) {
			reason := strings.Join(f.reasons, "; ")
			screened = append(screened, verdict.Form{Structure: f.name, Outcome: verdict.Screened, SameAs: c.SameAs, Reason: reason})
			warnings = warnings.With(warning.New(warning.FormMissing, "%s is missing from the ranking: %s", f.name, reason).About(f.name))
		}
	}
	return warnings, screened, err
}

// plead speaks for a crystal that has no G in the force field, if the user's energy is lower than that of all that have one, or
// of the one that stands for it. It reports whether it did.
func (s *gibbs) plead(f *form, ranked map[string]float64, lowest float64) bool {
	energy, err := s.own.Of(f.name)
	twin, merged := ranked[f.sameAs]
	switch {
	case err != nil:
		return false
	case energy < lowest:
		f.reasons = append(f.reasons, fmt.Sprintf("but its energy in %s is the lowest, %.3g kJ/mol below those ranked, so it may be the stable form", s.Energies.Name, lowest-energy))
	case merged && energy < twin:
		f.reasons = append(f.reasons, fmt.Sprintf("but its energy in %s is %.3g kJ/mol below that one's", s.Energies.Name, twin-energy))
	default:
		return false
	}
	f.favoured = true
	return true
}
