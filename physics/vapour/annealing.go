package vapour

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// A population of molecules is drawn from the reference, and annealed to the true density at the hottest temperature: its states are
// reference · exp(−λw). It is then cooled. The product of the mean weights is an unbiased estimate of the integral (Del Moral, Doucet and
// Jasra, J. R. Stat. Soc. B 68, 411, 2006). A first population chooses the states and the steps, and the scatter of the others gives the error.

// walker is one molecule of a population.
type walker struct {
	well int
	// y holds the torsions, and then the Gaussian's z. The gradient is that of w.
	y, gradient []float64
	// w is −ln of the true density, not normalised, over the reference's. The mean of energy is that of U.
	w, energy float64
}

// rung is one state on the way.
type rung struct {
	lambda, temperature float64
	// step is that of the hybrid Monte Carlo there. It is zero if the walkers are only reweighted.
	step float64
}

// population is independent of all others.
type population struct {
	*reference
	*surface
	random      *rand.Rand
	now         rung
	walkers     []walker
	logWeights  []float64
	logIntegral float64
	evaluations int
	q, shares   []float64
	// logIntegrals and energies hold the results by temperature.
	logIntegrals, energies map[float64]float64
}

func (r *reference) newPopulation(temperature float64, seed uint64, index int) *population {
	p := &population{
		reference: r, surface: newSurface(r.field), random: random.New(seed, 1, uint64(index)), now: rung{temperature: temperature},
		q: make([]float64, len(r.chart.Kinds)), shares: make([]float64, len(r.wells)), logIntegrals: map[float64]float64{}, energies: map[float64]float64{},
	}
	for range 48 + 8*len(r.torsions) {
		a := walker{well: p.drawWell(), y: make([]float64, len(p.q))}
		for k := range a.y {
			if a.y[k] = p.random.NormFloat64(); k < len(r.torsions) {
				a.y[k] = r.torsions[k].draw(p.random)
			}
		}
		p.walkers = append(p.walkers, p.weigh(a))
	}
	p.logWeights = make([]float64, len(p.walkers))
	return p
}

func (p *population) drawWell() int {
	for k, w := range p.wells {
		p.shares[k] = w.weight
	}
	return choose(p.shares, p.random.Float64())
}

// weigh returns the walker with its w, gradient and energy at the present temperature.
func (p *population) weigh(a walker) walker {
	soft, kT, own := len(p.torsions), physics.Boltzmann*p.now.temperature, p.wells[a.well]
	z, stiff := a.y[soft:], p.q[soft:]
	p.evaluations++
	copy(p.q, a.y)
	blas64.Trmv(blas.NoTrans, own.root, blas64.Vector{N: len(z), Inc: 1, Data: stiff})
	floats.AddScaledTo(stiff, own.centre, math.Sqrt(kT), stiff)
	a.w, a.energy, a.gradient = math.Inf(1), 0, make([]float64, len(a.y))
	if !p.chart.Decode(p.q, p.x) || !p.labellings.Keeps(p.x) {
		return a
	}
	energy := p.evaluate()
	if math.IsNaN(energy - energy) {
		return a
	}
	a.w = energy/kT + p.chart.Pull(p.q, p.x, p.forces, 1/kT, a.gradient) + p.claim(p.q, a.well, a.gradient, p.shares)
	a.w += math.Log(own.weight) - floats.Dot(z, z)/2 - own.logDet - float64(len(z))/2*math.Log(2*math.Pi*kT)
	for k := range soft {
		logDensity, slope := p.torsions[k].at(a.y[k])
		a.w, a.gradient[k] = a.w+logDensity, a.gradient[k]+slope
	}
	byZ := a.gradient[soft:]
	blas64.Trmv(blas.Trans, own.root, blas64.Vector{N: len(z), Inc: 1, Data: byZ})
	floats.Scale(math.Sqrt(kT), byZ)
	// The mean of z times this gradient is the number of modes. Taking it out leaves no noise in a harmonic molecule.
	a.energy = energy + kT*(float64(len(z))-floats.Dot(z, byZ))/2
	floats.Sub(byZ, z)
	return a
}

// accept is Metropolis's test of a proposal that keeps the reference.
func (p *population) accept(a *walker, proposed walker, more float64) bool {
	accepted := p.random.ExpFloat64() > p.now.lambda*(proposed.w-a.w)+more
	if accepted {
		*a = proposed
	}
	return accepted
}

// glide is a move of hybrid Monte Carlo, with the Gaussian's own motion as an exact rotation.
func (p *population) glide(a *walker) bool {
	const steps = 3
	soft, step := len(p.torsions), p.now.step*(0.6+0.8*p.random.Float64())
	swing := 0.2 * math.Sqrt(p.now.temperature/300) // of a torsion, in radians
	b, momenta := *a, make([]float64, len(a.y))
	for k := range momenta {
		momenta[k] = p.random.NormFloat64()
	}
	rest := func() float64 {
		sum := (floats.Dot(momenta, momenta) + floats.Dot(b.y[soft:], b.y[soft:])) / 2
		for k := range soft {
			logDensity, _ := p.torsions[k].at(b.y[k])
			sum -= logDensity
		}
		return sum
	}
	kick := func() {
		floats.AddScaled(momenta[soft:], -step/2*p.now.lambda, b.gradient[soft:])
		for k := range soft {
			_, slope := p.torsions[k].at(b.y[k])
			momenta[k] += step / 2 * swing * (slope - p.now.lambda*b.gradient[k])
		}
	}
	before := rest()
	sin, cos := math.Sincos(step)
	b.y = slices.Clone(b.y)
	for range steps {
		kick()
		floats.AddScaled(b.y[:soft], step*swing, momenta[:soft])
		for k := soft; k < len(b.y); k++ {
			b.y[k], momenta[k] = cos*b.y[k]+sin*momenta[k], cos*momenta[k]-sin*b.y[k]
		}
		if b = p.weigh(b); math.IsInf(b.w, 0) {
			return false
		}
		kick()
	}
	return p.accept(a, b, rest()-before)
}

// move resamples the walkers and lets each glide, draw a few torsions anew, and try another well. It returns the share of the glides that were accepted.
func (p *population) move() (accepted float64) {
	const mostJumps = 3
	n, shares, offset := float64(len(p.walkers)), p.normalised(), p.random.Float64()
	before := slices.Clone(p.walkers)
	for i := range p.walkers {
		a := &p.walkers[i]
		*a, p.logWeights[i] = before[choose(shares, (float64(i)+offset)/n)], 0
		for range min(mostJumps, len(p.torsions)) {
			b, k := walker{well: a.well, y: slices.Clone(a.y)}, p.random.IntN(len(p.torsions))
			b.y[k] = p.torsions[k].draw(p.random)
			p.accept(a, p.weigh(b), 0)
		}
		if other := p.drawWell(); other != a.well {
			p.accept(a, p.weigh(walker{well: other, y: a.y}), 0)
		}
		if p.glide(a) {
			accepted += 1 / n
		}
	}
	return accepted
}

func (p *population) normalised() []float64 {
	shares, sum := make([]float64, len(p.walkers)), floats.LogSumExp(p.logWeights)
	for i, logWeight := range p.logWeights {
		shares[i] = math.Exp(logWeight - sum)
	}
	return shares
}

// reach takes the population to a rung, and notes the results there.
func (p *population) reach(next rung) (accepted float64) {
	last, before := p.now, floats.LogSumExp(p.logWeights)
	p.now = next
	for i, a := range p.walkers {
		if next.temperature != last.temperature {
			p.walkers[i] = p.weigh(a)
		}
		if p.logWeights[i] += last.lambda*a.w - next.lambda*p.walkers[i].w; math.IsNaN(p.logWeights[i]) {
			p.logWeights[i] = math.Inf(-1)
		}
	}
	if p.logIntegral += floats.LogSumExp(p.logWeights) - before; next.step > 0 {
		accepted = p.move()
	}
	p.logIntegrals[next.temperature], p.energies[next.temperature] = p.logIntegral, 0
	for i, share := range p.normalised() {
		p.energies[next.temperature] += share * p.walkers[i].energy
	}
	return accepted
}

// pioneer goes through the temperatures, which fall, and returns the rungs that it took.
func (p *population) pioneer(ctx context.Context, temperatures []float64) (rungs []rung) {
	const kept, cooling, mostRungs = 0.8, 0.85, 200
	step := 0.5
	climb := func(next rung, moves bool) {
		if moves {
			next.step = step
			step = min(0.6, step*math.Exp(p.reach(next)-0.7))
		} else {
			p.reach(next)
		}
		rungs = append(rungs, next)
	}
	for p.now.lambda < 1 && ctx.Err() == nil {
		works, rise := make([]float64, len(p.walkers)), 1-p.now.lambda
		share := func(rise float64) float64 {
			for i, a := range p.walkers {
				works[i] = rise * a.w
			}
			return estimate.ESS(works)
		}
		for least := kept * share(1e-12); share(rise) < least && rise > 1e-9 && len(rungs) < mostRungs; {
			rise *= 0.8
		}
		climb(rung{lambda: min(1, p.now.lambda+rise*(1+1e-12)), temperature: temperatures[0]}, true)
	}
	moved := temperatures[0]
	for _, t := range temperatures[1:] {
		for p.now.temperature > t && ctx.Err() == nil {
			next := max(t, cooling*moved)
			moves := next < (1+cooling)/2*moved
			if climb(rung{lambda: 1, temperature: next}, moves); moves {
				moved = next
			}
		}
	}
	return rungs
}

// anneal returns −kB T ln of the integral over all labellings, in nm for each coordinate, with the mean energy.
func (r *reference) anneal(ctx context.Context, o Options) (gas Gas, _ error) {
	const fewest, leastEvaluations = 8, 30_000
	// A ranking waits for this, so the default error gets about ten seconds for a drug. Many puckers can make the error fall very slowly.
	mostEvaluations := int(min(2_500/(o.Error*o.Error), 1e9))
	falling := slices.Compact(slices.Sorted(slices.Values(o.Temperatures)))
	slices.Reverse(falling)
	rungs := r.newPopulation(falling[0], o.Seed, 0).pioneer(ctx, falling)
	var done []*population
	for evaluations := 0; ; {
		more := make([]*population, max(fewest, len(done)/2))
		o.Parallel(len(more), func(_, i int) {
			more[i] = r.newPopulation(falling[0], o.Seed, 1+len(done)+i)
			for k := 0; k < len(rungs) && ctx.Err() == nil; k++ {
				more[i].reach(rungs[k])
			}
			more[i].walkers, more[i].surface = nil, nil
		})
		if ctx.Err() != nil {
			return Gas{}, ctx.Err()
		}
		for _, p := range more {
			done, evaluations = append(done, p), evaluations+p.evaluations
		}
		var worst float64
		gas = Gas{Warnings: r.warnings}
		for _, t := range o.Temperatures {
			gas.States = append(gas.States, pool(done, t))
			worst = max(worst, gas.States[len(gas.States)-1].Free.Error*physics.Beta(t))
		}
		if o.Progress != nil && worst >= 0 {
			needed := min(float64(evaluations)*worst*worst/(o.Error*o.Error), float64(mostEvaluations))
			o.Progress(evaluations, max(evaluations, leastEvaluations, int(needed)))
		}
		switch {
		case math.IsNaN(worst):
			return Gas{}, fmt.Errorf("no conformer of %s has a finite energy", r.name)
		case worst <= o.Error && evaluations >= leastEvaluations:
			return gas, nil
		case evaluations >= max(leastEvaluations, mostEvaluations):
			gas.Warnings = gas.Warnings.With(warning.New(warning.Vapour, "the free energy of isolated %s is known only to %.2g kB T, where %g was asked for; a smaller error of the node vapour buys more sampling", r.name, worst, o.Error))
			return gas, nil
		}
	}
}

// pool averages the populations' integrals, and their energies weighted by those.
func pool(all []*population, temperature float64) State {
	n := float64(len(all))
	ratios, energies := make([]float64, len(all)), make([]float64, len(all))
	for i, p := range all {
		ratios[i], energies[i] = p.logIntegrals[temperature], p.energies[temperature]
	}
	logMean := floats.LogSumExp(ratios) - math.Log(n)
	for i := range ratios {
		ratios[i] = math.Exp(ratios[i] - logMean)
	}
	energy := stat.Mean(energies, ratios)
	for i := range energies {
		energies[i] = ratios[i] * (energies[i] - energy)
	}
	kT, twice := physics.Boltzmann*temperature, distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(distuv.UnitNormal.CDF(2))/math.Sqrt(n)
	return State{temperature, estimate.Measure{Value: -kT * logMean, Error: kT * twice * stat.StdDev(ratios, nil)}, estimate.Measure{Value: energy, Error: twice * stat.StdDev(energies, nil)}}
}
