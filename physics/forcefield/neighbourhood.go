package forcefield

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// neighbourhood is what the candidates for a pair list follow from: the lattice, and how far from it the sites have gone.
type neighbourhood struct {
	*contents
	periodicity *geom.Periodicity
	points      []geom.Vec // the molecules' centres in the lattice
	places      []geom.Vec // the sites'
	bins        bins       // of the points

	// The bounds hold for the displacement from the lattice, in all lanes: one for each kind of site, and last one for the centres.
	bounds, largest []float64
	farthest        float64 // that a bound can be
	calm            int     // lists in a row for which some bound was far too wide

	spheres []sphere // that hold each site
	extents []sphere // that hold each molecule's spheres, around its point
	widest  float32  // of the extents

	// These are set only while the molecules are [neighbourhood.scattered].
	centres    []float32
	longestArm float32 // of any molecule in any lane
}

type sphere struct{ x, y, z, radius float32 }

func sphereAt(centre geom.Vec, radius float64) sphere {
	return sphere{float32(centre[0]), float32(centre[1]), float32(centre[2]), float32(radius)}
}

// gap is negative if the spheres overlap.
func (s sphere) gap(t *sphere) float32 {
	x, y, z, reach := s.x-t.x, s.y-t.y, s.z-t.z, s.radius+t.radius
	return x*x + y*y + z*z - reach*reach
}

func newNeighbourhood(c *contents, cell geom.Cell, lattice []geom.Pose) neighbourhood {
	n, longestArm, kinds := neighbourhood{contents: c, periodicity: cell.Periodicity()}, 0.0, 0
	for i := range c.Of {
		n.points = append(n.points, lattice[i].Centre)
		for _, site := range c.Shape(i).Sites {
			n.places, longestArm = append(n.places, lattice[i].Place(site.Position)), max(longestArm, site.Position.Norm())
		}
	}
	for _, s := range c.species {
		kinds += len(s.Sites)
	}
	n.bins, n.bounds, n.largest = newBins(cell, n.points), make([]float64, kinds+1), make([]float64, kinds+1)
	n.spheres, n.extents = make([]sphere, len(n.places)), make([]sphere, len(n.points))
	// No centre is further from its point once it is moved to the nearest image, and no atom of a whole molecule much further.
	n.farthest = (cell[0].Norm()+cell[1].Norm()+cell[2].Norm())/2 + 8*longestArm
	return n
}

func position(site *[6]wide) *[3]wide { return (*[3]wide)(site[:3]) }

// discardBroken makes the sites NaN in each lane that has a bond of over twice its length. Such a configuration
// has no weight in any ensemble, but its atoms could be anywhere, and a list would have to look everywhere.
func (n *neighbourhood) discardBroken(centres [][3]wide, sites [][6]wide) {
	var broken [kernels.Lanes]bool
	for i, s := range n.speciesOf {
		if !s.Flexible() {
			continue
		}
		for _, bond := range s.Terms.Bonds {
			a, b, limit := &sites[n.first[i]+bond.Atoms[0]], &sites[n.first[i]+bond.Atoms[1]], float32(4*bond.Length*bond.Length)
			for lane := range broken {
				if x, y, z := a[0][lane]-b[0][lane], a[1][lane]-b[1][lane], a[2][lane]-b[2][lane]; x*x+y*y+z*z > limit && limit > 0 {
					broken[lane] = true
				}
			}
		}
	}
	for lane := range broken {
		for s := 0; broken[lane] && s < len(sites); s++ {
			sites[s][0][lane] = float32(math.NaN())
		}
		for i := 0; broken[lane] && i < len(centres); i++ {
			centres[i][0][lane] = float32(math.NaN())
		}
	}
}

// scattered reports whether molecules are so far from the lattice that it says little about which are neighbours.
func (n *neighbourhood) scattered() bool {
	const stray = 0.4 // nm
	return n.bounds[len(n.bounds)-1] > stray
}

// cover makes the bounds hold for all lanes, and reports whether the candidates must be found anew.
func (n *neighbourhood) cover(centres [][3]wide, sites [][6]wide) (changed bool) {
	n.discardBroken(centres, sites)
	clear(n.largest)
	note := func(kind int, at *[3]wide, from geom.Vec) {
		n.largest[kind] = float64(largestSquare(float32(n.largest[kind]), at, from))
	}
	for i, s := range n.speciesOf {
		note(len(n.largest)-1, &centres[i], n.points[i])
		for a := range s.Sites {
			note(s.kind+a, position(&sites[n.first[i]+a]), n.places[n.first[i]+a])
		}
	}
	if changed = n.moveBounds(); changed {
		n.setSpheres()
	}
	if n.scattered() {
		n.centres, n.longestArm = kernels.Flat(centres), n.armOf(centres, sites)
	}
	return changed
}

// largestSquare passes over lanes that are NaN.
func largestSquare(largest float32, at *[3]wide, from geom.Vec) float32 {
	x0, y0, z0 := float32(from[0]), float32(from[1]), float32(from[2])
	for lane := range at[0] {
		x, y, z := at[0][lane]-x0, at[1][lane]-y0, at[2][lane]-z0
		if square := x*x + y*y + z*z; square > largest {
			largest = square
		}
	}
	return largest
}

// moveBounds widens the bounds at once. It narrows them when a wild configuration is long past, or at once if nothing is kept anyway.
func (n *neighbourhood) moveBounds() (changed bool) {
	const patience, usual = 50, 0.09 // lists, and nm that cold sites seldom exceed
	var exceeded, slack bool
	for k, square := range n.largest {
		n.largest[k] = min(math.Sqrt(square), n.farthest)
		exceeded, slack = exceeded || n.largest[k] >= n.bounds[k], slack || n.bounds[k] > 2*n.largest[k]+0.1
	}
	if n.calm++; !slack {
		n.calm = 0
	}
	narrow := n.calm > patience || n.scattered()
	if narrow {
		n.calm = 0
		clear(n.bounds)
	}
	for k := 0; k < len(n.bounds) && (exceeded || narrow); k++ {
		n.bounds[k] = max(n.bounds[k], 1.15*n.largest[k]+0.015, usual)
	}
	return exceeded || narrow
}

// setSpheres puts each around its site's place. In a rigid molecule that turns over, one around the centre may be smaller.
func (n *neighbourhood) setSpheres() {
	n.widest = 0
	for i, s := range n.speciesOf {
		var extent float64
		for a := range s.Sites {
			centre, radius := n.places[n.first[i]+a], n.bounds[s.kind+a]
			if turning := n.bounds[len(n.bounds)-1] + centre.Sub(n.points[i]).Norm(); !s.Flexible() && turning < radius {
				centre, radius = n.points[i], turning
			}
			n.spheres[n.first[i]+a], extent = sphereAt(centre, radius), max(extent, centre.Sub(n.points[i]).Norm()+radius)
		}
		n.extents[i] = sphereAt(n.points[i], extent)
		n.widest = max(n.widest, n.extents[i].radius)
	}
}

// armOf returns the largest distance of a site from its molecule's centre, in the lanes that are not NaN.
func (n *neighbourhood) armOf(centres [][3]wide, sites [][6]wide) float32 {
	var largest float32
	for i := range centres {
		for s := n.first[i]; s < n.first[i+1]; s++ {
			for lane := range kernels.Lanes {
				x, y, z := sites[s][0][lane]-centres[i][0][lane], sites[s][1][lane]-centres[i][1][lane], sites[s][2][lane]-centres[i][2][lane]
				if square := x*x + y*y + z*z; square > largest {
					largest = square
				}
			}
		}
	}
	return float32(math.Sqrt(float64(largest)))
}

// neighbours appends each image of a molecule j ≥ i that may have a site within a distance of one of molecule i while the
// bounds hold. They are pairs of the centres, and their order does not depend on the bounds.
func (n *neighbourhood) neighbours(found []md.Pair, i int, distance float64) []md.Pair {
	distance += float64(n.extents[i].radius)
	for _, j := range n.bins.around(n.points[i], distance+float64(n.widest), i) {
		for shift := range n.periodicity.Images(n.points[j].Sub(n.points[i]), distance+float64(n.extents[j].radius)) {
			if i != j || positive(shift) || shift == (geom.Vec{}) && n.speciesOf[i].Flexible() {
				found = append(found, md.Pair{Site: int32(j * md.CentreSize), Shift: [3]float32{float32(shift[0]), float32(shift[1]), float32(shift[2])}})
			}
		}
	}
	return found
}
