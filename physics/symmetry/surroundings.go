package symmetry

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Neighbour is a periodic image of a molecule, seen from another.
type Neighbour struct {
	Molecule int
	// Pose has its centre measured from the molecule in the middle.
	Pose geom.Pose
}

// Surroundings is a molecule, which comes first, and its neighbours, shell after shell.
type Surroundings []Neighbour

// Around returns a molecule and every image whose centre is within radius of it, nearest first.
func Around(system physics.System, molecule int, radius float64) Surroundings {
	var around Surroundings
	periodicity := system.Cell.Periodicity()
	for j, site := range system.Sites {
		d := site.Centre.Sub(system.Sites[molecule].Centre)
		for shift := range periodicity.Images(d, radius) {
			around = append(around, Neighbour{j, geom.Pose{Centre: d.Add(shift), Orientation: site.Orientation}})
		}
	}
	slices.SortStableFunc(around, func(a, b Neighbour) int { return cmp.Compare(a.Pose.Centre.Norm(), b.Pose.Centre.Norm()) })
	return around
}

// Nearest returns the neighbour whose centre is closest to an offset from the middle.
func (s Surroundings) Nearest(offset geom.Vec) Neighbour {
	return slices.MinFunc(s, func(a, b Neighbour) int {
		return cmp.Compare(a.Pose.Centre.Sub(offset).Norm(), b.Pose.Centre.Sub(offset).Norm())
	})
}

// Overlay returns the rotation or mirror that best lays the poses, of which the first is in
// the middle, on the surroundings, given the molecule's point group. The mismatch is the root
// mean square over the poses of the angle and the distance relative to that from the middle.
// Among equally good rotations it takes the least.
func (s Surroundings) Overlay(poses []geom.Pose, own []geom.Mat) (rotation geom.Mat, mismatch float64) {
	mismatch = math.Inf(1)
	for _, op := range own {
		r := s[0].Pose.Orientation.Matrix().Mul(op).Mul(poses[0].Orientation.Matrix().T())
		var sum float64
		for _, p := range poses[1:] {
			offset := r.Apply(p.Centre)
			found := s.Nearest(offset).Pose
			angle := misfit(r.Mul(p.Orientation.Matrix()), found.Orientation.Matrix(), own)
			apart := found.Centre.Sub(offset).Norm() / offset.Norm()
			sum += angle*angle + apart*apart
		}
		m := math.Sqrt(sum / float64(max(1, len(poses)-1)))
		tied := math.Abs(m-mismatch) < angleTolerance
		if (tied && distance(r, geom.Identity()) < distance(rotation, geom.Identity())) || (!tied && m < mismatch) {
			rotation, mismatch = r, m
		}
	}
	return rotation, mismatch
}

// misfit returns the angle between the orientations a and b, given the molecule's point
// group. a may be improper, and then only a mirror of the molecule can bring it onto b.
func misfit(a, b geom.Mat, own []geom.Mat) float64 {
	least, relative := math.Inf(1), a.T().Mul(b)
	for _, s := range own {
		least = min(least, distance(relative, s)/math.Sqrt2)
	}
	return least
}
