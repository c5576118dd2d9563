package dynamics

import (
	"math"

	"github.com/rigidflow/rigidflow/physics"
)

// Size counts what the cost of a crystal depends on.
type Size struct {
	Molecules   int
	Atoms       int // of the flexible molecules
	Coordinates int
	// Sites counts all, Charges those with a charge, and Dispersive those with Lennard-Jones.
	Sites, Charges, Dispersive int
	Volume, Cutoff             float64 // nm³ and nm
}

// SizeOf counts a system.
func SizeOf(system physics.System) Size {
	table := system.Table()
	s := Size{Molecules: system.Molecules(), Atoms: table.Entries() - system.Molecules(), Volume: system.Cell.Volume(), Cutoff: system.Interactions.Cutoff}
	s.Coordinates = 3 * s.Atoms
	for i := range table.Of {
		shape := table.Shape(i)
		if !shape.Flexible() {
			s.Coordinates += 3 + shape.Angles()
		}
		for _, site := range shape.Sites {
			if s.Sites++; site.Charge != 0 {
				s.Charges++
			}
			if site.Epsilon > 0 {
				s.Dispersive++
			}
		}
	}
	return s
}

// Memory returns the bytes that so many replicas take in [Langevin] integrators. It errs on the low side, by up to a half.
func (s Size) Memory(replicas int) int64 {
	// These are measured, for the 16 lanes together: the state, the sites, the Ewald sum and the list of pairs.
	const perEntry, perSite, perCharge, perPair = 19 * 4 * physics.Lanes, 1000, 3000, 50
	const skin = 0.1 // nm
	bytes := float64(perEntry*(s.Molecules+s.Atoms) + perSite*s.Sites + perCharge*s.Charges)
	if s.Volume > 0 {
		reach := s.Cutoff + skin
		bytes += perPair * float64(s.Dispersive) * 2 * math.Pi / 3 * reach * reach * reach * float64(s.Dispersive) / s.Volume
	}
	return int64(bytes) * int64((replicas+physics.Lanes-1)/physics.Lanes)
}
