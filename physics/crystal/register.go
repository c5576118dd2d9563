package crystal

import (
	"errors"
	"fmt"
	"math"
	"slices"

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
	table    molecule.Table
	turnings []molecule.Turning // of each site
	turn     geom.Quat          // from the frames' axes to the system's
	site     []int              // of each of a frame's molecules
}

// NewRegister learns from the first frame which molecule sits on which site.
func NewRegister(system physics.System, first Crystal) (*Register, error) {
	r := Register{system: system, periodic: system.Cell.Periodicity(), table: system.Table()}
	r.turnings = r.table.Turnings()
	var best *Register
	var misfit error
	fits, anchors := false, symmetry.Search(system).Basis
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
			if site, cost := r.assign(first, anchor, least); cost < least {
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

// assign puts the first molecule on the anchor site and each other on the nearest of its species. The cost is the
// sum of squared angles and of squared distances in units of the spacing; it is infinite past the bound.
func (r *Register) assign(frame Crystal, anchor int, bound float64) (site []int, cost float64) {
	sites, table := r.system.Sites, frame.Table()
	spacing := math.Cbrt(r.system.Cell.Volume() / float64(len(sites)))
	shift := r.turn.Rotate(frame.Sites[0].Centre).Sub(sites[anchor].Centre)
	taken := make([]bool, len(sites))
	for i, pose := range frame.Sites {
		centre := r.turn.Rotate(pose.Centre).Sub(shift)
		best, distance := -1, math.Inf(1)
		for j, s := range sites {
			if d := r.periodic.Nearest(centre.Sub(s.Centre)).Norm(); d < distance && sameElements(table.Shape(i), r.table.Shape(j)) {
				best, distance = j, d
			}
		}
		if best < 0 || taken[best] {
			return nil, math.Inf(1)
		}
		if cost += r.squaredTurn(table.Shape(i), r.turn.Mul(pose.Orientation), best) + distance*distance/(spacing*spacing); cost > bound {
			return nil, math.Inf(1)
		}
		site, taken[best] = append(site, best), true
	}
	return site, cost
}

func sameElements(a, b *molecule.Model) bool {
	return slices.EqualFunc(a.Sites, b.Sites, func(s, t molecule.Site) bool { return s.Element == t.Element })
}

// squaredTurn returns the squared angle between a molecule and a site. Unless both are one rigid
// shape their axes do not compare, and it is judged by each atom's distance from the nearest of its element.
func (r *Register) squaredTurn(shape *molecule.Model, orientation geom.Quat, site int) float64 {
	own, lattice := r.table.Shape(site), r.system.Sites[site].Orientation
	if !own.Flexible() && (len(r.table.Shapes) == 1 || slices.Equal(shape.Sites, own.Sites)) || r.turnings[site].Angles == 0 {
		angle := r.turnings[site].Nearest(orientation, lattice).Mul(lattice.Conj()).Angle()
		return angle * angle
	}
	var squares, size float64
	relative := lattice.Conj().Mul(orientation)
	for _, s := range shape.Sites {
		at, least := relative.Rotate(s.Position), math.Inf(1)
		for _, t := range own.Sites {
			if d := at.Sub(t.Position); t.Element == s.Element {
				least = min(least, d.Dot(d))
			}
		}
		squares, size = squares+least, size+at.Dot(at)
	}
	return 1.5 * squares / size // a small turn about a random axis moves an atom by √⅔ of angle times radius
}

// Adopt gives each molecule of the first frame, as [Recognise] found it, the shape and the labels of its site.
// A thermal or nearly flat molecule may fit its mirror image better than its own shape.
func (r *Register) Adopt(first *Assembly) error {
	for i, site := range r.site {
		if first.matches[i].shape == r.table.Of[site] && !r.table.Shape(site).Flexible() {
			continue
		}
		if err := first.Adopt(i, r.table.Of[site], r.turn.Conj().Mul(r.system.Sites[site].Orientation)); err != nil {
			return err
		}
	}
	return nil
}

// Place returns the poses of a frame of rigid molecules in the order of the sites, each at the
// periodic image and the symmetric copy nearest to its site, and with no mean displacement.
func (r *Register) Place(frame Crystal) ([]geom.Pose, error) {
	return r.place(frame, frame.Table().Frame(frame.Sites))
}

// PlaceAtoms is [Register.Place] for any molecules: flexible ones bring their atoms along.
func (r *Register) PlaceAtoms(frame Assembly) ([]geom.Pose, error) {
	return r.place(frame.Crystal, frame.Frame())
}

func (r *Register) place(frame Crystal, entries []geom.Pose) ([]geom.Pose, error) {
	if err := r.check(frame); err != nil {
		return nil, err
	}
	sites, table := r.system.Sites, frame.Table()
	shift := r.turn.Rotate(entries[0].Centre).Sub(sites[r.site[0]].Centre)
	placed := make([]geom.Pose, r.table.Entries())
	var mean geom.Vec
	for i, site := range r.site {
		if table.Of[i] != r.table.Of[site] {
			return nil, fmt.Errorf("molecule %d has not the shape of its site: it is a mirror image or another conformer", i+1)
		}
		pose, own := entries[i], sites[site]
		d := r.periodic.Nearest(r.turn.Rotate(pose.Centre).Sub(shift).Sub(own.Centre))
		mean = mean.Add(d.Scale(1 / float64(len(sites))))
		placed[site] = geom.Pose{Centre: own.Centre.Add(d), Orientation: r.turnings[site].Nearest(r.turn.Mul(pose.Orientation), own.Orientation)}
		from, end := table.Atoms(i)
		to, _ := r.table.Atoms(site)
		for k, atom := range entries[from:end] {
			placed[to+k].Centre = placed[site].Centre.Add(r.turn.Rotate(atom.Centre.Sub(pose.Centre)))
		}
	}
	for i := range placed {
		placed[i].Centre = placed[i].Centre.Sub(mean)
	}
	return placed, nil
}
