package forcefield

import (
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// virtualSites places the virtual sites of one flexible species, and hands their forces to the atoms.
// A molecule has few of them, so this works lane by lane.
type virtualSites struct {
	rules             []topology.VirtualSite
	positions, forces []geom.Vec // of one lane
}

// place sets the positions of one molecule's virtual sites from those of its atoms, and clears their forces.
func (v *virtualSites) place(sites [][6]wide) {
	for k := range v.rules {
		rule := &v.rules[k]
		site := &sites[rule.Site]
		*site = [6]wide{}
		for lane := range kernels.Lanes {
			v.loadParents(rule, sites, lane)
			rule.Place(v.positions)
			for a, x := range v.positions[rule.Site] {
				site[a][lane] = float32(x)
			}
		}
	}
}

// spread adds the forces on one molecule's virtual sites to those on its atoms.
func (v *virtualSites) spread(sites [][6]wide) {
	for k := len(v.rules) - 1; k >= 0; k-- {
		rule := &v.rules[k]
		for lane := range kernels.Lanes {
			v.loadParents(rule, sites, lane)
			v.forces[rule.Site] = laneVec(sites[rule.Site][3:], lane)
			rule.Spread(v.positions, v.forces)
			for _, p := range rule.Parents {
				for a, force := range v.forces[p] {
					sites[p][3+a][lane] += float32(force)
				}
			}
		}
	}
}

func (v *virtualSites) loadParents(rule *topology.VirtualSite, sites [][6]wide, lane int) {
	for _, p := range rule.Parents {
		v.positions[p], v.forces[p] = laneVec(sites[p][:3], lane), geom.Vec{}
	}
}

func laneVec(components []wide, lane int) geom.Vec {
	return geom.Vec{float64(components[0][lane]), float64(components[1][lane]), float64(components[2][lane])}
}

// spreadVirtual hands the forces on the virtual sites of the flexible molecules to their atoms.
func (o *oracle) spreadVirtual() {
	for i, forces := range o.siteForces {
		if shape := o.Shape(i); shape.Virtual != nil {
			topology.Molecule{VirtualSites: shape.Virtual.Rules}.Spread(o.arms[i], forces)
		}
		first, end := o.Atoms(i)
		for a := range end - first {
			o.wrenches[first+a].Force = forces[a]
		}
	}
}
