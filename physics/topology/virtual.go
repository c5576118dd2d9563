package topology

import "github.com/rigidflow/rigidflow/physics/geom"

// VirtualSite places a site without mass. With o, x and y the sums of the parents' positions under the weights
// Origin, X and Y, it lies at o + Cross·(x × y), plus Local in the frame whose first axis is along x and
// whose third is along x × y. Weights that are left out are zero.
type VirtualSite struct {
	Site         int
	Parents      []int
	Origin, X, Y []float64
	Cross        float64
	Local        geom.Vec
}

// Place sets the positions of the virtual sites from those of the atoms.
func (m Molecule) Place(positions []geom.Vec) {
	for _, v := range m.VirtualSites {
		positions[v.Site] = v.at(positions)
	}
}

func (v VirtualSite) at(positions []geom.Vec) geom.Vec {
	sum := func(weights []float64) (s geom.Vec) {
		for k, w := range weights {
			s = s.Add(positions[v.Parents[k]].Scale(w))
		}
		return s
	}
	x := sum(v.X)
	z := x.Cross(sum(v.Y))
	site := sum(v.Origin).Add(z.Scale(v.Cross))
	for a, axis := range [3]geom.Vec{x, z.Cross(x), z} {
		if v.Local[a] != 0 {
			site = site.Add(axis.Unit().Scale(v.Local[a]))
		}
	}
	return site
}

// spread hands the forces on virtual sites to their parents, by differences of the placing that are exact to fourth order.
func (m Molecule) spread(positions, forces []geom.Vec) {
	const h = 1e-4
	for k := len(m.VirtualSites) - 1; k >= 0; k-- {
		v := m.VirtualSites[k]
		for _, p := range v.Parents {
			for a, was := range positions[p] {
				work := func(step float64) float64 {
					positions[p][a] = was + step
					return v.at(positions).Dot(forces[v.Site])
				}
				forces[p][a] += (8*(work(h)-work(-h)) - (work(2*h) - work(-2*h))) / (12 * h)
				positions[p][a] = was
			}
		}
		forces[v.Site] = geom.Vec{}
	}
}
