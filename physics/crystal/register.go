package crystal

import (
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

const (
	// cellTolerance is the strain by which a frame's cell may differ: what three decimals in Å and two in degrees lose.
	cellTolerance = 5e-4
	// maxTurn is the root mean square angle from the sites beyond which a frame is another crystal. Ice at 250 K has 0.25.
	maxTurn = 0.7
)

// Register lays frames made elsewhere on a system's sites, whatever their order of
// molecules, their origin, their periodic images and their choice of cell vectors.
type Register struct {
	system   physics.System
	periodic *geom.Periodicity
	copies   []geom.Quat
	turn     geom.Quat // from the frames' axes to the system's
	site     []int     // of each of a frame's molecules
}

// NewRegister learns from the first frame which molecule sits on which site.
func NewRegister(system physics.System, first Crystal) (*Register, error) {
	r := Register{system: system, periodic: system.Cell.Periodicity(), copies: system.Molecule.Copies()}
	var best *Register
	var misfit error
	fits, anchors := false, symmetry.Find(system).Basis
	least := maxTurn * maxTurn * float64(len(first.Sites))
	// Formats that store lengths and angles put a along x and b in the xy plane, and CHARMM makes the cell's matrix symmetric.
	own := axesOf(system.Cell).T()
	for _, r.turn = range []geom.Quat{geom.NoTurn(), own.Quat(), own.Mul(axesOf(first.Cell)).Quat()} {
		if misfit = r.check(first); misfit != nil {
			continue
		}
		if fits = true; best != nil {
			least *= 0.9 // the same turn again, or one that symmetry makes equal, must not win by rounding
		}
		for _, anchor := range anchors {
			if site, cost := r.assign(first.Sites, anchor, least); cost < least {
				r.site, least = site, cost
				best = new(r)
			}
		}
	}
	switch {
	case !fits:
		return nil, misfit
	case best == nil:
		return nil, errors.New("the molecules do not sit on the crystal's sites: this is another structure, or it is turned, disordered or molten")
	}
	return best, nil
}

// axesOf returns the rotation that puts a cell's first edge along x and its second in the xy plane.
func axesOf(cell geom.Cell) geom.Mat {
	x, z := cell[0].Unit(), cell[0].Cross(cell[1]).Unit()
	return geom.Mat{x, z.Cross(x), z}
}

// check requires the system's number of molecules and its lattice.
func (r *Register) check(frame Crystal) error {
	if len(frame.Sites) != len(r.system.Sites) {
		return fmt.Errorf("the count does not match: the frame has %d molecules and the crystal has %d", len(frame.Sites), len(r.system.Sites))
	}
	same := math.Abs(frame.Cell.Volume()/r.system.Cell.Volume()-1) < 3*cellTolerance
	for _, edge := range frame.Cell {
		same = same && r.periodic.Nearest(r.turn.Rotate(edge)).Norm() < cellTolerance*edge.Norm()
	}
	if !same {
		lengths, angles := frame.Cell.Parameters()
		wantLengths, wantAngles := r.system.Cell.Parameters()
		return fmt.Errorf("the frame's cell (%.5f nm, %.2f°) is not the crystal's (%.5f nm, %.2f°); frames must be sampled at the crystal's fixed volume",
			lengths, angles, wantLengths, wantAngles)
	}
	return nil
}

// assign puts the first molecule on the anchor site and each other on the nearest. The cost is the sum
// of squared angles and of squared distances in units of the spacing; it is infinite past the bound.
func (r *Register) assign(poses []geom.Pose, anchor int, bound float64) (site []int, cost float64) {
	sites := r.system.Sites
	spacing := math.Cbrt(r.system.Cell.Volume() / float64(len(sites)))
	shift := r.turn.Rotate(poses[0].Centre).Sub(sites[anchor].Centre)
	taken := make([]bool, len(sites))
	for _, pose := range poses {
		centre := r.turn.Rotate(pose.Centre).Sub(shift)
		best, distance := 0, math.Inf(1)
		for j, s := range sites {
			if d := r.periodic.Nearest(centre.Sub(s.Centre)).Norm(); d < distance {
				best, distance = j, d
			}
		}
		own := sites[best].Orientation
		angle := molecule.NearestCopy(r.turn.Mul(pose.Orientation), own, r.copies).Mul(own.Conj()).Angle()
		if cost += angle*angle + distance*distance/(spacing*spacing); taken[best] || cost > bound {
			return nil, math.Inf(1)
		}
		site, taken[best] = append(site, best), true
	}
	return site, cost
}

// Place returns a frame's poses in the order of the sites, each at the periodic image and
// the symmetric copy nearest to its site, and with no mean displacement.
func (r *Register) Place(frame Crystal) ([]geom.Pose, error) {
	if err := r.check(frame); err != nil {
		return nil, err
	}
	sites := r.system.Sites
	shift := r.turn.Rotate(frame.Sites[0].Centre).Sub(sites[r.site[0]].Centre)
	poses := make([]geom.Pose, len(sites))
	var mean geom.Vec
	for i, pose := range frame.Sites {
		own := sites[r.site[i]]
		d := r.periodic.Nearest(r.turn.Rotate(pose.Centre).Sub(shift).Sub(own.Centre))
		mean = mean.Add(d.Scale(1 / float64(len(sites))))
		poses[r.site[i]] = geom.Pose{
			Centre:      own.Centre.Add(d),
			Orientation: molecule.NearestCopy(r.turn.Mul(pose.Orientation), own.Orientation, r.copies),
		}
	}
	for i := range poses {
		poses[i].Centre = poses[i].Centre.Sub(mean)
	}
	return poses, nil
}
