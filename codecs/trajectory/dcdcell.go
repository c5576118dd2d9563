package trajectory

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

const (
	// borrowedVersion is the version of CHARMM that NAMD, OpenMM, LAMMPS, VMD and the Python libraries claim to be.
	borrowedVersion = 24
	// sharpestAngle, in degrees, is below that of any cell that a simulation program accepts.
	sharpestAngle = 15
)

// dcdCell is six numbers with three meanings, and a file does not say which it has. Most programs write a, γ, b, β, α, c,
// with the angles in degrees or as cosines. CHARMM writes the lower triangle of a symmetric matrix whose rows are the edges.
type dcdCell [6]float64

func (n dcdCell) cell(version int) (geom.Cell, error) {
	lengths, angles := geom.Vec{n[0], n[2], n[5]}, geom.Vec{n[4], n[3], n[1]}
	if lengths == (geom.Vec{}) {
		return geom.Cell{}, nil
	}
	lowest, highest := min(angles[0], angles[1], angles[2]), max(angles[0], angles[1], angles[2])
	cosines := max(-lowest, highest) <= 1
	if cosines {
		for i, cos := range angles {
			angles[i] = 90 - math.Asin(cos)*180/math.Pi
		}
	}
	cell := geom.CellOf(lengths.Scale(angstrom), angles)
	possible := cell.Volume() > 0 && min(lengths[0], lengths[1], lengths[2]) > 0 && (cosines || lowest > 0 && highest < 180)
	shape := geom.Mat{{n[0], n[1], n[3]}, {n[1], n[2], n[4]}, {n[3], n[4], n[5]}}
	positiveDefinite := n[0] > 0 && n[0]*n[2] > n[1]*n[1] && shape.Det() > 0
	rightAngle := n[1] == 90 || n[3] == 90 || n[4] == 90
	switch {
	case positiveDefinite && (!possible || !cosines && lowest < sharpestAngle || version > borrowedVersion && !rightAngle):
		return geom.Cell(shape.Scale(angstrom)), nil
	case possible:
		return cell, nil
	}
	return cell, fmt.Errorf("no cell has the lengths %.5g and the angles %.5g, nor are they a shape matrix", lengths, angles)
}
