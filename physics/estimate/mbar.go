package estimate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics"
)

// Rung holds the potential energies, in kJ/mol, sampled at one temperature, in K.
type Rung struct {
	Temperature float64
	Energies    Series
}

// Ladder is the solution of the MBAR equations for one system at several temperatures.
type Ladder struct {
	rungs    []Rung // hottest first
	links    []link // between each rung and the next
	blocks   []blocks
	energies []float64 // of all rungs in turn, less offset
	offset   float64   // keeps exponents small
	free     []float64 // of each rung, for those energies

	// At the current free energies: ln Σ_k N_k e^(f_k − u_k) for each frame, and each term's share of that sum.
	mixture []float64
	shares  *mat.Dense
	hessian mat.Cholesky // of the objective, without the first rung, whose free energy is fixed
}

// MBAR solves the multistate Bennett equations for two or more rungs, given in any order.
func MBAR(rungs []Rung) (*Ladder, error) {
	l := &Ladder{rungs: slices.Clone(rungs), free: make([]float64, len(rungs))}
	slices.SortFunc(l.rungs, func(a, b Rung) int { return cmp.Compare(b.Temperature, a.Temperature) })
	if err := l.check(); err != nil {
		return nil, fmt.Errorf("MBAR: %w", err)
	}
	for _, r := range l.rungs {
		l.energies = append(l.energies, r.Energies.Values...)
		l.blocks = append(l.blocks, newBlocks(r.Energies))
	}
	l.offset = finiteMean(l.energies)
	floats.AddConst(-l.offset, l.energies)
	for k, cold := range l.rungs[1:] {
		hot := l.rungs[k]
		joint, err := newLink(l.work(hot, cold), l.work(cold, hot))
		if err != nil {
			return nil, fmt.Errorf("MBAR, between %.4g and %.4g K: %w", hot.Temperature, cold.Temperature, err)
		}
		l.links, l.free[k+1] = append(l.links, joint), l.free[k]+joint.value
	}
	if err := l.solve(); err != nil {
		return nil, err
	}
	return l, nil
}

func (l *Ladder) check() error {
	if len(l.rungs) < 2 {
		return fmt.Errorf("a ladder needs at least 2 temperatures, and this has %d", len(l.rungs))
	}
	for k, r := range l.rungs {
		if err := checkTemperature(r.Temperature); err != nil {
			return err
		}
		if k > 0 && r.Temperature == l.rungs[k-1].Temperature {
			return fmt.Errorf("two rungs are at %g K", r.Temperature)
		}
		if err := r.Energies.checkFinite(); err != nil {
			return fmt.Errorf("energies at %.4g K: %w", r.Temperature, err)
		}
	}
	return nil
}

func checkTemperature(t float64) error {
	if !(t > 0) || math.IsInf(t, 1) {
		return fmt.Errorf("the temperature %g K is not a positive number", t)
	}
	return nil
}

func (r Rung) frames() float64 { return float64(len(r.Energies.Values)) }

func (l *Ladder) work(from, to Rung) Series {
	work := slices.Clone(from.Energies.Values)
	floats.AddConst(-l.offset, work)
	floats.Scale(physics.Beta(to.Temperature)-physics.Beta(from.Temperature), work)
	return from.Energies.with(work)
}

// solve minimises the convex function Σ_n mixture_n − Σ_k N_k f_k by Newton's method, starting from BAR's values.
func (l *Ladder) solve() error {
	l.mixture, l.shares = make([]float64, len(l.energies)), mat.NewDense(len(l.energies), len(l.rungs), nil)
	gradient := l.mix()
	for range 100 {
		if !l.factorize() {
			break
		}
		size := floats.Norm(gradient, 2)
		if size < 1e-10*float64(len(l.energies)) {
			return nil
		}
		start, step := slices.Clone(l.free), l.divide(gradient)
		for length := 1.0; length > 1e-12; length /= 2 {
			floats.AddScaledTo(l.free, start, -length, step)
			if gradient = l.mix(); floats.Norm(gradient, 2) < size {
				break
			}
		}
	}
	return errors.New("MBAR did not converge: check that all rungs hold the same crystal, and add rungs between those far apart")
}

// mix updates mixture and shares, and returns the objective's gradient.
func (l *Ladder) mix() []float64 {
	gradient, prior, betas := make([]float64, len(l.rungs)), slices.Clone(l.free), make([]float64, len(l.rungs))
	for k, r := range l.rungs {
		gradient[k], prior[k], betas[k] = -r.frames(), prior[k]+math.Log(r.frames()), physics.Beta(r.Temperature)
	}
	for n, energy := range l.energies {
		row := floats.AddScaledTo(l.shares.RawRowView(n), prior, -energy, betas)
		top := floats.Max(row)
		for k := range row {
			row[k] = math.Exp(row[k] - top)
		}
		sum := floats.Sum(row)
		floats.Scale(1/sum, row)
		floats.Add(gradient, row)
		l.mixture[n] = top + math.Log(sum)
	}
	return gradient
}

// products returns Σ_n share_nj share_nk.
func (l *Ladder) products() *mat.SymDense {
	size := len(l.rungs)
	p := mat.NewSymDense(size, nil)
	upper := p.RawSymmetric().Data
	for n := range l.energies {
		row := l.shares.RawRowView(n)
		for j, share := range row {
			if share > 1e-100 { // spares the processor denormal numbers
				floats.AddScaled(upper[j*size+j:(j+1)*size], share, row[j:])
			}
		}
	}
	return p
}

func (l *Ladder) factorize() bool {
	p := l.products()
	h := mat.NewSymDense(len(l.rungs)-1, nil)
	for j := 1; j < len(l.rungs); j++ {
		// Rungs that share no frame make the Hessian singular. The ridge leaves them at BAR's value.
		diagonal := 1e-10 * float64(len(l.energies))
		for k := range l.rungs {
			if k != j {
				diagonal += p.At(j, k)
			}
			if k > j {
				h.SetSym(j-1, k-1, -p.At(j, k))
			}
		}
		h.SetSym(j-1, j-1, diagonal)
	}
	return l.hessian.Factorize(h)
}

// divide applies the inverse Hessian to one number per rung.
func (l *Ladder) divide(v []float64) []float64 {
	x := make([]float64, len(v))
	// The only possible error is about the condition number, which the ridge bounds.
	_ = l.hessian.SolveVecTo(mat.NewVecDense(len(v)-1, x[1:]), mat.NewVecDense(len(v)-1, v[1:]))
	return x
}
