package stability

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// farFromAnchor, in K, is where thermal expansion, which a curve leaves out, may reach 0.003 kJ/mol in ice.
const farFromAnchor = 50

// read collects the crystals. A curve's point gives way to a direct value at the same state.
func (s *rank) read(surfaces SurfaceHeader, rows []SurfaceRow) (*comparison, error) {
	field := &comparison{entropies: s.Disordered, level: verdict.Full}
	for _, in := range s.Crystals {
		header, rows, err := in.All()
		if err == nil {
			err = field.admit(in.Source().Node, header.SystemHeader)
		}
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			if field.lacks(header.System.Name, r.Temperature, r.Value) {
				continue
			}
			field.entries = append(field.entries, field.crystal(header.SystemHeader, r.Temperature, r.Value, r.Error, warning.Join(r.Warnings, r.Tags)))
		}
	}
	direct := slices.Clone(field.entries)
	for _, in := range s.Curves {
		header, rows, err := in.All()
		if err == nil {
			err = field.admit(in.Source().Node, header)
		}
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			if field.lacks(header.System.Name, r.Temperature, r.Value) {
				continue
			}
			c := field.crystal(header, r.Temperature, r.Value, r.Error, warning.Join(r.Warnings, r.Tags))
			if header.Pressure != nil && math.Abs(r.Temperature-r.TAnchor) > farFromAnchor {
				c.AddWarnings(warning.New(warning.FixedCell, "no thermal expansion: the cell is that of %g K, over %d K away, "+
					"which puts G too high; relax a cell nearer this temperature", r.TAnchor, farFromAnchor).About(c.Structure))
			}
			if !slices.ContainsFunc(direct, func(d entry) bool { return d.beside(c) && d.arrangement == c.arrangement }) {
				field.entries = append(field.entries, c)
			}
		}
	}
	if s.Surfaces.Connected() {
		if err := field.readSurfaces(&s.Surfaces, surfaces, rows); err != nil {
			return nil, err
		}
	}
	if len(field.entries) == 0 && field.warnings.Has(warning.FormMissing) {
		return nil, fmt.Errorf("no crystal has a free energy: %s", field.warnings[len(field.warnings)-1].Text)
	}
	field.settle()
	return field, nil
}

// lacks reports whether a crystal has no free energy, as when it has melted, and then warns that it is missing.
func (f *comparison) lacks(name string, temperature, value float64) bool {
	if math.IsNaN(value) {
		f.warnings = f.warnings.With(warning.New(warning.FormMissing,
			"%s is missing from the ranking at %g K, since it has melted or left its sites", name, temperature).About(name))
	}
	return math.IsNaN(value)
}

// comparison collects crystals that can be compared with the first.
type comparison struct {
	entropies map[string]float64
	level     string
	// calculator and correction are empty, and steps is nil, if the energies are the force field's.
	calculator, correction string
	steps                  map[stepsKey][]Steps
	forms                  []verdict.Form // what became of each, if a surface says
	firstNode              string
	first                  stream.SystemHeader
	names                  []string
	warnings               warning.List // about every comparison
	entries                []entry
	crystals               []phase.Crystal // what the entries come to
}

// entry is one free energy, of one arrangement if the crystal is disordered.
type entry struct {
	phase.Crystal
	arrangement string
	builtin     bool // the arrangement was drawn here
	conformers  phase.Conformers
}

// beside reports whether two entries are of one structure, size and state.
func (e entry) beside(other entry) bool {
	return e.State == other.State && e.Structure == other.Structure && e.Molecules == other.Molecules
}

func (f *comparison) admit(node string, header stream.SystemHeader) error {
	if f.names == nil {
		f.firstNode, f.first = node, header
	}
	a, b := f.first.System, header.System
	unseen := !slices.Contains(f.names, b.Name)
	if unseen {
		f.names = append(f.names, b.Name)
	}
	warnings, err := crystal.Compare(a.Table(), b.Table())
	if err == nil && unseen {
		err = crystal.CheckIsomers(crystal.Molecules(a), crystal.Molecules(b))
	}
	if err != nil {
		return fmt.Errorf("%s and %s have %w, so their free energies cannot be compared", f.firstNode, node, err)
	}
	if f.warnings = f.warnings.With(warnings); a.Interactions != b.Interactions {
		describe := func(s forcefield.Settings) string {
			text := fmt.Sprintf("cutoff %g nm, switch %g and tail %s", s.Cutoff, s.Switch, s.Tail)
			if s.Shift {
				text += ", shifted"
			}
			if !s.Learned.IsZero() {
				text += ", under the learned potential " + s.Learned.String()
			}
			return text
		}
		return fmt.Errorf("%s has %s, but %s has %s, so their free energies cannot be compared; give every crystal the same values",
			f.firstNode, describe(a.Interactions), node, describe(b.Interactions))
	}
	return nil
}

func (f *comparison) crystal(header stream.SystemHeader, temperature, value, bar float64, warnings warning.List) entry {
	system := header.System
	c := entry{arrangement: header.Arrangement, builtin: header.Arrangement != "", Crystal: phase.Crystal{
		State: phase.State{Temperature: temperature}, Structure: system.Name, Molecules: system.Molecules(),
		Volume: system.Cell.Volume() / float64(system.Molecules()), Helmholtz: estimate.Measure{Value: value, Error: bar},
	}}
	c.AddWarnings(header.TypedWarnings(), warnings.About(system.Name))
	entropy, given := f.entropies[system.Name]
	if c.Entropy = entropy; c.builtin && !given {
		c.Entropy = crystal.PaulingEntropy
	} else if !c.builtin && entropy > 0 {
		c.arrangement = fmt.Sprintf("%.2f", system.Sites) // files of one name are told apart by their molecules
	}
	c.conformers = phase.ConformersOf(system.Table())
	if header.Pressure != nil {
		c.Pressure = *header.Pressure
	} else {
		c.AddWarnings(warning.Of(warning.FixedCell, "cell not relaxed: this is A in the given cell, not G at a pressure; put a cell stage before equilibrate").About(system.Name))
	}
	if system.Interactions.Tail != forcefield.StandardTail {
		c.AddWarnings(warning.New(warning.Cutoff, "the tail %q biases crystals of different size or density; use tail: standard", system.Interactions.Tail))
	}
	return c
}

// reference returns the least that the entries' conformers add, from which all G are counted.
func (f *comparison) reference() phase.Conformers {
	lowest := phase.Conformers{Energy: math.Inf(1), LogSymmetry: math.Inf(1)}
	for _, e := range f.entries {
		lowest = phase.Conformers{Energy: min(lowest.Energy, e.conformers.Energy), LogSymmetry: min(lowest.LogSymmetry, e.conformers.LogSymmetry)}
	}
	return lowest
}

// settle adds to each entry what its conformers add beyond the others', and pools the arrangements of each structure.
func (f *comparison) settle() {
	lowest := f.reference()
	var pools [][]entry
	for _, e := range f.entries {
		e.Crystal = e.With(e.conformers, lowest)
		e.AddWarnings(f.warnings)
		// One that is given twice stays apart, for the ranking to refuse.
		k := slices.IndexFunc(pools, func(pool []entry) bool {
			return e.arrangement != "" && pool[0].beside(e) && !slices.ContainsFunc(pool, func(p entry) bool { return p.arrangement == e.arrangement || p.arrangement == "" })
		})
		if k < 0 {
			k, pools = len(pools), append(pools, nil)
		}
		pools[k] = append(pools[k], e)
	}
	for _, pool := range pools {
		var arrangements []phase.Crystal
		for _, e := range pool {
			arrangements = append(arrangements, e.Crystal)
		}
		c := phase.Pool(arrangements)
		if len(pool) == 1 && pool[0].builtin {
			c.AddWarnings(warning.New(warning.OneArrangement, "%s is one arrangement of a disordered ice, so its error lacks the spread between them; "+
				"rank four or more, with a matrix over the crystal's arrangement", c.Structure).About(c.Structure))
		}
		f.crystals = append(f.crystals, c)
	}
}
