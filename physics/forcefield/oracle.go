package forcefield

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/celllist"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// coulombConstant is 1/(4πε₀) in kJ nm/mol/e².
const coulombConstant = topology.Coulomb

// oracleReach is both α·rc and k_max/2α. The neglected terms are of order exp(−reach²) = 2e-10.
const oracleReach = 4.7

// plainSum is the most sites for which the waves are summed one by one, at a cost of N^1.5. Beyond it they go on a mesh.
const plainSum = 1000

// Energy is the potential energy of a whole cell in kJ/mol, by its parts.
type Energy struct {
	// These are between molecules.
	Coulomb, LennardJones, Tail float64
	// These are within flexible molecules. The last is every pair of a molecule's atoms.
	Bond, Angle, Torsion, Intramolecular float64
	// Learned is the terms of a learned potential, whose scales the others then include.
	Learned float64
}

// Total returns the sum of the parts.
func (e Energy) Total() float64 {
	return e.Coulomb + e.LennardJones + e.Tail + e.Bond + e.Angle + e.Torsion + e.Intramolecular + e.Learned
}

// Oracle is [OracleOf] for copies of one rigid molecule.
func Oracle(m molecule.Model, cell geom.Cell, settings Settings, frame []geom.Pose) (Energy, []geom.Wrench) {
	return OracleOf(oneShape(m, len(frame)), cell, settings, frame)
}

// OracleOf returns a frame's energy and a wrench for each entry, from the textbook Ewald sum, converged, in float64.
// Its cost grows as N log N.
// It is the reference for [Fast], with which it shares no electrostatics.
func OracleOf(table molecule.Table, cell geom.Cell, settings Settings, frame []geom.Pose) (Energy, []geom.Wrench) {
	energy, o := runOracle(table, cell, settings, frame)
	return energy, o.wrenches
}

func runOracle(table molecule.Table, cell geom.Cell, settings Settings, frame []geom.Pose) (Energy, *oracle) {
	o := &oracle{contents: newContents(settings.scaled(table)), cell: cell.Reduced(), wrenches: make([]geom.Wrench, len(frame))}
	for i := range table.Of {
		o.place(frame, i)
	}
	// Any α gives the same sum; this one makes its two halves about equally long.
	sites, volume, waves := float64(o.first[len(o.Of)]), cell.Volume(), o.waves
	alpha := 2.4 * math.Pow(sites/(volume*volume), 1.0/6)
	if sites > plainSum {
		alpha, waves = alpha*math.Pow(sites/plainSum, 1.0/6), o.wavesOnMesh
	}
	var energy Energy
	if slices.ContainsFunc(o.species, (*species).charged) {
		energy.Coulomb = o.screenedPairs(alpha) + waves(alpha) - o.withinMolecules(alpha)
	}
	energy.LennardJones, energy.Tail = o.lennardJones(settings), settings.tail(o.contents, volume)
	for i, s := range o.speciesOf {
		if s.Flexible() {
			o.addTerms(&energy, i, settings)
		}
	}
	if p := settings.Learned.Potential(); p != nil {
		energy.Learned = o.learned(p)
	}
	o.spreadVirtual()
	o.alpha = alpha
	return energy, o
}

func (s *species) charged() bool {
	return slices.ContainsFunc(s.Sites, func(site molecule.Site) bool { return site.Charge != 0 })
}

type oracle struct {
	*contents
	cell       geom.Cell
	centres    []geom.Vec
	arms       [][]geom.Vec
	longestArm float64
	alpha      float64 // of Ewald's splitting
	wrenches   []geom.Wrench
	siteForces [][]geom.Vec
}

func (o *oracle) place(frame []geom.Pose, i int) {
	shape, centre := o.Shape(i), frame[i].Centre
	arms := o.Positions(frame, i)
	if first, end := o.Atoms(i); first < end {
		centre = shape.Fit(arms[:end-first]).Centre
	}
	for a, site := range shape.Sites {
		if arms[a] = arms[a].Sub(centre); !shape.Flexible() {
			arms[a] = frame[i].Orientation.Unit().Rotate(site.Position)
		}
		o.longestArm = max(o.longestArm, arms[a].Norm())
	}
	o.centres, o.arms = append(o.centres, centre), append(o.arms, arms)
	o.siteForces = append(o.siteForces, make([]geom.Vec, len(arms)))
}

func (o *oracle) push(i, site int, force geom.Vec) {
	w := &o.wrenches[i]
	w.Force, w.Torque = w.Force.Add(force), w.Torque.Add(o.arms[i][site].Cross(force))
	o.siteForces[i][site] = o.siteForces[i][site].Add(force)
}

// pull applies the forces of a pair whose second site is at d from the first.
func (o *oracle) pull(i, a, j, b int, d geom.Vec, slope float64) {
	if slope != 0 {
		o.push(i, a, d.Scale(slope/d.Norm()))
		o.push(j, b, d.Scale(-slope/d.Norm()))
	}
}

// pairs sums a law of two kinds of site over all pairs closer than the cutoff, in different molecules or images.
func (o *oracle) pairs(cutoff float64, law func(a, b int, r float64) (energy, slope float64)) (total float64) {
	periodicity, reach := o.cell.Periodicity(), cutoff+2*o.longestArm
	grid := celllist.New(o.cell, o.centres, reach/2)
	var partners []int
	for i, centre := range o.centres {
		partners = partners[:0]
		for j := range grid.Near(centre, reach+1e-9) {
			if j >= i {
				partners = append(partners, j)
			}
		}
		slices.Sort(partners)
		for _, j := range slices.Compact(partners) {
			between := o.centres[j].Sub(o.centres[i])
			for shift := range periodicity.Images(between, reach) {
				if i == j && !positive(shift) {
					continue
				}
				for a, from := range o.arms[i] {
					for b, to := range o.arms[j] {
						d := between.Add(shift).Add(to).Sub(from)
						if r := d.Norm(); r < cutoff {
							energy, slope := law(o.speciesOf[i].kind+a, o.speciesOf[j].kind+b, r)
							total += energy
							o.pull(i, a, j, b, d, slope)
						}
					}
				}
			}
		}
	}
	return total
}

// within sums a law over the pairs of one molecule's sites.
func (o *oracle) within(i int, law func(a, b int, r float64) (energy, slope float64)) (total float64) {
	for b, to := range o.arms[i] {
		for a, from := range o.arms[i][:b] {
			energy, slope := law(a, b, to.Sub(from).Norm())
			total += energy
			o.pull(i, a, i, b, to.Sub(from), slope)
		}
	}
	return total
}

// addTerms adds the energy within a flexible molecule.
func (o *oracle) addTerms(e *Energy, i int, settings Settings) {
	s, forces := o.speciesOf[i], make([]geom.Vec, len(o.arms[i]))
	terms := s.Terms.Evaluate(o.arms[i], forces)
	for a, force := range forces {
		o.push(i, a, force)
	}
	e.Bond, e.Angle, e.Torsion = e.Bond+terms.Bond, e.Angle+terms.Angle, e.Torsion+terms.Torsion
	e.Intramolecular += terms.Exceptions + o.within(i, func(a, b int, r float64) (energy, slope float64) {
		if !s.ordinary[a][b] {
			return 0, 0
		}
		if r < settings.Cutoff {
			energy, slope = settings.modified(dispersionOf(s.Model, a, s.Model, b), r)
		}
		coulomb := chargeProduct(s.Model, a, s.Model, b) / r
		return energy + coulomb, slope - coulomb/r
	})
}

// learned needs each molecule's atoms before its virtual sites.
func (o *oracle) learned(p *terms.Potential) float64 {
	var positions []geom.Vec
	for i, centre := range o.centres {
		for a := range o.Shape(i).Atoms() {
			positions = append(positions, centre.Add(o.arms[i][a]))
		}
	}
	energy, forces := p.Evaluate(o.Table, o.cell, positions)
	for i := range o.centres {
		for a := range o.Shape(i).Atoms() {
			o.push(i, a, forces[0])
			forces = forces[1:]
		}
	}
	return energy
}

func chargeProduct(s *molecule.Model, a int, t *molecule.Model, b int) float64 {
	return coulombConstant * s.Sites[a].Charge * t.Sites[b].Charge
}

func (o *oracle) lennardJones(s Settings) float64 {
	laws := byKinds(o.contents, dispersionOf)
	return o.pairs(s.Cutoff, func(a, b int, r float64) (float64, float64) {
		if laws[a][b] == (dispersion{}) {
			return 0, 0
		}
		return s.modified(laws[a][b], r)
	})
}

func (o *oracle) screenedPairs(alpha float64) float64 {
	products := byKinds(o.contents, chargeProduct)
	return o.pairs(oracleReach/alpha, func(a, b int, r float64) (float64, float64) {
		qq := products[a][b]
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
	for i, centre := range o.centres {
		for a, site := range o.Shape(i).Sites {
			if site.Charge == 0 {
				continue
			}
			c := charge{molecule: i, site: a, q: site.Charge}
			for axis, f := range reciprocal.Apply(centre.Add(o.arms[i][a])) {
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
func (o *oracle) withinMolecules(alpha float64) (total float64) {
	atZero := 2 * alpha / math.SqrtPi
	for s, count := range o.shapeCounts() {
		total += count * selfEnergy(o.Shapes[s], func(r float64) float64 {
			switch {
			case r == 0:
				return atZero
			case o.Shapes[s].Flexible():
				return 0
			}
			return math.Erf(alpha*r) / r
		})
	}
	for i, s := range o.speciesOf {
		if s.Flexible() {
			total -= o.unscreen(i, alpha)
		}
	}
	return total
}

// unscreen takes back the forces that the waves exert between the sites of one molecule, and returns minus their energy.
func (o *oracle) unscreen(i int, alpha float64) float64 {
	model, atZero := o.speciesOf[i].Model, 2*alpha/math.SqrtPi
	return o.within(i, func(a, b int, r float64) (float64, float64) {
		if r == 0 {
			return 0, 0
		}
		qq := chargeProduct(model, a, model, b)
		energy := -qq * math.Erf(alpha*r) / r
		return energy, -(energy + qq*atZero*math.Exp(-alpha*alpha*r*r)) / r
	})
}
