package harmonic

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// stencil is a finite-difference formula. Its steps are in units of a coordinate's [modes.Stride], and its weights are to be divided by twelve strides.
type stencil []struct{ steps, weight float64 }

var (
	fourthOrder = stencil{{1, 8}, {-1, -8}, {2, -1}, {-2, 1}}
	// Bonds and angles are nearly harmonic in their own coordinates, so that half the points serve.
	nearlyHarmonic = stencil{{0.5, 12}, {-0.5, -12}}
	// Half the points also serve in a large crystal of rigid molecules, whose sum over many modes averages their noise away.
	secondOrder = stencil{{0.25, 24}, {-0.25, -24}}
)

// hessian is that of βU. It commutes with the lattice's translations, and is held as its rows for the first primitive cell.
type hessian struct {
	chart *modes.Chart
	rows  *mat.Dense
	// symmetric is set if it commutes with the point group too.
	symmetric bool
}

// differences says how a Hessian is found from the forces.
type differences struct {
	chart      *modes.Chart
	beta       float64
	newSurface func() *modes.Surface
	parallel   modes.Parallel
	stencil    stencil
	// bySymmetry moves only the molecules of the asymmetric unit, if the energy proves to have the symmetry of the sites.
	bySymmetry bool
	progress   func(done, total int) // may be nil

	surfaces []*modes.Surface // of each worker
}

func newDifferences(c *modes.Chart, beta float64, newEnergy func() modes.Energy, parallel modes.Parallel) *differences {
	return &differences{chart: c, beta: beta, newSurface: func() *modes.Surface { return c.NewSurface(newEnergy()) }, parallel: parallel, stencil: fourthOrder}
}

// Hessian returns the rows, for the first primitive cell, of the Hessian of βU at the coordinates x. It has also the
// curvature that the measure gives a rotor, so that it is definite where one turns freely. It gives up once ctx is cancelled.
func Hessian(ctx context.Context, c *modes.Chart, beta float64, x []float64, newEnergy func() modes.Energy, parallel modes.Parallel) (*mat.Dense, error) {
	d := newDifferences(c, beta, newEnergy, parallel)
	d.bySymmetry = true
	h, err := d.at(ctx, x)
	if err != nil {
		return nil, err
	}
	h.confineRotors(1)
	return h.rows, nil
}

func (d *differences) at(ctx context.Context, x []float64) (hessian, error) {
	c := d.chart
	if err := modes.CheckHessianSize(c.Size(), c.Width); err != nil {
		return hessian{}, tooLarge{err}
	}
	h, moved, mates := hessian{chart: c, rows: mat.NewDense(c.Width, c.Size(), nil)}, c.Group.Basis, map[int]int{}
	if d.bySymmetry {
		moved = nil
		for _, orbit := range c.Group.Orbits() {
			moved = append(moved, c.Group.Basis[orbit[0]])
			for _, b := range orbit[1:] {
				mates[c.Group.Basis[b]] = moved[len(moved)-1]
			}
		}
	}
	probes, others := d.probes(h.rows, moved), slices.Sorted(maps.Keys(mates))
	// Each molecule outside the asymmetric unit is moved once, in a general direction, to check the rows that symmetry gives it.
	direction, checks := []float64{0.48, 0.6, 0.64}, linalg.Table[float64](len(others), c.Size())
	for k, i := range others {
		probes = append(probes, d.stencil.along(i, direction, c.Bodies[i].Strides()[0].Difference, checks[k]))
	}
	if err := d.run(ctx, x, probes); err != nil {
		return h, err
	}
	h.symmetric = d.bySymmetry
	for k, i := range others {
		c.CarryRows(h.rows, 1, c.Group.Carrying(mates[i], i), mates[i], h.rows)
		h.symmetric = h.symmetric && h.predicts(i, direction, checks[k])
	}
	if h.symmetric || len(others) == 0 {
		return h, ctx.Err()
	}
	for _, i := range others {
		h.rows.Slice(c.Offsets[i], c.Offsets[i]+c.Bodies[i].Width, 0, c.Size()).(*mat.Dense).Zero()
	}
	return h, d.run(ctx, x, d.probes(h.rows, others))
}

// probes returns, for each row of some molecules, the probes that add up to it.
func (d *differences) probes(rows *mat.Dense, molecules []int) (probes [][]modes.Probe) {
	for _, i := range molecules {
		b := &d.chart.Bodies[i]
		for a, stride := range b.Strides() {
			terms := d.stencil
			if k := a - 3 - b.Angles; k >= 0 && b.Angles == 3 && (b.Inner.Kinds[k] == inner.Length || b.Inner.Kinds[k] == inner.Bend) {
				terms = nearlyHarmonic
			}
			probes = append(probes, terms.along(i, linalg.Unit(a+1, a), stride.Difference, rows.RawRowView(d.chart.Offsets[i]+a)))
		}
	}
	return probes
}

func (s stencil) along(molecule int, direction []float64, stride float64, sum []float64) (probes []modes.Probe) {
	for _, term := range s {
		step := floats.ScaleTo(make([]float64, len(direction)), term.steps*stride, direction)
		probes = append(probes, modes.Probe{Molecule: molecule, Step: step, Weight: term.weight / (12 * stride), Sum: sum})
	}
	return probes
}

// run deals the probes out, 16 at a time. With the longer stencils first, no row is shared by two workers.
func (d *differences) run(ctx context.Context, x []float64, probes [][]modes.Probe) error {
	slices.SortStableFunc(probes, func(a, b []modes.Probe) int { return len(b) - len(a) })
	batches := slices.Collect(slices.Chunk(slices.Concat(probes...), physics.Lanes))
	if missing := len(batches) - len(d.surfaces); missing > 0 {
		d.surfaces = append(d.surfaces, make([]*modes.Surface, missing)...)
	}
	var done atomic.Int64
	d.parallel(len(batches), func(worker, i int) {
		if ctx.Err() != nil {
			return
		}
		if d.surfaces[worker] == nil {
			d.surfaces[worker] = d.newSurface()
		}
		if d.surfaces[worker].Differences(x, d.beta, batches[i]); d.progress != nil {
			d.progress(int(done.Add(1)), len(batches))
		}
	})
	return ctx.Err()
}

// predicts reports whether the rows give the forces on the centres that were found when one molecule moved along a direction.
func (h hessian) predicts(molecule int, direction, found []float64) bool {
	const tolerance = 0.002 // of the largest, which is ten times the noise
	var miss, largest float64
	for _, first := range h.chart.Offsets {
		for k := first; k < first+3; k++ {
			var predicted float64
			for a, share := range direction {
				predicted += share * h.rows.At(h.chart.Offsets[molecule]+a, k)
			}
			miss, largest = max(miss, math.Abs(predicted-found[k])), max(largest, math.Abs(found[k]))
		}
	}
	return miss <= tolerance*largest
}

// confineRotors adds the curvature that the measure gives a rotor, times a scale, and reports whether there are any.
func (h hessian) confineRotors(scale float64) (found bool) {
	for _, i := range h.chart.Group.Basis {
		b := &h.chart.Bodies[i]
		for k := range b.Width - 3 - b.Angles {
			if at, curvature := h.chart.Offsets[i]+3+b.Angles+k, b.Inner.Confinement(k); curvature > 0 {
				h.rows.Set(at, at, h.rows.At(at, at)+scale*curvature)
				found = true
			}
		}
	}
	return found
}

// eachStar calls visit for one of each set of equivalent waves, with the number in that set.
func (h hessian) eachStar(ctx context.Context, parallel modes.Parallel, visit func(wave, count int)) error {
	counts := slices.Repeat([]int{1}, len(h.chart.Waves))
	if h.symmetric {
		counts = h.chart.Stars()
	}
	parallel(len(counts), func(_, wave int) {
		if counts[wave] > 0 && ctx.Err() == nil {
			visit(wave, counts[wave])
		}
	})
	return ctx.Err()
}

// logDet returns the logarithm of the determinant without the translations of the whole. It is NaN if there are unstable waves.
func (h hessian) logDet(ctx context.Context, parallel modes.Parallel) (sum float64, unstable []int, _ error) {
	parts := make([]float64, len(h.chart.Waves))
	err := h.eachStar(ctx, parallel, func(wave, count int) {
		parts[wave] = math.NaN()
		if factor := linalg.FactoriseQuickly(ctx, h.chart.Block(h.rows, wave, 1)); factor != nil {
			parts[wave] = float64(count) * factor.LogDet()
		}
	})
	for wave, part := range parts {
		if sum += part; math.IsNaN(part) {
			unstable = append(unstable, wave)
		}
	}
	return sum, unstable, err
}

// definite returns the Cholesky factor of one wave's block of a Hessian of U. It adds at least so many times the scales to the diagonal,
// and more until the block is positive definite. A coordinate's scale is the curvature at which its unit of [unitsOf] costs half a kJ/mol.
func (h hessian) definite(ctx context.Context, wave int, least float64) (factor *linalg.Cholesky, scales []float64) {
	const translations = 1e4 // kJ/mol/nm², as stiff as a molecule's own, so that they pass for no soft mode
	for _, unit := range slices.Repeat(unitsOf(h.chart)[:h.chart.Width], len(h.chart.Waves[wave])) {
		scales = append(scales, 1/(unit*unit))
	}
	factor, _ = linalg.Definite(ctx, h.chart.Block(h.rows, wave, translations), scales, least)
	return factor, scales
}

// freeEnergy returns βA of the harmonic crystal about the coordinates x, from βU there and the determinant of its Hessian.
func freeEnergy(c *modes.Chart, x []float64, u, logDet float64) float64 {
	return u + c.Measure(x) + logDet/2 + c.Convention()
}

// tooLarge is the error of a Hessian that would not fit in the memory.
type tooLarge struct{ error }
