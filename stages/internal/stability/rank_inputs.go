package stability

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// farFromAnchor, in K, is where thermal expansion, which a curve leaves out, may reach 0.003 kJ/mol in ice.
const farFromAnchor = 50

// read collects the crystals. A curve's point gives way to a direct value at the same state.
func (s *rank) read() (*contestants, error) {
	field := &contestants{entropies: s.Disordered}
	for _, in := range s.Crystals {
		header, rows, err := in.All()
		if err == nil {
			err = field.admit(in.Source().Node, header.SystemHeader)
		}
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			field.crystals = append(field.crystals, field.crystal(header.SystemHeader, r.Temperature, r.Value, r.Error, r.Warnings))
		}
	}
	direct := slices.Clone(field.crystals)
	for _, in := range s.Curves {
		header, rows, err := in.All()
		if err == nil {
			err = field.admit(in.Source().Node, header)
		}
		if err != nil {
			return nil, err
		}
		for _, r := range rows {
			c := field.crystal(header, r.Temperature, r.Value, r.Error, r.Warnings)
			if header.Pressure != nil && math.Abs(r.Temperature-r.TAnchor) > farFromAnchor {
				c.Warnings = append(c.Warnings, fmt.Sprintf("no thermal expansion: the cell is that of %g K, over %d K away, "+
					"which puts G too high; relax a cell nearer this temperature", r.TAnchor, farFromAnchor))
			}
			if !slices.ContainsFunc(direct, func(d phase.Crystal) bool {
				return d.State == c.State && d.Structure == c.Structure && d.Molecules == c.Molecules
			}) {
				field.crystals = append(field.crystals, c)
			}
		}
	}
	return field, nil
}

// contestants collects crystals that can be compared with the first.
type contestants struct {
	entropies map[string]float64
	firstNode string
	first     stream.SystemHeader
	names     []string
	crystals  []phase.Crystal
}

func (f *contestants) admit(node string, header stream.SystemHeader) error {
	if f.names == nil {
		f.firstNode, f.first = node, header
	}
	a, b := f.first.System, header.System
	if !slices.Contains(f.names, b.Name) {
		f.names = append(f.names, b.Name)
	}
	switch {
	case !slices.Equal(a.Molecule.Sites, b.Molecule.Sites) || a.Molecule.Mixing != b.Molecule.Mixing:
		return fmt.Errorf("%s and %s have different models (%s and %s), so their free energies cannot be compared",
			f.firstNode, node, a.Molecule.Name, b.Molecule.Name)
	case a.Interactions != b.Interactions:
		describe := func(s forcefield.Settings) string {
			return fmt.Sprintf("cutoff %g nm, switch %g and tail %s", s.Cutoff, s.Switch, s.Tail)
		}
		return fmt.Errorf("%s has %s, but %s has %s, so their free energies cannot be compared; give every crystal the same values",
			f.firstNode, describe(a.Interactions), node, describe(b.Interactions))
	}
	return nil
}

func (f *contestants) crystal(header stream.SystemHeader, temperature, value, bar float64, warnings []string) phase.Crystal {
	system := header.System
	c := phase.Crystal{
		State: phase.State{Temperature: temperature}, Structure: system.Name, Molecules: system.Molecules(),
		Volume: system.Cell.Volume() / float64(system.Molecules()), Helmholtz: estimate.Measure{Value: value, Error: bar},
		Entropy: f.entropies[system.Name], Warnings: slices.Concat(header.Warnings, warnings),
	}
	if header.Pressure != nil {
		c.Pressure = *header.Pressure
	} else {
		c.Warnings = append(c.Warnings, "cell not relaxed: this is A in the given cell, not G at a pressure; put a cell stage before equilibrate")
	}
	if system.Interactions.Tail != forcefield.StandardTail {
		c.Warnings = append(c.Warnings, fmt.Sprintf("the tail %q biases crystals of different size or density; use tail: standard", system.Interactions.Tail))
	}
	return c
}
