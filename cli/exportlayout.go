package cli

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// gromacsWater holds the names that GROMACS's topologies give the sites of the built-in water models. OpenMM knows them too.
var gromacsWater = map[string]string{"O": "OW", "H1": "HW1", "H2": "HW2", "M": "MW"}

// exportLayout lists a frame's molecules species after species, as other programs' topologies do.
type exportLayout struct {
	table        molecule.Table
	order        []int
	virtualSites bool
}

func newExportLayout(table molecule.Table, virtualSites bool) exportLayout {
	species := make([]int, len(table.Shapes))
	for s, shape := range table.Shapes {
		species[s] = slices.IndexFunc(table.Shapes, shape.SameSpecies)
	}
	order := make([]int, len(table.Of))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return species[table.Of[i]] - species[table.Of[j]] })
	return exportLayout{table.WithVirtualSites(), order, virtualSites}
}

func (l exportLayout) molecules(frame []geom.Pose) [][]molecule.Site {
	molecules := make([][]molecule.Site, len(l.order))
	for m, i := range l.order {
		shape := l.table.Shape(i)
		builtIn := slices.Contains(molecule.WaterNames(), shape.Name)
		for a, position := range l.table.Positions(frame, i) {
			site := shape.Sites[a]
			if name, known := gromacsWater[site.Name]; known && builtIn {
				site.Name = name
			}
			if site.Position = position; site.Mass > 0 || l.virtualSites {
				molecules[m] = append(molecules[m], site)
			}
		}
	}
	return molecules
}
