package vapour

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// reference is a density of the molecule that can be drawn from: one of its conformers, a Gaussian
// about that in all bonds and angles, and for each torsion a density on the whole circle.
type reference struct {
	name       string
	field      topology.Molecule
	chart      *inner.Alone
	labellings crystal.Labellings
	wells      []well
	torsions   []circle
	// telling lists the coordinates in which the wells differ.
	telling  []int
	warnings warning.List
}

// well is the Gaussian of one conformer: the stiff coordinates are centre + √(kB T) · root · z.
type well struct {
	centre         []float64
	root           blas64.Triangular
	logDet, weight float64
}

func newReference(ctx context.Context, shape molecule.Model, labellings crystal.Labellings, hottest float64, seed uint64) (*reference, error) {
	r := &reference{name: shape.Name, field: shape.Field(), labellings: labellings}
	start := make([]geom.Vec, len(r.field.Atoms))
	for a, site := range shape.Sites {
		start[a] = site.Position
	}
	x, energy, err := r.field.Minimum(start)
	if err != nil {
		return nil, err
	}
	shape.Sites = slices.Clone(shape.Sites)
	for a := range shape.Sites {
		shape.Sites[a].Position = x[a]
	}
	if shape, err = shape.Principal(); err != nil {
		return nil, err
	}
	r.chart = inner.NewAlone(shape)
	s := search{surface: newSurface(r.field), chart: r.chart, labellings: labellings, atoms: len(shape.Sites)}
	if !s.run(ctx, conformer{x, make([]float64, len(r.chart.Kinds)), energy}, seed) {
		r.warnings = warning.New(warning.Vapour, "the search for the puckers and inversions of %s stopped at %d, so its sublimation pressure may be too low", shape.Name, len(s.found))
	}
	lowest, total := s.found[0], 0.0
	for _, c := range s.found {
		if c.energy < lowest.energy {
			lowest = c
		}
	}
	for _, c := range s.found {
		w, err := r.newWell(c)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		// Its torsions need not be its best, so its energy is only a hint.
		w.weight = math.Exp((lowest.energy - c.energy) / (3*physics.Boltzmann*hottest + 3))
		r.wells, total = append(r.wells, w), total+w.weight
	}
	for k := range r.wells {
		r.wells[k].weight /= total
	}
	for k, kind := range r.chart.Kinds {
		if kind == inner.Twist {
			r.torsions = append(r.torsions, r.scan(s.surface, lowest.q, k, hottest))
		} else if kind == inner.Bend && slices.ContainsFunc(s.found, func(c conformer) bool { return math.Abs(c.q[k]) > distinctAngle/2 }) {
			r.telling = append(r.telling, k)
		}
	}
	return r, nil
}

// newWell differentiates the forces. A mode that is nearly free, as in a five-membered ring, gets the width of a thermal swing.
func (r *reference) newWell(c conformer) (well, error) {
	const step, softest = 1e-5, 20 // softest is in kJ/mol/rad²
	s, soft := newSurface(r.field), r.chart.Soft
	s.terms = s.terms.Straightened()
	n := len(c.q) - soft
	hessian := mat.NewSymDense(n, nil)
	gradient, measure, still := make([]float64, len(c.q)), make([]float64, len(c.q)), make([]geom.Vec, len(s.x))
	for i := range n {
		for _, side := range []float64{-1, 1} {
			q := slices.Clone(c.q)
			q[soft+i] += side * step
			r.chart.Decode(q, s.x)
			s.evaluate()
			r.chart.Pull(q, s.x, s.forces, 1, gradient)
			r.chart.Pull(q, s.x, still, 1, measure)
			for j := range i + 1 {
				hessian.SetSym(i, j, hessian.At(i, j)+side*(gradient[soft+j]-measure[soft+j])/(2*step))
			}
		}
	}
	for added := float64(softest); added < 1e6; added *= 2 {
		for i := range n {
			hessian.SetSym(i, i, hessian.At(i, i)+added)
		}
		var cholesky mat.Cholesky
		var upper, root mat.TriDense
		if cholesky.Factorize(hessian) {
			cholesky.UTo(&upper)
			err := root.InverseTri(&upper)
			return well{centre: c.q[soft:], root: root.RawTriangular(), logDet: -cholesky.LogDet() / 2}, err
		}
	}
	return well{}, errors.New("the isolated molecule's energy has no curvature at its minimum")
}

// circle is a density of a torsion that is linear between evenly spaced angles. Each entry is the share that belongs to one of them.
type circle [36]float64

const spacing = 2 * math.Pi / float64(len(circle{}))

// scan turns one torsion and nothing else. The density is wider than that suggests, since the rest of the molecule gives way.
func (r *reference) scan(s *surface, q []float64, torsion int, temperature float64) (c circle) {
	const widening, uniform = 1.3, 0.15
	q = slices.Clone(q)
	for k := range c {
		q[torsion] = float64(k) * spacing
		r.chart.Decode(q, s.x)
		if c[k] = -s.evaluate() * physics.Beta(temperature) / widening; !r.labellings.Keeps(s.x) || math.IsNaN(c[k]) {
			c[k] = math.Inf(-1)
		}
	}
	sum := floats.LogSumExp(c[:])
	for k := range c {
		c[k] = (1-uniform)*math.Exp(c[k]-sum) + uniform/float64(len(c))
	}
	return c
}

func (c *circle) draw(random *rand.Rand) float64 {
	return (float64(choose(c[:], random.Float64())) + random.Float64() - random.Float64()) * spacing
}

// at returns the logarithm of the density, and its slope.
func (c *circle) at(angle float64) (logDensity, slope float64) {
	steps := angle / spacing
	whole := math.Floor(steps)
	k := (int(whole)%len(c) + len(c)) % len(c)
	rise := c[(k+1)%len(c)] - c[k]
	share := c[k] + (steps-whole)*rise
	return math.Log(share / spacing), rise / spacing / share
}

// choose returns the index at which the sum of some shares passes u.
func choose(shares []float64, u float64) int {
	for k, share := range shares {
		if u -= share; u < 0 {
			return k
		}
	}
	return len(shares) - 1
}

// claim returns −ln of the share of a configuration that belongs to one well, and adds its gradient. The shares add up to one everywhere, so nothing is counted twice.
func (r *reference) claim(q []float64, own int, gradient, shares []float64) float64 {
	const stiffness = 1 / (0.25 * 0.25)
	if len(r.wells) == 1 {
		return 0
	}
	soft := r.chart.Soft
	for k, w := range r.wells {
		shares[k] = 0
		for _, i := range r.telling {
			d := wrap(q[i] - w.centre[i-soft])
			shares[k] -= stiffness * d * d / 2
		}
	}
	sum := floats.LogSumExp(shares)
	for k, w := range r.wells {
		weight := -math.Exp(shares[k] - sum)
		if k == own {
			weight++
		}
		for n := 0; n < len(r.telling) && math.Abs(weight) > 1e-9; n++ {
			i := r.telling[n]
			gradient[i] += weight * stiffness * wrap(q[i]-w.centre[i-soft])
		}
	}
	return sum - shares[own]
}
