package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// family is the solution of the MBAR equations for states whose reduced energies differ by multiples β of one energy.
type family struct {
	betas    []float64 // rising
	series   []Series
	links    []link // between each state and the next
	blocks   []blocks
	energies []float64 // of all states in turn, less offset
	offset   float64   // keeps exponents small
	free     []float64 // of each state, for those energies

	// At the current free energies: ln Σ_k N_k e^(f_k − u_k) for each frame, and each term's share of that sum.
	mixture []float64
	shares  *mat.Dense
	hessian mat.Cholesky // of the objective, without the first state, whose free energy is fixed
}

func (l *family) add(beta float64, energies Series) {
	l.betas, l.series = append(l.betas, beta), append(l.series, energies)
	l.energies, l.blocks = append(l.energies, energies.Values...), append(l.blocks, newBlocks(energies))
}

func (l *family) frames(state int) float64 { return float64(len(l.series[state].Values)) }

// join applies BAR between each state and the next. With an error it returns the first state of the pair.
func (l *family) join(offset float64) (int, error) {
	l.offset, l.free = offset, make([]float64, len(l.betas))
	floats.AddConst(-offset, l.energies)
	for k := range l.betas[1:] {
		joint, err := newLink(l.work(k, k+1), l.work(k+1, k))
		if err != nil {
			return k, err
		}
		l.links, l.free[k+1] = append(l.links, joint), l.free[k]+joint.value
	}
	return 0, nil
}

func (l *family) work(from, to int) Series {
	work := slices.Clone(l.series[from].Values)
	floats.AddConst(-l.offset, work)
	floats.Scale(l.betas[to]-l.betas[from], work)
	return l.series[from].with(work)
}

// solve minimises the convex function Σ_n mixture_n − Σ_k N_k f_k by Newton's method, starting from BAR's values.
// It reports whether that converged.
func (l *family) solve() bool {
	l.mixture, l.shares = make([]float64, len(l.energies)), mat.NewDense(len(l.energies), len(l.betas), nil)
	gradient := l.mix()
	for range 100 {
		if !l.factorize() {
			break
		}
		size := floats.Norm(gradient, 2)
		if size < 1e-10*float64(len(l.energies)) {
			return true
		}
		start, step := slices.Clone(l.free), l.divide(gradient)
		for length := 1.0; length > 1e-12; length /= 2 {
			floats.AddScaledTo(l.free, start, -length, step)
			if gradient = l.mix(); floats.Norm(gradient, 2) < size {
				break
			}
		}
	}
	return false
}

// mix updates mixture and shares, and returns the objective's gradient.
func (l *family) mix() []float64 {
	gradient, prior := make([]float64, len(l.betas)), slices.Clone(l.free)
	for k := range l.betas {
		gradient[k], prior[k] = -l.frames(k), prior[k]+math.Log(l.frames(k))
	}
	for n, energy := range l.energies {
		row := floats.AddScaledTo(l.shares.RawRowView(n), prior, -energy, l.betas)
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
func (l *family) products() *mat.SymDense {
	size := len(l.betas)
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

func (l *family) factorize() bool {
	p := l.products()
	h := mat.NewSymDense(len(l.betas)-1, nil)
	for j := 1; j < len(l.betas); j++ {
		// States that share no frame make the Hessian singular. The ridge leaves them at BAR's value.
		diagonal := 1e-10 * float64(len(l.energies))
		for k := range l.betas {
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

// divide applies the inverse Hessian to one number per state.
func (l *family) divide(v []float64) []float64 {
	x := make([]float64, len(v))
	// The only possible error is about the condition number, which the ridge bounds.
	_ = l.hessian.SolveVecTo(mat.NewVecDense(len(v)-1, x[1:]), mat.NewVecDense(len(v)-1, v[1:]))
	return x
}

// workTo returns the work of taking each frame from the mixture of all states to one β.
func (l *family) workTo(beta float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(l.energies)), l.mixture, beta, l.energies)
}

// errorOf returns the error of a result that changes by direct[n] when frame n counts once more and the states'
// free energies are held. To that it adds the change through those free energies, by one Newton step.
func (l *family) errorOf(direct []float64) float64 {
	pull := make([]float64, len(l.betas))
	for n, d := range direct {
		floats.AddScaled(pull, d, l.shares.RawRowView(n))
	}
	response := l.divide(pull)
	var total spread
	first := 0
	for _, cut := range l.blocks {
		influence := make([]float64, len(cut.of))
		for i := range influence {
			influence[i] = direct[first+i] + floats.Dot(response, l.shares.RawRowView(first+i))
		}
		total, first = total.plus(cut.spreadOfSum(influence)), first+len(influence)
	}
	return total.errorBar()
}

// addEnd adds the free energy at β, with a sign, to an estimate, and each frame's direct effect on it to direct. It returns the work to β.
func (l *family) addEnd(e *Estimate, direct []float64, sign, beta float64) []float64 {
	work := l.workTo(beta)
	weights, best := Weights(work), floats.MinIdx(work)
	e.Value += sign * (work[best] + math.Log(weights[best]) + beta*l.offset)
	e.ESS = ESS(work)
	floats.AddScaled(direct, -sign, weights)
	return work
}

// mean returns the mean at β of one value for each frame.
func (l *family) mean(beta float64, values []float64) Measure {
	direct := Weights(l.workTo(beta))
	mean := floats.Dot(direct, values)
	for n, value := range values {
		direct[n] *= value - mean
	}
	return Measure{mean, l.errorOf(direct)}
}
