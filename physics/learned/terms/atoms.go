package terms

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/celllist"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Atoms is one configuration, as the terms see it.
type Atoms struct {
	form      *Form
	positions []geom.Vec
	elements  []int
	molecules []member
	contacts  [][]contact // of each atom, to the reach of the pair functions
}

// member is a molecule and its first atom.
type member struct {
	*Chain
	first int
}

// contact is the atom j, from which the atom i lies at d.
type contact struct {
	i, j int
	d    geom.Vec
	r    float64
	// bonded says that at most two bonds join them.
	bonded bool
}

// Sink receives the terms without their weights. A term may come in many parts.
type Sink struct {
	Value func(term int, value float64)
	// Slope, unless it is nil, gets a gradient in d, which is the position of atom i less that of an image of j.
	Slope func(term, i, j int, d, gradient geom.Vec)
}

// NewAtoms takes the atoms of a table that the form covers, molecule by molecule and with each molecule whole.
func (f *Form) NewAtoms(table molecule.Table, cell geom.Cell, positions []geom.Vec) *Atoms {
	a, chains := &Atoms{form: f, positions: positions, contacts: make([][]contact, len(positions))}, make([]*Chain, len(table.Shapes))
	var of []int
	for i, s := range table.Of {
		if chains[s] == nil {
			chains[s] = new(f.Chain(table.Shapes[s]))
		}
		a.molecules = append(a.molecules, member{chains[s], len(a.elements)})
		for _, atom := range table.Shapes[s].Atoms() {
			a.elements, of = append(a.elements, slices.Index(f.Elements, atom.Element)), append(of, i)
		}
	}
	reach, periodicity := PairBasis.Reach, cell.Periodicity()
	grid := celllist.New(cell, positions, reach)
	for i, here := range positions {
		var partners []int
		for j := range grid.Near(here, reach+1e-9) {
			partners = append(partners, j)
		}
		slices.Sort(partners)
		for _, j := range slices.Compact(partners) {
			for shift := range periodicity.Images(here.Sub(positions[j]), reach) {
				d, m := here.Sub(positions[j]).Add(shift), a.molecules[of[i]]
				same := of[i] == of[j] && shift.Norm() < 1e-6
				if r := d.Norm(); r < reach && (i != j || !same) {
					a.contacts[i] = append(a.contacts[i], contact{i, j, d, r, same && m.Apart[i-m.first][j-m.first] < 3})
				}
			}
		}
	}
	return a
}

// Expand gives a sink every term.
func (a *Atoms) Expand(s Sink) {
	var values, slopes [PairTerms]float64
	var near []contact
	for i, contacts := range a.contacts {
		s.Value(a.elements[i], 1)
		near = near[:0]
		for _, c := range contacts {
			if c.r < MomentBasis.Reach {
				near = append(near, c)
			}
			if c.bonded || c.j < i {
				continue
			}
			first, share := a.form.pairAt(a.elements[i], a.elements[c.j]), 1.0
			if PairBasis.at(c.r, values[:], slopes[:]); c.j == i {
				share = 0.5
			}
			for n, value := range values {
				if s.Value(first+n, share*value); s.Slope != nil {
					s.Slope(first+n, i, c.j, c.d, c.d.Scale(share*slopes[n]/c.r))
				}
			}
		}
		a.form.addMoments(i, near, a.elements, s)
	}
	for _, m := range a.molecules {
		a.addProducts(m, s)
	}
}

func (a *Atoms) separation(m member, p Pair) geom.Vec {
	return a.positions[m.first+p.Atoms[0]].Sub(a.positions[m.first+p.Atoms[1]])
}

func (a *Atoms) addProducts(m member, s Sink) {
	t, slopes := []float64{1}, []float64{0}
	for _, p := range m.Pairs {
		value, slope := a.form.Distances[p.Distance].at(a.separation(m, p).Norm())
		t, slopes = append(t, value), append(slopes, slope)
	}
	for _, p := range m.Products {
		s.Value(p.Weight, t[p.Factors[0]]*t[p.Factors[1]]*t[p.Factors[2]])
		for k, factor := range p.Factors {
			if factor > 0 && s.Slope != nil {
				pair := m.Pairs[factor-1]
				d := a.separation(m, pair)
				s.Slope(p.Weight, m.first+pair.Atoms[0], m.first+pair.Atoms[1], d, d.Unit().Scale(slopes[factor]*t[p.Factors[(k+1)%3]]*t[p.Factors[(k+2)%3]]))
			}
		}
	}
}

// Evaluate returns what the terms and the walls add to the scaled force field: an energy, and a force on each atom.
func (p *Potential) Evaluate(table molecule.Table, cell geom.Cell, positions []geom.Vec) (energy float64, forces []geom.Vec) {
	a := p.NewAtoms(table, cell, positions)
	forces = make([]geom.Vec, len(positions))
	a.Expand(Sink{
		Value: func(term int, value float64) { energy += p.Weights[term] * value },
		Slope: func(term, i, j int, _, gradient geom.Vec) {
			forces[i] = forces[i].Sub(gradient.Scale(p.Weights[term]))
			forces[j] = forces[j].Add(gradient.Scale(p.Weights[term]))
		},
	})
	for _, c := range slices.Concat(a.contacts...) { // each comes twice
		if _, wall := p.Pair(a.elements[c.i], a.elements[c.j]); !c.bonded && c.r < wall {
			depth := wall - c.r
			energy, forces[c.i] = energy+WallStiffness*depth*depth*depth/2, forces[c.i].Add(c.d.Scale(3*WallStiffness*depth*depth/c.r))
		}
	}
	return energy, forces
}
