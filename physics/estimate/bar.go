package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/physics/warning"
)

// BAR returns Bennett's acceptance-ratio estimate of f₁ − f₀. Forward is the work of taking frames of state 0
// to state 1, and backward that of taking frames of state 1 to state 0, so that for a perfect map they
// are ΔF and −ΔF. The error is that of the block bootstrap, to first order and with unlimited resamples.
// See Bennett, J. Comput. Phys. 22, 245 (1976).
func BAR(forward, backward Series) (Estimate, error) {
	if err := forward.checkWork(); err != nil {
		return Estimate{}, fmt.Errorf("BAR, forward work: %w", err)
	}
	if err := backward.checkWork(); err != nil {
		return Estimate{}, fmt.Errorf("BAR, backward work: %w", err)
	}
	l, err := newLink(forward, backward)
	if err != nil {
		return Estimate{}, err
	}
	e := Estimate{Value: l.value, Error: l.gap, Frames: len(forward.Values) + len(backward.Values), Overlap: l.overlap()}
	if l.gap == 0 {
		e.Error = l.blocks[0].spreadOfSum(l.accepted[0]).plus(l.blocks[1].spreadOfSum(l.accepted[1])).errorBar() / l.shared
	}
	target := slices.Clone(l.accepted[0])
	for _, p := range l.accepted[1] {
		target = append(target, 1-p)
	}
	total := floats.Sum(target)
	e.ESS = total * total / floats.Dot(target, target) / float64(e.Frames)
	if l.poor() {
		e.warn(warning.New(warning.PoorOverlap, "poor overlap: forward and backward work share %s; "+
			"train the flow longer, use more frames, or bring the two states closer", l.describe()))
	}
	e.warn(blockWarnings(l.blocks[:]...))
	return e, nil
}

// link is the solution of Bennett's equation between two states.
type link struct {
	value float64
	// accepted is, for the frames of each state, the probability that they came from the other.
	accepted [2][]float64
	blocks   [2]blocks
	// shared is Σ p(1−p) over all frames: the number that both states can claim.
	shared float64
	// gap is zero unless the states share no frame. Then it is the distance to the farther of
	// the bounds −⟨backward⟩ ≤ ΔF ≤ ⟨forward⟩, which are all that the data say.
	gap float64
}

func newLink(forward, backward Series) (link, error) {
	shift := math.Log(float64(len(forward.Values)) / float64(len(backward.Values)))
	root, err := solveBennett(forward.Values, backward.Values)
	if err != nil {
		return link{}, err
	}
	l := link{value: root + shift}
	for side, s := range [2]Series{forward, backward} {
		p, sign := make([]float64, len(s.Values)), float64(1-2*side)
		for i, w := range s.Values {
			p[i] = 1 / (1 + math.Exp(w-sign*root))
			l.shared += p[i] * (1 - p[i])
		}
		l.accepted[side], l.blocks[side] = p, newBlocks(s.with(p))
	}
	if l.shared < 1 {
		l.gap = max(1, math.Abs(finiteMean(forward.Values)-l.value), math.Abs(finiteMean(backward.Values)+l.value))
	}
	return l, nil
}

// overlap runs from 0 to ½, as the off-diagonal element of a two-state overlap matrix does.
func (l link) overlap() float64 {
	return l.shared * (1/float64(len(l.accepted[0])) + 1/float64(len(l.accepted[1]))) / 2
}

func (l link) independent() float64 {
	return l.shared / max(l.blocks[0].inefficiency, l.blocks[1].inefficiency)
}

// solveBennett finds c with Σ fermi(forward − c) = Σ fermi(backward + c). It works on the logarithms of the
// two sums, whose difference keeps a slope even where the states lie thousands of kB·T apart.
func solveBennett(forward, backward []float64) (float64, error) {
	c := (floats.Min(forward) - floats.Min(backward)) / 2
	low, high := math.Inf(-1), math.Inf(1)
	for reach := 16.0; reach < 1e100; reach *= 2 {
		f, df := logFermiSum(forward, c)
		b, db := logFermiSum(backward, -c)
		if math.Abs(f-b) < 1e-11 || high-low < 1e-13*math.Abs(c) {
			return c, nil
		}
		if f < b {
			low = c
		} else {
			high = c
		}
		if c += max(-reach, min(reach, (b-f)/(df+db))); c <= low || c >= high {
			c = (low + high) / 2
		}
		if math.IsNaN(c) || math.IsInf(c, 0) {
			break
		}
	}
	return 0, errors.New("BAR did not converge: the works are too large to compare; check the frames and the flow")
}

// logFermiSum returns ln Σ 1/(1 + e^(w−c)) and its derivative by c.
func logFermiSum(work []float64, c float64) (value, slope float64) {
	scale := max(0, floats.Min(work)-c)
	one := math.Exp(-scale)
	var sum, derivative float64
	for _, w := range work {
		p := 1 / (one + math.Exp(w-c-scale))
		sum, derivative = sum+p, derivative+p*(1-p*one)
	}
	return math.Log(sum) - scale, derivative / sum
}

func finiteMean(values []float64) float64 {
	var sum, count float64
	for _, x := range values {
		if !math.IsInf(x, 0) {
			sum, count = sum+x, count+1
		}
	}
	return sum / count
}
