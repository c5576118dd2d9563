package lattice

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// worstMismatch admits the same crystal in another model, cutoff or pressure, but no other arrangement.
const worstMismatch = 0.2

// transfer gives each orbit the stored network whose surroundings match its own. The features are
// whitened anew, and the weights changed to suit, so that each network is the same function of its cluster's poses.
func (f *designer) transfer(settings Settings) (*network, []*mat.Dense, error) {
	source, err := loadNetwork(settings.Start)
	if err != nil {
		return nil, nil, fmt.Errorf("the flow to start from: %w", err)
	}
	orbits := f.Group.Orbits()
	designs, origins := make([]design, len(orbits)), make([]*orbit, len(orbits))
	features, backs := make([]*mat.Dense, len(orbits)), make([]*mat.Dense, len(orbits))
	for c, o := range orbits {
		var members []int
		if origins[c], designs[c], members, err = f.match(source, o); err != nil {
			return nil, nil, err
		}
		molecule, members := members[0], members[1:]
		raw := f.rawFeatures(molecule, members, designs[c])
		designs[c].mix, backs[c] = orthonormalise(origins[c].mix, f.covariance(raw))
		if features[c] = linalg.Product(designs[c].mix, raw); molecule != f.Group.Basis[o[0]] {
			features[c] = f.carried(features[c], f.Group.Carrying(molecule, f.Group.Basis[o[0]]))
		}
	}
	n := newNetwork(source.hidden, designs, orbits)
	for c := range n.orbits {
		n.adopt(&n.orbits[c], source, origins[c], backs[c])
	}
	return n, features, nil
}

// match returns the stored orbit that an orbit here is most like, its design laid on one of these molecules, and the cluster there.
func (f *designer) match(source *network, own []int) (origin *orbit, d design, members []int, err error) {
	var radius float64
	for _, o := range source.orbits {
		radius = max(radius, o.surroundings[len(o.surroundings)-1].Centre.Norm())
	}
	if f.Plain {
		own = own[:1] // the design can be turned to suit any
	}
	var around symmetry.Surroundings
	var rotation geom.Mat
	least := math.Inf(1)
	for _, b := range own {
		here := symmetry.Around(f.System, f.Group.Basis[b], 1.2*radius)
		for i, o := range source.orbits {
			if r, mismatch := f.overlay(here, o.design); mismatch < least {
				origin, around, rotation, least = &source.orbits[i], here, r, mismatch
			}
		}
	}
	if least > worstMismatch {
		return nil, design{}, nil, fmt.Errorf("the flow to start from was trained on another crystal: "+
			"none of its molecules has the surroundings of molecule %d here", f.Group.Basis[own[0]]+1)
	}
	members = []int{around[0].Molecule}
	d = design{own: origin.own, soft: origin.soft, axes: rotation.Mul(origin.axes), amplitude: origin.amplitude}
	for _, offset := range origin.members {
		found := around.Nearest(rotation.Apply(offset))
		d.members, members = append(d.members, found.Pose.Centre), append(members, found.Molecule)
	}
	for _, p := range origin.surroundings {
		d.surroundings = append(d.surroundings, around.Nearest(rotation.Apply(p.Centre)).Pose)
	}
	return origin, d, members, nil
}

// overlay returns the rotation that lays a design on a molecule's surroundings, and the mismatch. Only in a plain crystal
// does it try any but the identity; another must have the axes of the one that the flow was trained on.
func (f *designer) overlay(around symmetry.Surroundings, d design) (geom.Mat, float64) {
	same := f.Bodies[around[0].Molecule].Width == d.own
	if f.Plain && same && slices.Min(d.soft) == 6 && slices.Max(d.soft) == 6 {
		return around.Overlay(d.surroundings, f.System.Molecule.PointGroup())
	}
	for m, offset := range append([]geom.Vec{{}}, d.members...) {
		same = same && f.Bodies[around.Nearest(offset).Molecule].Soft == d.soft[m]
	}
	if !same {
		return geom.Identity(), math.Inf(1)
	}
	var sum float64
	for _, p := range d.surroundings[1:] {
		sum += math.Pow(around.Nearest(p.Centre).Pose.Centre.Sub(p.Centre).Norm()/p.Centre.Norm(), 2)
	}
	// Symmetry mates may have their neighbours at the same places, and then the orientation breaks the tie.
	turned := around[0].Pose.Orientation.Mul(d.surroundings[0].Orientation.Conj()).Angle()
	return geom.Identity(), math.Sqrt(sum/float64(len(d.surroundings))) + turned*worstMismatch/10
}

// adopt sets an orbit's weights from those of another, whose near features are back times its own.
// The other features keep their weights: they reach across the cell, and only their whitened values carry over.
func (n *network) adopt(to *orbit, source *network, from *orbit, back *mat.Dense) {
	for half := range 2 {
		old, fresh := source.matrix(from, source.weights[half*len(source.gains):]), n.matrix(to, n.weights[half*len(n.gains):])
		copy(fresh.Data, old.Data)
		for unit := range fresh.Rows {
			for j := range to.near() {
				var sum float64
				for i := j; i < to.near(); i++ {
					sum += float64(old.At(unit, i)) * back.At(i, j)
				}
				fresh.Set(unit, j, float32(sum))
			}
		}
	}
}
