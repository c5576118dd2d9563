package forcefield

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// neighbourhood is what the candidates for a pair list follow from: the lattice, and how far from it things have gone.
type neighbourhood struct {
	*contents
	periodicity *geom.Periodicity
	points      []geom.Vec // the molecules' centres in the lattice
	places      []geom.Vec // the sites'
	arms        []float64  // each site's distance from its centre, in the lattice
	longestArm  float64
	bins        bins // of the points
	// A site is bounded by its own stray. In a rigid molecule, which may turn over, its centre's stray and its arm can bound it better.
	centreStray, siteStray stray
}

// stray bounds a displacement from the lattice.
type stray struct {
	bound, limit float64
	calm         int // lists in a row for which the bound was far too wide
}

func newNeighbourhood(c *contents, cell geom.Cell, lattice []geom.Pose) neighbourhood {
	n := neighbourhood{contents: c, periodicity: cell.Periodicity()}
	for i := range c.Of {
		n.points = append(n.points, lattice[i].Centre)
		for _, site := range c.Shape(i).Sites {
			n.places, n.arms = append(n.places, lattice[i].Place(site.Position)), append(n.arms, site.Position.Norm())
			n.longestArm = max(n.longestArm, site.Position.Norm())
		}
	}
	n.bins = newBins(cell, n.points)
	// No centre is further from its point once it is moved to the nearest image. An atom is, only if its molecule has burst.
	farthest := (cell[0].Norm() + cell[1].Norm() + cell[2].Norm()) / 2
	n.centreStray, n.siteStray = stray{bound: 0.07, limit: farthest}, stray{bound: 0.1, limit: farthest + 4*n.longestArm}
	return n
}

// cover makes the bounds hold for all lanes, and reports whether they changed.
func (n *neighbourhood) cover(centres [][3]wide, sites [][6]wide) bool {
	var centre, site float32
	for i := range centres {
		centre = largestSquare(centre, &centres[i], n.points[i])
	}
	for s := range sites {
		site = largestSquare(site, (*[3]wide)(sites[s][:3]), n.places[s])
	}
	changed := n.centreStray.cover(math.Sqrt(float64(centre)))
	return n.siteStray.cover(math.Sqrt(float64(site))) || changed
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

// cover widens the bound at once, and narrows it when one wild configuration is long past.
func (s *stray) cover(distance float64) (changed bool) {
	const patience = 200
	if s.calm++; 2*distance+0.1 > s.bound {
		s.calm = 0
	}
	if changed = distance > s.bound && s.bound < s.limit || s.calm > patience; changed {
		s.bound, s.calm = min(1.2*distance+0.01, s.limit), 0
	}
	return changed
}

// around returns, in order, at least those molecules j ≥ i in which visit finds a site.
func (n *neighbourhood) around(i int, distance float64) []int {
	stray := n.siteStray.bound
	if n.Entries() == len(n.points) { // no molecule is flexible
		stray = min(stray, n.centreStray.bound)
	}
	return n.bins.around(n.points[i], distance+2*stray+2*n.longestArm, i)
}

// visit calls meet for each site of molecule j ≥ i, in each image, that may be within a distance of a site of molecule i.
// Sites count within their molecules. The order does not depend on the strays.
func (n *neighbourhood) visit(i, j int, distance float64, meet func(a, b int, shift geom.Vec)) {
	own, other := n.speciesOf[i], n.speciesOf[j]
	bySites, byCentres := distance+2*n.siteStray.bound, math.Inf(1)
	if !own.Flexible() && !other.Flexible() {
		byCentres = distance + 2*n.centreStray.bound
	}
	between := n.points[j].Sub(n.points[i])
	for shift := range n.periodicity.Images(between, min(bySites, byCentres)+2*n.longestArm) {
		itself := i == j && shift == geom.Vec{}
		if i == j && !positive(shift) && (!itself || !own.Flexible()) {
			continue
		}
		gap := between.Add(shift).Norm() - byCentres
		for a := range own.Sites {
			from, arm := n.places[n.first[i]+a].Sub(shift), n.arms[n.first[i]+a]
			for b := range other.Sites {
				to := &n.places[n.first[j]+b]
				x, y, z := to[0]-from[0], to[1]-from[1], to[2]-from[2]
				if x*x+y*y+z*z < bySites*bySites && gap < arm+n.arms[n.first[j]+b] && (!itself || own.ordinary[a][b]) {
					meet(a, b, shift)
				}
			}
		}
	}
}
