// Package elastic finds the cell in which a crystal's mean stress is a given pressure.
//
// It is a quasi-Newton method on the strain. The stress comes from dynamics at fixed cell, and the
// first stiffness from the static lattice. Only strains that keep the space group are tried, so noise
// cannot lower the crystal's symmetry.
package elastic

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Strained returns the crystal with its cell and centres mapped by I + strain, and relaxed in that cell.
func Strained(system physics.System, strain geom.Mat) (physics.System, error) {
	deform := geom.Identity().Add(strain)
	for a, edge := range system.Cell {
		system.Cell[a] = deform.Apply(edge)
	}
	system.Sites = slices.Clone(system.Sites)
	for i, site := range system.Sites {
		system.Sites[i].Centre = deform.Apply(site.Centre)
	}
	return crystal.Relax(system)
}

// contract returns the sum of the products of corresponding elements.
func contract(a, b geom.Mat) float64 { return a[0].Dot(b[0]) + a[1].Dot(b[1]) + a[2].Dot(b[2]) }

// symmetricStrains returns an orthonormal basis of the strains that every operation leaves alone.
func symmetricStrains(group symmetry.Group) []geom.Mat {
	var candidates, basis []geom.Mat
	for a := range 3 {
		for b := range a + 1 {
			var unit, mean geom.Mat
			unit[a][b], unit[b][a] = 1, 1
			for _, op := range group.Operations {
				mean = mean.Add(op.Rotation.Mul(unit).Mul(op.Rotation.T()))
			}
			candidates = append(candidates, mean.Scale(1/float64(len(group.Operations))))
		}
	}
	for { // Gram-Schmidt, longest first
		longest := slices.MaxFunc(candidates, func(p, q geom.Mat) int { return int(math.Round(1e6 * (contract(p, p) - contract(q, q)))) })
		norm := math.Sqrt(contract(longest, longest))
		if norm < 0.1 {
			return basis
		}
		unit := longest.Scale(1 / norm)
		basis = append(basis, unit)
		for i, c := range candidates {
			candidates[i] = c.Add(unit.Scale(-contract(c, unit)))
		}
	}
}

// compliance gives the strain that relieves an excess of pressure, for the static lattice.
type compliance struct {
	basis   []geom.Mat
	inverse *mat.Dense
}

func newCompliance(system physics.System) (compliance, error) {
	const (
		probe   = 0.002
		softest = 0.005 // of the stiffest mode: the static lattice may be unstable in a warm crystal's cell
	)
	group := symmetry.Find(system)
	basis, primitive := symmetricStrains(group), crystal.Primitive(system, group)
	n := len(basis)
	stiffness := mat.NewSymDense(n, nil)
	for l, strain := range basis {
		for _, sign := range []float64{1, -1} {
			strained, err := Strained(primitive, strain.Scale(sign*probe))
			if err != nil {
				return compliance{}, err
			}
			virial := make([]geom.Mat, 1)
			strained.NewEvaluator().Virials([][]geom.Pose{strained.Lattice()}, make([]float64, 1), virial)
			for k := range l + 1 {
				stiffness.SetSym(k, l, stiffness.At(k, l)-sign*contract(virial[0], basis[k])/strained.Cell.Volume()/(2*probe))
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(stiffness, true) || !(eigen.Values(nil)[n-1] > 0) {
		return compliance{}, errors.New("the crystal does not resist strain, so it is not stable in this cell")
	}
	var modes mat.Dense
	eigen.VectorsTo(&modes)
	c, values := compliance{basis, mat.NewDense(n, n, nil)}, eigen.Values(nil)
	for i, value := range values {
		c.inverse.RankOne(c.inverse, 1/max(math.Abs(value), softest*values[n-1]), modes.ColView(i), modes.ColView(i))
	}
	return c, nil
}

func (c compliance) strain(excess geom.Mat) (strain geom.Mat) {
	for k, out := range c.basis {
		for l, in := range c.basis {
			strain = strain.Add(out.Scale(c.inverse.At(k, l) * contract(excess, in)))
		}
	}
	return strain
}
