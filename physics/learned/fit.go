package learned

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// mostWeights keeps the two matrices of a fit within 2.3 GB.
const mostWeights = 12000

const scales = len(terms.Scales{})

// Labelled is a configuration with the calculator's answer.
type Labelled struct {
	// System has its molecules, its cell and the plain force field. Positions come molecule by molecule, each whole.
	System    physics.System
	Positions []geom.Vec
	calculator.Result
}

// placed returns the crystal whose sites are the configuration.
func (l Labelled) placed() physics.System {
	return l.System.Around(atoms.LayoutOf(l.System.Table()).Frame(l.System.Table(), l.Positions))
}

// modelled returns the energy, the forces and the atomic virial of a configuration under a system's own interactions.
func modelled(system physics.System, table molecule.Table, positions []geom.Vec) (float64, []geom.Vec, geom.Mat) {
	layout := atoms.LayoutOf(table)
	frame := layout.Frame(table, positions)
	evaluator, frames := system.With(table, frame[:len(table.Of)]).NewEvaluator(), [][]geom.Pose{frame}
	energy, virial, wrenches := []float64{0}, []geom.Mat{{}}, make([]geom.Wrench, len(frame))
	evaluator.Evaluate(frames, energy, [][]geom.Wrench{wrenches})
	evaluator.Virials(frames, energy, virial)
	forces := layout.Forces(wrenches)
	return energy[0], forces, virial[0].Add(layout.AddForces(wrenches, frame, forces))
}

// fit holds the normal equations. Its unknowns are the weights, and then each scale less one.
type fit struct {
	potential terms.Potential
	// gram has a last column for the calculator's values.
	gram   *mat.Dense
	factor *linalg.Cholesky
	solved []float64
}

// newFit takes the calculator's zero from some frames.
func newFit(form terms.Form, frames []Labelled) (*fit, error) {
	if form.Len() > mostWeights {
		return nil, fmt.Errorf("the molecules need %d weights, and a learned potential has at most %d; take the correction harmonic", form.Len(), mostWeights)
	}
	n := form.Len() + scales
	f := &fit{potential: terms.Potential{Form: form, Scales: terms.Unscaled, Weights: make([]float64, form.Len())}, gram: mat.NewDense(n+1, n+1, nil), solved: make([]float64, n)}
	f.potential.Zero = zeroOf(form.Elements, frames)
	return f, nil
}

// zeroOf returns the least energies of the elements that best take the force field's to the calculator's.
func zeroOf(elements []string, frames []Labelled) []float64 {
	shares, gaps := mat.NewDense(len(frames), len(elements), nil), make([]float64, len(frames))
	for k, l := range frames {
		energy, _, _ := modelled(l.System, l.System.Table(), l.Positions)
		gaps[k] = (l.Energy - energy) / float64(len(l.Positions))
		for _, element := range atoms.LayoutOf(l.System.Table()).Elements {
			shares.RawRowView(k)[slices.Index(elements, element)] += 1 / float64(len(l.Positions))
		}
	}
	var svd mat.SVD
	zero := mat.NewVecDense(len(elements), nil)
	if svd.Factorize(shares, mat.SVDThin) {
		svd.SolveVecTo(zero, mat.NewVecDense(len(gaps), gaps), svd.Rank(1e-9))
	}
	return zero.RawVector().Data
}

// The rows of a frame are its energy, the lower triangle of its virial, and its forces.
const firstForce = 7

// rows returns a frame's equations, unweighted, with the calculator's values in the last column.
func (f *fit) rows(l Labelled) (*mat.Dense, terms.Extent) {
	table, weights := l.System.Table(), f.potential.Len()
	rows := mat.NewDense(firstForce+3*len(l.Positions), weights+scales+1, nil)
	// The terms come one by one, so they are first gathered with a term's rows side by side.
	height := rows.RawMatrix().Rows
	columns := mat.NewDense(weights+scales+1, height, nil)
	data, configuration := columns.RawMatrix().Data, f.potential.NewAtoms(table, l.System.Cell, l.Positions)
	configuration.Expand(terms.Sink{
		Value: func(term int, value float64) { data[term*height] += value },
		Slope: func(term, i, j int, d, g geom.Vec) {
			column := data[term*height:][:height]
			for a := range 3 {
				column[firstForce+3*i+a] -= g[a]
				column[firstForce+3*j+a] += g[a]
				for b := range a + 1 {
					column[1+a*(a+1)/2+b] -= g[a] * d[b]
				}
			}
		},
	})
	pack := func(energy float64, forces []geom.Vec, w geom.Mat) []float64 {
		values := []float64{energy, w[0][0], (w[1][0] + w[0][1]) / 2, w[1][1], (w[2][0] + w[0][2]) / 2, (w[2][1] + w[1][2]) / 2, w[2][2]}
		for _, force := range forces {
			values = append(values, force[:]...)
		}
		return values
	}
	plain := pack(modelled(l.System, table, l.Positions))
	for k := range scales {
		doubled := terms.Unscaled
		doubled[k] = 2
		floats.SubTo(columns.RawRowView(weights+k), pack(modelled(l.System, doubled.Apply(table), l.Positions)), plain)
	}
	virial := cmp.Or(l.Stress, new(geom.Mat)).Scale(-l.System.Cell.Volume())
	floats.SubTo(columns.RawRowView(weights+scales), pack(l.Energy-f.potential.ZeroOf(table), l.Forces, virial), plain)
	rows.Copy(columns.T())
	return rows, configuration.Extent()
}

// miss is the calculator less the potential: in the cell's energy, and in the root mean square component of the forces.
type miss struct{ energy, force float64 }

// add takes a frame in, and returns by how much the last solution missed it.
func (f *fit) add(l Labelled) (miss, error) {
	// In units of a force in kJ/mol/Å. The energy counts for much, since it is one number among hundreds, and the one that G follows.
	const byEnergy, byVirial, byForce, ordinaryForce = 30, 2, 0.1, 2000
	rows, extent := f.rows(l)
	raw, root := rows.RawMatrix(), math.Sqrt(float64(len(l.Positions)))
	var m miss
	var squares float64
	for _, force := range l.Forces {
		squares += force.Dot(force) / float64(3*len(l.Forces))
	}
	// A wild frame should show where not to go, and no more.
	trust := min(1, ordinaryForce/math.Sqrt(squares))
	for r := range raw.Rows {
		row := rows.RawRowView(r)
		residual := row[len(f.solved)] - floats.Dot(row[:len(f.solved)], f.solved)
		switch {
		case math.IsNaN(residual - residual):
			return m, errors.New("the force field gives it no finite energy, as if a bond were broken")
		case r == 0:
			m.energy = residual
			floats.Scale(trust*byEnergy/root, row)
		case r >= firstForce:
			m.force += residual * residual / float64(raw.Rows-firstForce)
			floats.Scale(trust*byForce, row)
		case l.Stress == nil:
			clear(row)
		default:
			floats.Scale(trust*byVirial/root, row)
		}
	}
	dense.AddGram(f.gram.RawMatrix(), 1, raw)
	f.potential.Extent = f.potential.Extent.Join(extent)
	f.potential.Origin.Frames++
	m.force = math.Sqrt(m.force)
	return m, nil
}

// solve sets the weights and the scales. The ridge starts strong, or the first potentials would be full of holes.
func (f *fit) solve(ctx context.Context) error {
	n, weights := len(f.solved), f.potential.Len()
	ridge := max(0.02, math.Pow(16/float64(f.potential.Origin.Frames), 2))
	matrix := mat.NewDense(n, n, nil)
	for f.factor = nil; f.factor == nil; ridge *= 10 {
		if ctx.Err() != nil || ridge > 1e9 {
			return cmp.Or(ctx.Err(), errors.New("the fit has no solution"))
		}
		matrix.Copy(f.gram)
		for k := range n {
			share := 1.0
			if k < len(f.potential.Elements) { // the constants are nearly free
				share = 1e-4
			}
			matrix.Set(k, k, matrix.At(k, k)+ridge*share)
		}
		f.factor = linalg.FactoriseLarge(ctx, matrix)
	}
	y := mat.Col(nil, n, f.gram)[:n]
	vector := blas64.Vector{N: n, Inc: 1, Data: y}
	blas64.Trsv(blas.Trans, f.factor.Upper, vector)
	// The factor's last corner is what the scales cost once the weights have followed them.
	corner := mat.NewTriDense(scales, mat.Upper, nil)
	corner.Copy(matrix.Slice(weights, n, weights, n))
	tail := mat.NewVecDense(scales, y[weights:])
	tail.MulVec(corner, boundedScales(corner, tail))
	blas64.Trsv(blas.NoTrans, f.factor.Upper, vector)
	f.solved, f.potential.Weights = y, y[:weights]
	for k := range scales {
		f.potential.Scales[k] = 1 + y[weights+k]
	}
	return nil
}

// boundedScales minimises |corner δ − y| within the bounds of the scales, one at a time.
func boundedScales(corner mat.Matrix, y *mat.VecDense) *mat.VecDense {
	change, residual := mat.NewVecDense(scales, nil), mat.VecDenseCopyOf(y)
	for step := range 2000 * scales {
		k := step % scales
		column := mat.NewVecDense(scales, mat.Col(nil, k, corner))
		best := min(terms.MostScales[k]-1, max(terms.LeastScales[k]-1, change.AtVec(k)+mat.Dot(column, residual)/mat.Dot(column, column)))
		residual.AddScaledVec(residual, change.AtVec(k)-best, column)
		change.SetVec(k, best)
	}
	return change
}

// novelty returns a configuration's terms, whitened by what has been fitted. Its squared length is the variance of the predicted energy, up to a factor.
func (f *fit) novelty(system physics.System, positions []geom.Vec) []float64 {
	values, u := make([]float64, f.potential.Len()), f.factor.Upper
	f.potential.NewAtoms(system.Table(), system.Cell, positions).Expand(terms.Sink{Value: func(term int, value float64) { values[term] += value }})
	u.N = len(values)
	blas64.Trsv(blas.Trans, u, blas64.Vector{N: u.N, Inc: 1, Data: values})
	return values
}
