package packing

import (
	"maps"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// How much, relatively, a distance may differ between two copies of one structure.
const (
	staticTolerance  = 0.003
	thermalTolerance = 0.008 // a cell from dynamics has noise
)

// Fingerprint describes a packing whatever its cell, origin, order of molecules and enantiomer.
//
// For each two kinds of point, which are the elements and the molecules' centres, it holds the distance from
// a point of the first kind to the nearest of the second, to the next nearest and so on, averaged over the first.
// These are average minimum distances (Widdowson et al., MATCH Commun. Math. Comput. Chem. 87, 529, 2022), taken element by element.
type Fingerprint struct{ distances map[[2]string][]float64 }

// NewFingerprint describes a crystal's sites.
func NewFingerprint(system physics.System) Fingerprint {
	const reach = 30 // molecules, which is past the second shell and so tells stackings apart
	system = crystal.Primitive(system, symmetry.Search(system))
	table, frame := system.Table(), system.Lattice()
	points := map[string][]geom.Vec{}
	for i, site := range system.Sites {
		points[""] = append(points[""], site.Centre)
		for a, position := range table.Positions(frame, i) {
			if element := table.Shape(i).Sites[a].Element; element != "" {
				points[element] = append(points[element], position)
			}
		}
	}
	f, kinds := Fingerprint{map[[2]string][]float64{}}, slices.Sorted(maps.Keys(points))
	for k, from := range kinds {
		for _, to := range kinds[k:] {
			count := max(1, reach*len(points[to])/system.Molecules())
			f.distances[[2]string{from, to}] = meanDistances(system.Cell, points[from], points[to], count)
		}
	}
	return f
}

func meanDistances(cell geom.Cell, from, to []geom.Vec, count int) []float64 {
	periodicity, means := cell.Periodicity(), make([]float64, count)
	radius := 1.1 * math.Cbrt(3/(4*math.Pi)*cell.Volume()*float64(count)/float64(len(to)))
	for _, p := range from {
		var found []float64
		for {
			for _, q := range to {
				for shift := range periodicity.Images(q.Sub(p), radius) {
					found = append(found, q.Sub(p).Add(shift).Norm())
				}
			}
			if len(found) >= count {
				break
			}
			found, radius = found[:0], 1.1*radius
		}
		slices.Sort(found)
		for k := range means {
			means[k] += found[k] / float64(len(from))
		}
	}
	return means
}

// Same reports whether two crystals, whose cells dynamics found at one temperature and pressure, are one structure.
func (f Fingerprint) Same(other Fingerprint) bool { return f.distance(other) < thermalTolerance }

// SameMinimum reports whether two crystals that were relaxed at 0 K are one structure.
func (f Fingerprint) SameMinimum(other Fingerprint) bool { return f.distance(other) < staticTolerance }

// distance returns the largest relative difference, counting a distance within a molecule as one between two.
func (f Fingerprint) distance(other Fingerprint) (largest float64) {
	const contact = 0.3 // nm
	for pair, own := range f.distances {
		theirs := other.distances[pair]
		if len(own) != len(theirs) || len(f.distances) != len(other.distances) {
			return math.Inf(1)
		}
		for k, d := range own {
			largest = max(largest, math.Abs(d-theirs[k])/max(contact, d, theirs[k]))
		}
	}
	return largest
}
