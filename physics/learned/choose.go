package learned

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/elastic"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
)

// Choose samples the next round's frames, unless they are chosen already. It returns false once the learning is over.
func (l *Learner) Choose(ctx context.Context) (bool, error) {
	forms := l.wanting()
	if len(l.Batches) > l.labelled || len(forms) == 0 {
		return len(l.Batches) > l.labelled, nil
	}
	batches, failures := make([][]Batch, len(forms)), make([]error, len(forms))
	l.Parallel(len(forms), func(_, k int) { batches[k], failures[k] = l.sample(ctx, forms[k]) })
	if err := cmp.Or(failures...); err != nil {
		return false, err
	}
	l.Batches = append(l.Batches, slices.Concat(batches...))
	return true, nil
}

// sample takes a form's pressures in turn. One cell is hotter than any state, so that the states lie well within the fit, and the other is anywhere among them.
func (l *Learner) sample(ctx context.Context, form string) (batches []Batch, err error) {
	const hotter, golden = 1.2, 0.6180339887498949
	const trusted = 2 // rounds, after which the potential chooses the cells
	var own []int
	for k, s := range l.starts {
		if s.System.Name == form {
			own = append(own, k)
		}
	}
	start := own[l.labelled%len(own)]
	stream, primitive := random.New(l.Seed, uint64(l.labelled), uint64(start)), l.starts[start].System
	primitive.Interactions.Learned = l.handle
	if l.labelled >= trusted {
		primitive = settled(ctx, l.starts[start], primitive)
	}
	low, high := l.Temperatures[0], l.Temperatures[1]
	_, share := math.Modf(golden * float64(l.labelled))
	hottest := typicalExpansion(high)
	for c, temperature := range [cellsPerRound]float64{hotter * high, high - share*(high-low)} {
		b := Batch{Start: start, Matrix: l.shapes[start][stream.IntN(len(l.shapes[start]))]}
		system := supercell(primitive, b.Matrix)
		if c == 0 && l.labelled >= trusted {
			if hottest, err = expansion(ctx, system, high, l.starts[start].Pressure, stream.Uint64()); err != nil {
				return nil, err
			}
		}
		strain := hottest.Scale(min(1, temperature/high)).Add(randomStrain(stream))
		b.Cell = strained(system.Cell, strain)
		if b.Positions, b.Left, err = l.pick(ctx, inCell(system, b.Cell), temperature, stream.Uint64()); err != nil {
			return nil, err
		}
		batches = append(batches, b)
	}
	return batches, nil
}

// pick returns the frames of one cell that teach most: where replicas leave the fit, and then those whose energies it knows least.
func (l *Learner) pick(ctx context.Context, system physics.System, temperature float64, seed uint64) (chosen [][]geom.Vec, left int, _ error) {
	inside, leaving, err := explore(ctx, system, temperature, seed)
	if left = len(leaving); err == nil && len(inside) < framesPerCell && !system.Interactions.Learned.IsZero() {
		plain := system
		plain.Interactions.Learned, left = terms.Handle{}, physics.Lanes
		inside, _, err = explore(ctx, plain, temperature, seed)
	}
	if err != nil {
		return nil, 0, err
	} else if len(inside) < framesPerCell {
		return nil, 0, fmt.Errorf("the force field's dynamics of %s blows up at %g K", system.Name, temperature)
	}
	layout := atoms.LayoutOf(system.Table())
	for _, frame := range leaving[:min(len(leaving), framesPerCell/2)] {
		chosen = append(chosen, layout.Positions(frame))
	}
	novelties := make([][]float64, len(inside))
	for k := 0; k < len(inside) && l.fit.factor != nil; k++ {
		novelties[k] = l.fit.novelty(system, layout.Positions(inside[k]))
	}
	for _, k := range mostNovel(novelties, framesPerCell-len(chosen)) {
		chosen = append(chosen, layout.Positions(inside[k]))
	}
	return chosen, left, nil
}

// settled returns the minimum that the potential takes a form's file to, since that is what will be sampled in the end. It need not be
// the one at which the calculator stopped, which is returned if the other is no crystal.
func settled(ctx context.Context, start Start, calculated physics.System) physics.System {
	const denser, farthest = 0.15, 0.3
	given := start.Path[0].placed()
	given.Interactions = calculated.Interactions
	found, err := crystal.Minimum(ctx, given, new(start.Pressure*physics.Bar))
	if err != nil || !sane(found, found.Lattice()) {
		return calculated
	}
	if _, size := strainBetween(calculated.Cell, found.Cell); !(size < farthest && math.Abs(found.Cell.Volume()/calculated.Cell.Volume()-1) < denser) {
		return calculated
	}
	return found
}

// expansion returns the strain from a small crystal's cell to the one that it has at a state, in K and bar. If it does not hold there, that is a typical one.
func expansion(ctx context.Context, system physics.System, temperature, pressure float64, seed uint64) (geom.Mat, error) {
	found, err := elastic.FindCell(ctx, system, elastic.Settings{
		Temperature: temperature, Pressure: pressure * physics.Bar, Timestep: timestep(system), Frames: 160, Stride: 15, Tolerance: 0.005, Rounds: 3, Barostat: true, Seed: seed,
	})
	if err == nil {
		const farthest = 0.15
		if strain, size := strainBetween(system.Cell, found.System.Cell); size < farthest {
			return strain, nil
		}
	}
	return typicalExpansion(temperature), ctx.Err()
}

func typicalExpansion(temperature float64) geom.Mat {
	const perKelvin = 5e-5
	return geom.Identity().Scale(perKelvin * min(temperature, 600))
}

// randomStrain is symmetric, and about as large as a small cell's own fluctuations.
func randomStrain(stream *rand.Rand) (strain geom.Mat) {
	for a := range 3 {
		strain[a][a] = 0.012 * stream.NormFloat64()
		for b := range a {
			strain[a][b] = 0.008 * stream.NormFloat64()
			strain[b][a] = strain[a][b]
		}
	}
	return strain
}

// mostNovel returns the indices of so many vectors: each time the longest, once those before it have been taken out of all.
func mostNovel(vectors [][]float64, count int) (chosen []int) {
	for range min(count, len(vectors)) {
		best, longest := 0, math.Inf(-1)
		for k, v := range vectors {
			if length := floats.Dot(v, v); length > longest && !slices.Contains(chosen, k) {
				best, longest = k, length
			}
		}
		for k, v := range vectors {
			if k != best && longest > 0 {
				floats.AddScaled(v, -floats.Dot(v, vectors[best])/longest, vectors[best])
			}
		}
		chosen = append(chosen, best)
	}
	return chosen
}
