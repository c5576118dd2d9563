package stability

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/calculators"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// calculation is the keys and the inputs by which a calculator takes the force field's place in G.
type calculation struct {
	Correction string                                                       `key:"correction" default:"none" choices:"none,static,harmonic,learned" since:"3" doc:"how far a calculator replaces the force field: in E + PV at 0 K, in the whole harmonic G, or by a learned potential in all of G"`
	Relaxed    pipeline.Gather[stream.SystemHeader, calculators.RelaxedRow] `port:"relaxed" optional:"true" doc:"for a correction, the calculator's minima at each sampled pressure"`
	Phonons    pipeline.Gather[stream.SystemHeader, calculators.PhononRow]  `port:"phonons" optional:"true" doc:"for the correction harmonic, their vibrations at every temperature"`
	Unseen     pipeline.Gather[stream.SystemHeader, calculators.UnseenRow]  `port:"unseen" optional:"true" doc:"for the correction learned, that of each sampled state"`

	calculator string
	// anharmonic holds the largest such part that the force field gives any crystal, by state.
	anharmonic map[phase.State]float64
}

// calculated is a form as a calculator has it.
type calculated struct {
	first   *stream.SystemHeader // at the lowest pressure
	minima  []calculators.RelaxedRow
	phonons []calculators.PhononRow
	unseen  []calculators.UnseenRow
	// alone says that G needs nothing of the force field. Unheld then says what became of the form there, unless it is whole.
	alone  bool
	unheld string
}

// corrected reports whether the calculator's own minima enter G.
func (s *gibbs) corrected() bool {
	return s.Correction == verdict.Static || s.Correction == verdict.Harmonic
}

func (s *gibbs) validateCalculation() error {
	switch {
	case (s.Correction == verdict.Learned) != (len(s.Unseen) > 0):
		return pipeline.Invalid("correction", "learned needs the input unseen, and no other takes it")
	case s.Correction == verdict.Learned && (s.Level != verdict.Full || s.Energies != nil):
		return pipeline.Invalid("correction", "learned needs the level full, and takes no lattice_energies")
	case !s.corrected() && len(s.Relaxed)+len(s.Phonons) > 0:
		return pipeline.Invalid("correction", "must be static or harmonic for the inputs relaxed and phonons to count")
	case !s.corrected():
		return nil
	case s.Energies != nil:
		return pipeline.Invalid("correction", "and lattice_energies would both replace the static energy; give one")
	case len(s.Relaxed) == 0 || len(s.Harmonic) == 0 || len(s.Systems) == 0:
		return pipeline.Invalid("correction", "needs the inputs relaxed, harmonic and systems")
	case (s.Correction == verdict.Harmonic) != (len(s.Phonons) > 0):
		return pipeline.Invalid("correction", "harmonic needs the input phonons, and static takes none")
	case s.Correction == verdict.Harmonic && s.Level == verdict.Static:
		return pipeline.Invalid("correction", "harmonic needs the level harmonic or full")
	}
	return nil
}

// readCalculated gives each form what the calculator says of it, whatever the size of its supercell.
func (s *gibbs) readCalculated(forms []*form) error {
	use := func(h stream.SystemHeader, calculator string, add func(*calculated)) error {
		if s.calculator = cmp.Or(s.calculator, calculator); calculator != s.calculator {
			return fmt.Errorf("its calculator is %s, and another's is %s, so they cannot be compared", calculator, s.calculator)
		}
		for _, f := range forms {
			if f.name == h.System.Name && f.arrangement == h.Arrangement {
				add(&f.calculated)
			}
		}
		return nil
	}
	return errors.Join(
		each(s.Unseen, func(h stream.SystemHeader, rows []calculators.UnseenRow) error {
			return use(h, rows[0].Calculator, func(c *calculated) { c.unseen = append(c.unseen, rows...) })
		}),
		each(s.Relaxed, func(h stream.SystemHeader, rows []calculators.RelaxedRow) error {
			return use(h, rows[0].Calculator, func(c *calculated) {
				c.minima = append(c.minima, rows[0])
				if slices.SortFunc(c.minima, func(a, b calculators.RelaxedRow) int { return cmp.Compare(a.Pressure, b.Pressure) }); c.minima[0].Pressure == rows[0].Pressure {
					c.first = &h
				}
			})
		}),
		each(s.Phonons, func(h stream.SystemHeader, rows []calculators.PhononRow) error {
			return use(h, rows[0].Calculator, func(c *calculated) { c.phonons = append(c.phonons, rows...) })
		}),
	)
}

// substitute lets the calculator decide which forms there are: it may hold one that the force field loses or merges, and merge two that that keeps apart.
func (s *gibbs) substitute(forms []*form, states []phase.State) {
	s.anharmonic = map[phase.State]float64{}
	for i, f := range forms {
		twin := slices.IndexFunc(forms[:i], func(other *form) bool { return other.sameAs == "" && other.hasG() && sameMinimum(f, other) })
		switch {
		case f.start == nil:
			continue
		case f.minima == nil || s.Correction == verdict.Harmonic && f.phonons == nil:
			f.points, f.sameAs, f.reasons = nil, "", []string{cmp.Or(f.uncalculated, "the calculator has not relaxed it")}
			continue
		case twin >= 0:
			f.points, f.sameAs, f.reasons = nil, forms[twin].name, []string{"the calculator relaxes it to the same structure as " + forms[twin].name}
			continue
		case s.Correction == verdict.Harmonic || s.Level == verdict.Static:
			f.alone, f.unheld, f.sameAs, f.reasons = true, strings.Join(f.reasons, "; "), "", nil
		case f.points == nil:
			f.sameAs, f.reasons = "", append(f.reasons, "that is in the force field, and the correction harmonic would give it a G of the calculator's own")
		}
		if f.warnings = f.first.TypedWarnings(); f.uncalculated != "" {
			f.reasons = append(f.reasons, f.uncalculated)
		}
		rows, _, _ := s.rows(f, states) // an error comes again when the rows are made in earnest
		for _, row := range rows {
			if state := (phase.State{Temperature: row.Temperature, Pressure: row.Pressure}); whyUnheld(row) == "" {
				s.anharmonic[state] = max(s.anharmonic[state], math.Abs(row.Anharmonic))
			}
		}
	}
}

func sameMinimum(a, b *form) bool {
	const sameEnergy = 0.03 // kJ/mol
	return a.name != b.name && a.arrangement+b.arrangement == "" && a.minima != nil &&
		slices.EqualFunc(a.minima, b.minima, func(x, y calculators.RelaxedRow) bool {
			return math.Abs(x.Energy-y.Energy) < sameEnergy+x.Remaining+y.Remaining
		}) &&
		packing.NewFingerprint(a.first.System).SameMinimum(packing.NewFingerprint(b.first.System))
}

// whyUnheld says why a row of the force field has no anharmonic part that belongs to the calculator's structure, or nothing.
func whyUnheld(row SurfaceRow) string {
	for _, w := range warning.Join(row.Warnings, row.Tags) {
		if w.Kind == warning.OtherBasin || w.Kind == warning.StructureChanged {
			return w.Text
		}
	}
	if math.IsNaN(row.Anharmonic) {
		return "its static crystal has no harmonic free energy there"
	}
	return ""
}

// at returns the calculator's crystal at a state, between the pressures that it was relaxed to.
func (c *calculated) at(state phase.State) (_ static, calls int, found bool) {
	var line []static
	for _, m := range c.minima {
		h := static{Static: phase.Calculated(phase.State{Temperature: state.Temperature, Pressure: m.Pressure}, m.Volume, m.Energy, m.Remaining), warnings: warning.Join(m.Warnings, m.Tags)}
		k := slices.IndexFunc(c.phonons, func(p calculators.PhononRow) bool {
			return p.Temperature == state.Temperature && p.Pressure == m.Pressure
		})
		if calls += m.Calls; k >= 0 {
			p := c.phonons[k]
			h.Static, h.warnings, calls = h.Vibrating(estimate.Measure{Value: p.Vibration, Error: p.VibrationError}, p.Quantum), warning.Join(p.Warnings, p.Tags), calls+p.Calls
			h.QuantumEnthalpy, h.QuantumCapacity = p.QuantumEnthalpy, p.QuantumCapacity
		} else if c.phonons != nil {
			continue
		}
		line = append(line, h)
	}
	h, found := between(line, state)
	return h, calls, found
}

// recalculate returns a form's rows with the calculator's correction, from those of the force field.
func (s *gibbs) recalculate(f *form, model []SurfaceRow, states []phase.State) (rows []SurfaceRow, _ error) {
	for _, state := range states {
		c, calls, found := f.calculated.at(state)
		k := slices.IndexFunc(model, func(r SurfaceRow) bool { return r.Temperature == state.Temperature && r.Pressure == state.Pressure })
		if !found || k < 0 && !f.alone {
			continue
		}
		var row SurfaceRow
		if k < 0 {
			row = s.calculatorAlone(f, c, cmp.Or(f.unheld, "it has no G there"))
			row.Model, row.StaticCorrected = math.NaN(), math.NaN()
		} else {
			row = s.correctRow(f, c, model[k])
		}
		row.Calls = calls
		rows = append(rows, row)
	}
	if rows == nil {
		return nil, fmt.Errorf("the input phonons has no %s at any of the temperatures; give those nodes all of them", f.name)
	}
	return rows, nil
}

// correctRow joins the calculator's crystal c to the force field's row at the same state.
func (s *gibbs) correctRow(f *form, c static, model SurfaceRow) (row SurfaceRow) {
	h, _ := f.static(c.State)
	own, heat, warnings := model.free(s.Quantum), *model.heat(), warning.Join(model.Warnings, model.Tags).With(c.warnings)
	static := own.WithStatic(h.Static, c.Static)
	switch why := whyUnheld(model); {
	case s.Level == s.Correction || s.Correction == verdict.Harmonic && why != "":
		row = s.calculatorAlone(f, c, why)
	case s.Correction == verdict.Static:
		heat.Enthalpy.Value += static.Gibbs() - own.Gibbs()
		row = s.newRow(f, static, heat, warnings)
	default:
		heat = heat.Replacing(s.harmonicHeat(h.Static, f.start.Table()), s.harmonicHeat(c.Static, f.first.System.Table()))
		row = s.newRow(f, own.WithHarmonic(h.Static, c.Static), heat, warnings)
	}
	var symmetry float64
	if s.Level != verdict.Static {
		symmetry = phase.ConformersOf(f.start.Table()).Entropic(c.Temperature)
	}
	row.Model, row.StaticCorrected = own.Gibbs()+h.ownEnergy+symmetry, static.Gibbs()+symmetry
	return row
}

// calculatorAlone returns the row of the calculator's static or harmonic crystal. At the level full it says why there is no more.
func (s *gibbs) calculatorAlone(f *form, c static, why string) SurfaceRow {
	g, heat, warnings := c.Alone(), s.harmonicHeat(c.Static, f.first.System.Table()), c.warnings
	switch s.Level {
	case verdict.Static:
		heat = phase.UnknownHeat()
		heat.Enthalpy = c.Gibbs()
	case verdict.Full:
		g = g.WithoutAnharmonic(s.anharmonic[c.State])
		heat.Enthalpy.Error, heat.Capacity.Error = g.Error, 2*g.Error/c.Temperature // the part that is missing grows as T²
		warnings = warnings.With(warning.New(warning.NotHeld, "%s has only the calculator's harmonic G, with an anharmonic part like the others' in its error, "+
			"since the force field does not hold it: %s", f.name, why))
	}
	return s.newRow(f, g, heat, warnings)
}

// Steps is G on the way from the force field to a calculator. Without one its columns are 0.
type Steps struct {
	Model           float64 `col:"gibbs_model" optional:"true" unit:"kJ/mol" doc:"with a calculator, G of the infinite crystal in the force field or the learned potential alone; empty if it has none"`
	StaticCorrected float64 `col:"gibbs_static_corrected" optional:"true" unit:"kJ/mol" doc:"the same with the calculator's static E + PV"`
	Calls           int     `col:"calls" optional:"true" doc:"of the calculator that the crystal's G rests on"`
	ModelError      float64 `col:"model_error" optional:"true" unit:"kJ/mol" doc:"a learned potential's part of gibbs_error"`
}

// free returns the row's G by its parts. It is told whether gibbs holds the quantum correction.
func (r SurfaceRow) free(quantum bool) phase.Free {
	if quantum {
		r.Gibbs -= r.Quantum
	}
	return phase.Free{
		State: phase.State{Temperature: r.Temperature, Pressure: r.Pressure}, Supercell: r.Gibbs, Volume: r.Volume, Error: r.GibbsError, Size: estimate.Measure{Value: r.Size, Error: r.SizeError},
		Parts: phase.Parts{Static: r.Static, Harmonic: r.Harmonic, Anharmonic: r.Anharmonic, Quantum: r.Quantum, Lattice: r.Lattice},
	}
}

// newRow is the inverse of [SurfaceRow.free].
func (s *gibbs) newRow(f *form, g phase.Free, heat phase.Heat, warnings warning.List) SurfaceRow {
	row := SurfaceRow{
		Structure: f.name, Temperature: g.Temperature, Pressure: g.Pressure, Gibbs: g.Supercell, GibbsError: g.Error, Size: g.Size.Value, SizeError: g.Size.Error,
		Volume: g.Volume, Static: g.Static, Harmonic: g.Harmonic, Anharmonic: g.Anharmonic, Quantum: g.Quantum, Lattice: g.Lattice,
	}
	if row.setHeat(heat); s.Quantum {
		row.Gibbs += g.Quantum
	}
	row.Warnings, row.Tags = warnings.About(f.name).Split()
	return row
}
