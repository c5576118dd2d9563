package observe

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const (
	// turnedAngle, in radians, is how far the nearest copy of a molecule must be from its site's orientation to count as turned.
	turnedAngle = math.Pi / 3
	// Ice XI at 250 K has a turned molecule in up to 0.7% of its frames at N=16, or one molecule in 2,000.
	mostTurned  = 0.01
	mostStrayed = 0.002
	// Crystals melt when displacements reach about 0.15 to 0.2 of the distance between neighbours (Lindemann).
	meltedRatio = 0.3
)

// Order measures how closely frames keep to the lattice. It is not safe for concurrent use.
type Order struct {
	sites   []geom.Pose
	copies  []geom.Quat
	images  *geom.Periodicity
	spacing float64
	moves   []geom.Vec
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
}

// NewOrder prepares the measurement for a crystal. A system in an external field has no lattice, and nothing is tallied.
func NewOrder(system physics.System) *Order {
	if system.Field != nil {
		return &Order{}
	}
	o := &Order{
		sites: system.Sites, copies: system.Molecule.Copies(), images: system.Cell.Periodicity(),
		spacing: math.Inf(1), moves: make([]geom.Vec, len(system.Sites)),
	}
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
	site := o.sites[i].Orientation
	return molecule.NearestCopy(frame[i].Orientation, site, o.copies).Mul(site.Conj())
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
		if o.Rotation(frame, i).Angle() > turnedAngle {
			t.Turned++
		}
	}
}

// Displaced counts the poses that have turned and those that have strayed.
func (t Tally) Displaced() int { return t.Turned + t.Strayed }

// lindemann returns the root mean square displacement over the distance between nearest neighbours.
func (t Tally) lindemann() float64 { return math.Sqrt(t.Squares / float64(max(1, t.Poses))) }

// Warnings says whether the frames, sampled at the given temperature, are no longer the crystal they began as.
func (t Tally) Warnings(temperature float64) []string {
	const remedy = "lower the temperature, or check that the structure and its cell are stable in this model"
	poses := float64(max(1, t.Poses))
	strayed, turned := float64(t.Strayed)/poses, float64(t.Turned)/poses
	switch {
	case t.lindemann() > meltedRatio:
		return []string{fmt.Sprintf("the crystal has melted or changed its structure: at %.4g K molecules are on average %.2f "+
			"neighbour distances from their sites; %s", temperature, t.lindemann(), remedy)}
	case strayed > mostStrayed:
		return []string{fmt.Sprintf("molecules have left their sites: at %.4g K, %.2g%% are over half way to a neighbour; %s",
			temperature, 100*strayed, remedy)}
	case turned > mostTurned:
		return []string{fmt.Sprintf("molecules have turned: at %.4g K, %.2g%% are more than 60° from their site's orientation; %s",
			temperature, 100*turned, remedy)}
	}
	return nil
}
