package observe

import (
	"iter"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/warning"
)

const (
	// turnedAngle, in radians, is how far the nearest copy of a molecule must be from its site's orientation to count as turned.
	turnedAngle = math.Pi / 3
	// Ice XI at 250 K has a turned molecule in up to 0.7% of its frames at N=16, or one molecule in 2,000.
	mostTurned  = 0.01
	mostStrayed = 0.002
	// changedAngle lies past the barrier between staggered conformers, and at that between planar ones.
	changedAngle = math.Pi / 2
	// A share p of molecules in other conformers lowers βA/N by about p.
	mostChanged = 0.002
	// Crystals melt when displacements reach about 0.15 to 0.2 of the distance between neighbours (Lindemann).
	meltedRatio = 0.3
)

// Order measures how closely frames keep to the lattice. It is not safe for concurrent use.
type Order struct {
	sites    []geom.Pose
	table    molecule.Table
	turnings []molecule.Turning
	charts   []*inner.Chart // of each shape; nil for a rigid one
	images   *geom.Periodicity
	spacing  float64
	moves    []geom.Vec
}

// Tally sums what [Order] sees in the frames of one temperature. It can be stored and added to later.
type Tally struct {
	// Poses is the number of molecules times the number of frames.
	Poses int `json:"poses"`
	// Turned counts the poses rotated far from the site's, and Strayed those over half way to a neighbour.
	Turned  int `json:"turned"`
	Strayed int `json:"strayed"`
	// Squares is the sum of squared displacements, in units of the distance between nearest neighbours.
	Squares float64 `json:"squares"`
	// Changed counts the poses of flexible molecules that are another conformer. Torsion names the one that changed:
	// of several, that which did so most often, if one has the majority. Lead is its margin in that vote.
	Changed int    `json:"changed,omitempty"`
	Torsion string `json:"torsion,omitempty"`
	Lead    int    `json:"lead,omitempty"`
}

// NewOrder prepares the measurement for a crystal. A system in an external field has no lattice, and nothing is tallied.
func NewOrder(system physics.System) *Order {
	if system.Field != nil {
		return &Order{}
	}
	o := &Order{
		sites: system.Sites, table: system.Table(), images: system.Cell.Periodicity(),
		spacing: math.Inf(1), moves: make([]geom.Vec, len(system.Sites)),
	}
	o.turnings, o.charts = o.table.Turnings(), inner.Charts(o.table)
	for _, edge := range system.Cell.Reduced() {
		o.spacing = min(o.spacing, edge.Norm())
	}
	for i, a := range o.sites {
		for _, b := range o.sites[:i] {
			o.spacing = min(o.spacing, o.images.Nearest(a.Centre.Sub(b.Centre)).Norm())
		}
	}
	return o
}

// Displacements returns each molecule's displacement from its site, in nm, less that of
// the whole crystal. The result is valid until the next call.
func (o *Order) Displacements(frame []geom.Pose) []geom.Vec {
	var mean geom.Vec
	for i, site := range o.sites {
		// Measuring from the first molecule keeps a crystal whole that has moved by half a cell.
		o.moves[i] = o.images.Nearest(frame[i].Centre.Sub(site.Centre).Sub(frame[0].Centre.Sub(o.sites[0].Centre)))
		mean = mean.Add(o.moves[i].Scale(1 / float64(len(o.sites))))
	}
	for i := range o.moves {
		o.moves[i] = o.moves[i].Sub(mean)
	}
	return o.moves
}

// Rotation returns the turn, in the lab frame, from molecule i's site to the nearest symmetric copy of its orientation.
func (o *Order) Rotation(frame []geom.Pose, i int) geom.Quat {
	turn, _ := o.relabelled(frame, i)
	return turn
}

// relabelled also returns a flexible molecule's atoms, labelled as on its site.
func (o *Order) relabelled(frame []geom.Pose, i int) (turn geom.Quat, atoms []geom.Vec) {
	site, chart := o.sites[i].Orientation, o.charts[o.table.Of[i]]
	if chart == nil {
		return o.turnings[i].Nearest(frame[i].Orientation, site).Mul(site.Conj()), nil
	}
	atoms = o.table.Positions(frame, i)
	return chart.Encode(atoms, site, make([]float64, len(chart.Kinds))).Orientation.Mul(site.Conj()), atoms
}

// Torsions yields each torsion of flexible molecule i with its value in radians. A symmetric top counts as at its nearest copy.
func (o *Order) Torsions(frame []geom.Pose, i int) iter.Seq2[inner.Torsion, float64] {
	_, atoms := o.relabelled(frame, i)
	return o.torsions(i, atoms)
}

func (o *Order) torsions(i int, atoms []geom.Vec) iter.Seq2[inner.Torsion, float64] {
	return func(yield func(inner.Torsion, float64) bool) {
		if atoms == nil {
			return
		}
		for _, torsion := range o.charts[o.table.Of[i]].Torsions() {
			if !yield(torsion, torsion.At(atoms)) {
				return
			}
		}
	}
}

// Add tallies one frame.
func (o *Order) Add(t *Tally, frame []geom.Pose) {
	for i, move := range o.Displacements(frame) {
		square := move.Dot(move) / (o.spacing * o.spacing)
		t.Poses++
		t.Squares += square
		if square > 0.25 {
			t.Strayed++
		}
		turned, changed := o.departure(frame, i)
		if turned {
			t.Turned++
		}
		if changed != "" {
			t.vote(changed)
		}
	}
}

// departure reports whether molecule i has turned, and names the torsion that has changed most if it is another conformer.
func (o *Order) departure(frame []geom.Pose, i int) (turned bool, changed string) {
	turn, atoms := o.relabelled(frame, i)
	largest := changedAngle
	for torsion, angle := range o.torsions(i, atoms) {
		// A two-fold top is never over 90° from its copy, but for its wobble.
		if change := math.Abs(math.Remainder(angle-torsion.Rest, 2*math.Pi)); change > largest && !torsion.Top {
			changed, largest = torsion.Name+" of "+o.table.Shape(i).Name, change
		}
	}
	return turn.Angle() > turnedAngle, changed
}

// Departed reports whether molecule i has turned or is another conformer.
func (o *Order) Departed(frame []geom.Pose, i int) bool {
	turned, changed := o.departure(frame, i)
	return turned || changed != ""
}

// vote is Boyer and Moore's, which needs no table of names.
func (t *Tally) vote(torsion string) {
	if t.Changed++; t.Lead == 0 {
		t.Torsion = torsion
	}
	if t.Lead--; t.Torsion == torsion {
		t.Lead += 2
	}
}

// Displaced counts the poses that have turned and those that have strayed or changed their conformer.
func (t Tally) Displaced() int { return t.Turned + t.Strayed + t.Changed }

// Plus returns the tally of the frames of both.
func (t Tally) Plus(u Tally) Tally {
	if u.Lead > t.Lead {
		t, u = u, t
	}
	if t.Lead -= u.Lead; t.Torsion == u.Torsion {
		t.Lead += 2 * u.Lead
	}
	t.Poses, t.Turned, t.Strayed, t.Changed, t.Squares = t.Poses+u.Poses, t.Turned+u.Turned, t.Strayed+u.Strayed, t.Changed+u.Changed, t.Squares+u.Squares
	return t
}

// LostAmong reports whether [Tally.Check] will find the crystal melted or off its sites once it has seen
// so many poses, however orderly the rest are. A run can then end at once.
func (t Tally) LostAmong(poses int) bool {
	t.Poses = max(t.Poses, poses)
	return t.lindemann() > meltedRatio || float64(t.Strayed) > mostStrayed*float64(t.Poses)
}

// lindemann returns the root mean square displacement over the distance between nearest neighbours.
func (t Tally) lindemann() float64 { return math.Sqrt(t.Squares / float64(max(1, t.Poses))) }

// Lost reports whether one of [Tally.Warnings] says that there is no crystal left.
//
// Deprecated: use [Tally.Check] and [warning.Kind.EndsCurve], which do not depend on the wording.
func Lost(text string) bool { return warning.Released(text).EndsCurve() }

// Warnings returns the texts of [Tally.Check].
func (t Tally) Warnings(temperature float64) []string { return t.Check(temperature).Texts() }

// Check says whether the frames, sampled at the given temperature, are no longer the crystal they began as.
func (t Tally) Check(temperature float64) warning.List {
	const remedy = "lower the temperature, or check that the structure and its cell are stable in this model"
	poses := float64(max(1, t.Poses))
	strayed, turned, changed := float64(t.Strayed)/poses, float64(t.Turned)/poses, float64(t.Changed)/poses
	switch {
	case t.lindemann() > meltedRatio:
		return warning.New(warning.Melted, "the crystal has melted or changed its structure: at %.4g K molecules are on average %.2f "+
			"neighbour distances from their sites; %s", temperature, t.lindemann(), remedy)
	case strayed > mostStrayed:
		return warning.New(warning.LeftSites, "molecules have left their sites: at %.4g K, %.2g%% are over half way to a neighbour; %s",
			temperature, 100*strayed, remedy)
	case changed > mostChanged:
		return warning.New(warning.ConformerChanged, "molecules have changed their conformer: at %.4g K, in %.2g%% the torsion %s or another is more than 90° from the crystal's; %s",
			temperature, 100*changed, t.Torsion, remedy)
	case turned > mostTurned:
		return warning.New(warning.Turned, "molecules have turned: at %.4g K, %.2g%% are more than 60° from their site's orientation; %s",
			temperature, 100*turned, remedy)
	}
	return nil
}
