package forcefield

import (
	"math"
	"math/cmplx"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// coulombConstant is 1/(4πε₀) in kJ nm/mol/e².
const coulombConstant = 138.935456

// oracleReach is both α·rc and k_max/2α. The neglected terms are of order exp(−reach²) = 2e-10.
const oracleReach = 4.7

// Energy is the potential energy of a whole cell in kJ/mol, by its parts.
type Energy struct {
	// These are between molecules.
	Coulomb, LennardJones, Tail float64
	// These are within flexible molecules. The last is every pair of a molecule's atoms.
	Bond, Angle, Torsion, Intramolecular float64
}

// Total returns the sum of the parts.
func (e Energy) Total() float64 {
	return e.Coulomb + e.LennardJones + e.Tail + e.Bond + e.Angle + e.Torsion + e.Intramolecular
}

// Oracle returns a frame's energy and wrenches from the textbook Ewald sum, converged, in float64.
// It is the reference for [Fast], with which it shares no electrostatics.
func Oracle(m molecule.Model, cell geom.Cell, settings Settings, frame []geom.Pose) (Energy, []geom.Wrench) {
	o := oracle{model: m, cell: cell.Reduced(), frame: frame, wrenches: make([]geom.Wrench, len(frame))}
	for _, pose := range frame {
		arms := make([]geom.Vec, len(m.Sites))
		for a, site := range m.Sites {
			arms[a] = pose.Orientation.Unit().Rotate(site.Position)
		}
		o.arms = append(o.arms, arms)
	}
	// Any α gives the same sum; this one makes its two halves about equally long.
	volume := cell.Volume()
	alpha := 2.4 * math.Pow(float64(len(frame)*len(m.Sites))/(volume*volume), 1.0/6)
	energy := Energy{
		Coulomb:      o.screenedPairs(alpha) + o.waves(alpha) - o.withinMolecules(alpha),
		LennardJones: o.lennardJones(settings),
		Tail:         settings.tail(m, len(frame), volume),
	}
	return energy, o.wrenches
}

type oracle struct {
	model    molecule.Model
	cell     geom.Cell
	frame    []geom.Pose
	arms     [][]geom.Vec
	wrenches []geom.Wrench
}

func (o *oracle) push(i, site int, force geom.Vec) {
	w := &o.wrenches[i]
	w.Force, w.Torque = w.Force.Add(force), w.Torque.Add(o.arms[i][site].Cross(force))
}

// pairs sums a law over all pairs of sites closer than the cutoff, in different molecules or images.
func (o *oracle) pairs(cutoff float64, law func(a, b int, r float64) (energy, slope float64)) (total float64) {
	periodicity, reach := o.cell.Periodicity(), cutoff+2*radius(o.model)
	for i := range o.frame {
		for j := i; j < len(o.frame); j++ {
			between := o.frame[j].Centre.Sub(o.frame[i].Centre)
			for shift := range periodicity.Images(between, reach) {
				if i == j && !positive(shift) {
					continue
				}
				for a, from := range o.arms[i] {
					for b, to := range o.arms[j] {
						d := between.Add(shift).Add(to).Sub(from)
						if r := d.Norm(); r < cutoff {
							energy, slope := law(a, b, r)
							total += energy
							if slope != 0 {
								o.push(i, a, d.Scale(slope/r))
								o.push(j, b, d.Scale(-slope/r))
							}
						}
					}
				}
			}
		}
	}
	return total
}

func (o *oracle) lennardJones(s Settings) float64 {
	laws := make([][]dispersion, len(o.model.Sites))
	for a := range laws {
		for b := range laws {
			laws[a] = append(laws[a], dispersionOf(o.model, a, b))
		}
	}
	return o.pairs(s.Cutoff, func(a, b int, r float64) (float64, float64) {
		if laws[a][b] == (dispersion{}) {
			return 0, 0
		}
		energy, slope := laws[a][b].at(r)
		factor, fall := s.switching(r)
		return factor * energy, factor*slope + fall*energy
	})
}

func (o *oracle) screenedPairs(alpha float64) float64 {
	return o.pairs(oracleReach/alpha, func(a, b int, r float64) (float64, float64) {
		qq := coulombConstant * o.model.Sites[a].Charge * o.model.Sites[b].Charge
		if qq == 0 {
			return 0, 0
		}
		energy := qq * math.Erfc(alpha*r) / r
		return energy, -(energy + qq*2*alpha/math.SqrtPi*math.Exp(-alpha*alpha*r*r)) / r
	})
}

// waves returns (2π/V) Σ exp(−k²/4α²) |S(k)|²/k², as twice the sum over half of all k.
func (o *oracle) waves(alpha float64) (total float64) {
	type charge struct {
		molecule, site int
		q              float64
		phase          [3][]complex128 // e^{2πi n f} for n from −limit to limit
	}
	kMax := 2 * alpha * oracleReach
	limit, reciprocal := waveLimits(o.cell, kMax), o.cell.Reciprocal()
	var charges []charge
	for i, pose := range o.frame {
		for a, site := range o.model.Sites {
			if site.Charge == 0 {
				continue
			}
			c := charge{molecule: i, site: a, q: site.Charge}
			for axis, f := range reciprocal.Apply(pose.Centre.Add(o.arms[i][a])) {
				for n := -limit[axis]; n <= limit[axis]; n++ {
					c.phase[axis] = append(c.phase[axis], cmplx.Rect(1, 2*math.Pi*float64(n)*f))
				}
			}
			charges = append(charges, c)
		}
	}
	terms, forces := make([]complex128, len(charges)), make([]geom.Vec, len(charges))
	for n, k := range halfSpace(o.cell, kMax) {
		var s complex128
		for i := range charges {
			c := &charges[i]
			terms[i] = complex(c.q, 0) * c.phase[0][n[0]+limit[0]] * c.phase[1][n[1]+limit[1]] * c.phase[2][n[2]+limit[2]]
			s += terms[i]
		}
		weight := 4 * math.Pi * coulombConstant / o.cell.Volume() * math.Exp(-k.Dot(k)/(4*alpha*alpha)) / k.Dot(k)
		total += weight * real(s*cmplx.Conj(s))
		for i, term := range terms {
			forces[i] = forces[i].Add(k.Scale(2 * weight * imag(term*cmplx.Conj(s))))
		}
	}
	for i, c := range charges {
		o.push(c.molecule, c.site, forces[i])
	}
	return total
}

// withinMolecules returns what the waves count between the charges of one molecule, each with
// itself included. For a rigid body that is a constant, and its forces cancel.
func (o *oracle) withinMolecules(alpha float64) float64 {
	return float64(len(o.frame)) * selfEnergy(o.model, func(r float64) float64 {
		if r == 0 {
			return 2 * alpha / math.SqrtPi
		}
		return math.Erf(alpha*r) / r
	})
}
