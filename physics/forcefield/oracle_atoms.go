package forcefield

import (
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// ForcesOnAtoms is [OracleOf] with the force on each atom of each molecule, in kJ/mol/nm and in the order of
// [molecule.Model.Atoms]. The atoms of a rigid molecule feel only other molecules, and carry the forces on its virtual sites.
func ForcesOnAtoms(table molecule.Table, cell geom.Cell, settings Settings, frame []geom.Pose) (Energy, [][]geom.Vec) {
	energy, o := runOracle(table, cell, settings, frame)
	forces := make([][]geom.Vec, len(table.Of))
	for i := range forces {
		if first, end := table.Atoms(i); first < end {
			forces[i] = o.siteForces[i][:end-first]
			continue
		}
		o.unscreen(i, o.alpha)
		forces[i] = onAtoms(*table.Shape(i), frame[i].Orientation.Unit(), o.siteForces[i])
	}
	return energy, forces
}

// onAtoms keeps a rigid molecule's net force and torque. A virtual site counts as a weighted mean of the atoms, as the M of
// four-site water is. One that lies off their plane leaves a torque τ, which they share as F = m (I⁻¹τ) × r.
func onAtoms(shape molecule.Model, turn geom.Quat, onSites []geom.Vec) (forces []geom.Vec) {
	atoms := shape.Atoms()
	for s, site := range shape.Sites {
		if site.Mass > 0 {
			forces = append(forces, onSites[s])
		}
	}
	var spin geom.Vec // in the molecule's frame
	for s, site := range shape.Sites {
		if site.Mass > 0 {
			continue
		}
		offset := site.Position
		for a, weight := range meanWeights(atoms, site.Position) {
			forces[a], offset = forces[a].Add(onSites[s].Scale(weight)), offset.Sub(atoms[a].Position.Scale(weight))
		}
		spin = spin.Add(offset.Cross(turn.Conj().Rotate(onSites[s])))
	}
	inertia := shape.Inertia()
	for axis, moment := range inertia {
		if spin[axis] /= moment; moment <= 1e-4*inertia.Norm() { // nothing turns about the axis of a linear molecule
			spin[axis] = 0
		}
	}
	for a, atom := range atoms {
		forces[a] = forces[a].Add(turn.Rotate(spin.Cross(atom.Position)).Scale(atom.Mass))
	}
	return forces
}

// meanWeights returns the most even weights, of sum one, whose mean of the atoms comes nearest to a point.
func meanWeights(atoms []molecule.Site, point geom.Vec) []float64 {
	const flat = 1e-3 // a molecule this much thinner than long is planar
	n := float64(len(atoms))
	var middle geom.Vec
	for _, atom := range atoms {
		middle = middle.Add(atom.Position.Scale(1 / n))
	}
	arms, target := mat.NewDense(3, len(atoms), nil), point.Sub(middle)
	for a, atom := range atoms {
		arm := atom.Position.Sub(middle)
		arms.SetCol(a, arm[:])
	}
	var svd mat.SVD
	weights := mat.NewVecDense(len(atoms), nil)
	if svd.Factorize(arms, mat.SVDFull) && svd.Rank(flat) > 0 {
		svd.SolveVecTo(weights, mat.NewVecDense(3, target[:]), svd.Rank(flat))
	}
	all := weights.RawVector().Data
	for a := range all {
		all[a] += 1 / n
	}
	return all
}
