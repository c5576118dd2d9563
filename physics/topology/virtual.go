package topology

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// VirtualSite places a site without mass. With o, x and y the sums of the parents' positions under the weights
// Origin, X and Y, it lies at o + Cross·(x × y), plus Local in the frame whose first axis is along x and
// whose third is along x × y. Weights that are left out are zero.
type VirtualSite struct {
	Site    int       `json:"site"`
	Parents []int     `json:"parents"`
	Origin  []float64 `json:"origin"`
	X       []float64 `json:"x,omitempty"`
	Y       []float64 `json:"y,omitempty"`
	Cross   float64   `json:"cross,omitempty"`
	Local   geom.Vec  `json:"local"`
}

// Place sets the positions of the virtual sites from those of the atoms.
func (m Molecule) Place(positions []geom.Vec) {
	for _, v := range m.VirtualSites {
		v.Place(positions)
	}
}

// Spread hands the forces on the virtual sites to the atoms.
func (m Molecule) Spread(positions, forces []geom.Vec) {
	for _, v := range slices.Backward(m.VirtualSites) {
		v.Spread(positions, forces)
	}
}

// Place sets the site's position from those of its parents.
func (v *VirtualSite) Place(positions []geom.Vec) {
	x := v.sum(v.X, positions)
	z := x.Cross(v.sum(v.Y, positions))
	site := v.sum(v.Origin, positions).Add(z.Scale(v.Cross))
	for a, axis := range [3]geom.Vec{x, z.Cross(x), z} {
		if v.Local[a] != 0 {
			site = site.Add(axis.Unit().Scale(v.Local[a]))
		}
	}
	positions[v.Site] = site
}

// Spread hands the force on the site to its parents, by the chain rule through [VirtualSite.Place].
func (v *VirtualSite) Spread(positions, forces []geom.Vec) {
	force, x, y := forces[v.Site], v.sum(v.X, positions), v.sum(v.Y, positions)
	z := x.Cross(y)
	var onAxis [3]geom.Vec
	for a, axis := range [3]geom.Vec{x, z.Cross(x), z} {
		if v.Local[a] != 0 {
			square := axis.Dot(axis)
			onAxis[a] = force.Sub(axis.Scale(axis.Dot(force) / square)).Scale(v.Local[a] / math.Sqrt(square))
		}
	}
	onZ := force.Scale(v.Cross).Add(onAxis[2]).Add(x.Cross(onAxis[1]))
	onX := onAxis[0].Add(onAxis[1].Cross(z)).Add(y.Cross(onZ))
	share := func(weights []float64, on geom.Vec) {
		for k, w := range weights {
			forces[v.Parents[k]] = forces[v.Parents[k]].Add(on.Scale(w))
		}
	}
	share(v.Origin, force)
	share(v.X, onX)
	share(v.Y, onZ.Cross(x))
	forces[v.Site] = geom.Vec{}
}

func (v *VirtualSite) sum(weights []float64, positions []geom.Vec) (sum geom.Vec) {
	for k, w := range weights {
		sum = sum.Add(positions[v.Parents[k]].Scale(w))
	}
	return sum
}
