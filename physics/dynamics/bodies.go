package dynamics

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// atomMass, in u, is that of every atom of a flexible molecule. The configurations sampled do not depend on
// masses, and with this one a bond to hydrogen is as slow as the others, so a step of 2 or 3 fs is stable.
const atomMass = 10

// run is consecutive entries of a frame that have the same masses. The pose of a flexible molecule is in none.
type run struct {
	first, end int
	masses     [6]float64 // three times the mass, then the moments of inertia, which are infinite for what does not turn
	rates      []float32
	heat       []physics.Wide
}

func newRuns(table molecule.Table, timestep float64) (runs []run) {
	add := func(first, end int, masses [6]float64) {
		if last := len(runs) - 1; last >= 0 && runs[last].end == first && runs[last].masses == masses {
			runs[last].end = end
			return
		}
		half := timestep / 2
		rates := []float32{float32(half / masses[0]), float32(half / 4 / masses[3]), float32(half / 4 / masses[4]), float32(half / 4 / masses[5])}
		runs = append(runs, run{first, end, masses, rates, kernels.Make[physics.Wide](6)})
	}
	for i := range table.Of {
		if shape := table.Shape(i); !shape.Flexible() {
			add(i, i+1, rigidMasses(shape))
		}
	}
	if n := len(table.Of); n < table.Entries() {
		add(n, table.Entries(), pointMasses(atomMass))
	}
	return runs
}

func pointMasses(mass float64) [6]float64 {
	return [6]float64{mass, mass, mass, math.Inf(1), math.Inf(1), math.Inf(1)}
}

func rigidMasses(shape *molecule.Model) [6]float64 {
	mass, inertia := shape.Mass(), shape.Inertia()
	switch shape.Angles() {
	case 0:
		return pointMasses(mass)
	case 2:
		// It turns as a spherical top. The spin about its axis moves no site.
		across := max(inertia[0], inertia[1], inertia[2])
		inertia = [3]float64{across, across, across}
	}
	return [6]float64{mass, mass, mass, inertia[0], inertia[1], inertia[2]}
}
