package structure

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Snapshot is a configuration to be written.
type Snapshot struct {
	Title string          // in XYZ it should be key=value pairs
	Cell  geom.Cell       // zero for none
	Sites []molecule.Site // those to write for each molecule
	Poses []geom.Pose
	// Molecules follow those, and may be of any kinds. Each is its sites, with their positions in the cell.
	Molecules [][]molecule.Site
}

// placed returns every molecule as its sites in the cell.
func (s Snapshot) placed() [][]molecule.Site {
	var molecules [][]molecule.Site
	for _, pose := range s.Poses {
		molecules = append(molecules, moved(s.Sites, pose.Place))
	}
	return append(molecules, s.Molecules...)
}

func moved(sites []molecule.Site, move func(geom.Vec) geom.Vec) []molecule.Site {
	sites = slices.Clone(sites)
	for i, site := range sites {
		sites[i].Position = move(site.Position)
	}
	return sites
}

// Positions returns the sites of molecule after molecule.
func (s Snapshot) Positions() []geom.Vec {
	var positions []geom.Vec
	for _, sites := range s.placed() {
		for _, site := range sites {
			positions = append(positions, site.Position)
		}
	}
	return positions
}

// Standard returns the same crystal turned so that a lies along x and b in the xy plane, as
// formats that store lengths and angles require. A left-handed cell has c reversed.
func (s Snapshot) Standard() Snapshot {
	if s.Cell == (geom.Cell{}) {
		return s
	}
	x, z := s.Cell[0].Unit(), s.Cell[0].Cross(s.Cell[1]).Unit()
	turn := geom.Mat{x, z.Cross(x), z}
	for a, edge := range s.Cell {
		s.Cell[a] = turn.Apply(edge)
	}
	s.Cell[0][1], s.Cell[0][2], s.Cell[1][2] = 0, 0, 0
	if s.Cell[2][2] < 0 {
		s.Cell[2] = s.Cell[2].Scale(-1)
	}
	s.Poses = slices.Clone(s.Poses)
	q := turn.Quat()
	for i, pose := range s.Poses {
		s.Poses[i] = geom.Pose{Centre: turn.Apply(pose.Centre), Orientation: q.Mul(pose.Orientation)}
	}
	s.Molecules = slices.Clone(s.Molecules)
	for i, sites := range s.Molecules {
		s.Molecules[i] = moved(sites, turn.Apply)
	}
	return s
}
