package forcefield

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/molecule"
)

// contents is the molecules of a cell, with the shapes that have the same parameters gathered into species.
type contents struct {
	molecule.Table
	species   []*species
	speciesOf []*species // of each molecule
	first     []int      // each molecule's first site, and at the end the number of all
}

type species struct {
	*molecule.Model
	count int
	// kind numbers its first site among those of all species.
	kind int
	// ordinary says which pairs within one molecule interact as those between two do. It is nil for a rigid one.
	ordinary [][]bool
}

func newContents(table molecule.Table) *contents {
	table = table.WithVirtualSites()
	c := &contents{Table: table, first: []int{0}}
	byShape, kinds := make([]*species, len(table.Shapes)), 0
	for s := range table.Shapes {
		shape := &table.Shapes[s]
		i := slices.IndexFunc(c.species, func(known *species) bool { return known.SameSpecies(*shape) })
		if i < 0 {
			i, c.species = len(c.species), append(c.species, &species{Model: shape, kind: kinds, ordinary: ordinaryPairs(shape)})
			kinds += len(shape.Sites)
		}
		byShape[s] = c.species[i]
	}
	for i, s := range table.Of {
		byShape[s].count++
		c.speciesOf, c.first = append(c.speciesOf, byShape[s]), append(c.first, c.first[i]+len(byShape[s].Sites))
	}
	return c
}

func oneShape(m molecule.Model, molecules int) molecule.Table {
	return molecule.NewTable([]molecule.Model{m}, make([]int, molecules))
}

// ordinaryPairs marks each pair a < b of a flexible molecule that has no exception.
func ordinaryPairs(m *molecule.Model) (pairs [][]bool) {
	if !m.Flexible() {
		return nil
	}
	for a := range m.Sites {
		pairs = append(pairs, append(make([]bool, a+1), slices.Repeat([]bool{true}, len(m.Sites)-a-1)...))
	}
	for _, e := range m.Terms.Exceptions {
		pairs[min(e.Atoms[0], e.Atoms[1])][max(e.Atoms[0], e.Atoms[1])] = false
	}
	return pairs
}

// byKinds tabulates something for every two kinds of site.
func byKinds[T any](c *contents, of func(s *molecule.Model, a int, t *molecule.Model, b int) T) (table [][]T) {
	for _, s := range c.species {
		for a := range s.Sites {
			var row []T
			for _, t := range c.species {
				for b := range t.Sites {
					row = append(row, of(s.Model, a, t.Model, b))
				}
			}
			table = append(table, row)
		}
	}
	return table
}

// shapeCounts returns how many molecules have each shape.
func (c *contents) shapeCounts() []float64 {
	counts := make([]float64, len(c.Shapes))
	for _, s := range c.Of {
		counts[s]++
	}
	return counts
}
