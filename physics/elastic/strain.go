package elastic

import (
	"context"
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
	return crystal.Relax(affine(system, strain))
}

// strainedAndRelaxed is [Strained], but a cell at temperature need not have a static minimum, and the molecules then stay as the strain leaves them.
func strainedAndRelaxed(ctx context.Context, system physics.System, strain geom.Mat) (physics.System, error) {
	system = affine(system, strain)
	if relaxed, err := crystal.Minimum(ctx, system, nil); err == nil {
		return relaxed, nil
	}
	return system, ctx.Err()
}

// affine maps the cell and the centres by I + strain.
func affine(system physics.System, strain geom.Mat) physics.System {
	deform := geom.Identity().Add(strain)
	system.Cell, system.Sites = deformed(system.Cell, strain), slices.Clone(system.Sites)
	for i, site := range system.Sites {
		system.Sites[i].Centre = deform.Apply(site.Centre)
	}
	return system
}

func deformed(cell geom.Cell, strain geom.Mat) geom.Cell {
	for a, edge := range cell {
		cell[a] = geom.Identity().Add(strain).Apply(edge)
	}
	return cell
}

// strainBetween returns the one that takes a cell to another.
func strainBetween(from, to geom.Cell) geom.Mat {
	return geom.Mat(to).T().Mul(from.Reciprocal()).Add(geom.Identity().Scale(-1))
}

// withCell returns the crystal in another cell, with the same fractional coordinates.
func withCell(system physics.System, cell geom.Cell) physics.System {
	system = affine(system, strainBetween(system.Cell, cell))
	system.Cell = cell
	return system
}

// inCell does the same for a frame of the crystal.
func inCell(frame []geom.Pose, system physics.System, cell geom.Cell) []geom.Pose {
	frame, table, strain := slices.Clone(frame), system.Table(), strainBetween(system.Cell, cell)
	for i := range system.Sites {
		table.Shift(frame, i, strain.Apply(frame[i].Centre))
	}
	return frame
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

var errNoStiffness = errors.New("the crystal does not resist strain, so it is not stable in this cell")

// compliance gives the strain that relieves an excess of pressure.
type compliance struct {
	basis   []geom.Mat
	inverse *mat.Dense
}

// staticCompliance is that of the relaxed lattice.
func staticCompliance(ctx context.Context, system physics.System) (compliance, error) {
	const probe = 0.002
	group := symmetry.Search(system)
	basis, primitive := symmetricStrains(group), crystal.Primitive(system, group)
	n := len(basis)
	stiffness := mat.NewSymDense(n, nil)
	for l, strain := range basis {
		for _, sign := range []float64{1, -1} {
			strained, err := strainedAndRelaxed(ctx, primitive, strain.Scale(sign*probe))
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
	return complianceOf(basis, stiffness)
}

// Relief returns what a crystal gains, in kJ/mol per molecule, when its cell gives way to an excess of stress: V σ·Sσ/2N with the lattice's compliance S.
func Relief(ctx context.Context, system physics.System, excess geom.Mat) (float64, error) {
	static, err := staticCompliance(ctx, system)
	if err != nil {
		return 0, err
	}
	return system.Cell.Volume() * contract(excess, static.strain(excess)) / 2 / float64(system.Molecules()), nil
}

// complianceOf inverts the elastic constants in a basis of strains.
func complianceOf(basis []geom.Mat, stiffness *mat.SymDense) (compliance, error) {
	const least = 0.005 // of the stiffest mode: the static lattice may be unstable in a thermally expanded cell
	n := len(basis)
	var eigen mat.EigenSym
	if !eigen.Factorize(stiffness, true) || !(eigen.Values(nil)[n-1] > 0) {
		return compliance{}, errNoStiffness
	}
	var modes mat.Dense
	eigen.VectorsTo(&modes)
	c, values := compliance{basis, mat.NewDense(n, n, nil)}, eigen.Values(nil)
	for i, value := range values {
		c.inverse.RankOne(c.inverse, 1/max(math.Abs(value), least*values[n-1]), modes.ColView(i), modes.ColView(i))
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

// stiffnessAlong returns ε C ε for the elastic constants C: twice the free energy that the strain costs a unit of volume.
func (c compliance) stiffnessAlong(strain geom.Mat) float64 {
	var stress mat.VecDense
	amounts := mat.NewVecDense(len(c.basis), nil)
	for k, unit := range c.basis {
		amounts.SetVec(k, contract(strain, unit))
	}
	if stress.SolveVec(c.inverse, amounts) != nil {
		return math.Inf(1)
	}
	return mat.Dot(&stress, amounts)
}

// stiffest returns the largest eigenvalue of the elastic constants.
func (c compliance) stiffest() float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(len(c.basis), c.inverse.RawMatrix().Data), false) {
		return 0
	}
	return 1 / eigen.Values(nil)[0]
}

func length(strain geom.Mat) float64 { return math.Sqrt(contract(strain, strain)) }
