package absolute

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// adapt fits the Gaussian to frames that are too few for a whole covariance. It fits the scale of each mode, up to so many of the
// widest directions, and the mean. The mean gradient should vanish, so it serves as a control variate for the frames' mean.
func (r *Reference) adapt(s sample, directions int) {
	var w modes.Workspace
	g, size, count := &r.gaussian, r.chart.Size(), r.chart.Modes()
	wide, whitened := dense.NewMatrix(size, lanes), dense.NewMatrix(count, lanes)
	// The result has a row for each frame.
	whiten := func(o *modes.Operator, rows dense.Matrix) *mat.Dense {
		out := mat.NewDense(rows.Rows, count, nil)
		for first := 0; first < rows.Rows; first += lanes {
			used := min(lanes, rows.Rows-first)
			for lane := range used {
				for k, value := range rows.Row(first + lane) {
					wide.Set(k, lane, value)
				}
			}
			w.ApplyTransposed(whitened.Data, o, wide.Data)
			for lane := range used {
				for k := range count {
					out.Set(first+lane, k, float64(whitened.At(k, lane)))
				}
			}
		}
		return out
	}
	z, pull := whiten(&g.CoRoot, s.x), whiten(&g.Root, s.gradient)
	soften(g, z, pull)
	g.Mean = floats.SubTo(make([]float64, size), s.mean, w.Precondition(&g.Root, s.meanGradient))
	stretch(g, z, pull, directions)
}

// soften scales each mode by the regression slope of the gradient on that mode, which takes up most of the thermal softening.
// It rescales the frames to match.
func soften(g *modes.Gaussian, z, pull *mat.Dense) {
	frames, modes := z.Dims()
	scales := make([]float64, modes)
	for i := range scales {
		// The harmonic crystal is a prior, with the weight of some more frames.
		slope := (lanes + mat.Dot(z.ColView(i), pull.ColView(i))) / (lanes + mat.Dot(z.ColView(i), z.ColView(i)))
		scales[i] = 1 / math.Sqrt(max(0.02, slope))
	}
	for n := range frames {
		floats.Div(z.RawRowView(n), scales)
		floats.Mul(pull.RawRowView(n), scales)
	}
	g.ScaleModes(scales)
}

// stretch widens the Gaussian along the few directions in which the frames go much further than it does, such as the soft modes of a
// saddle that was made definite. Since ⟨z ∇uᵀ⟩ = I, the covariance less I is ⟨z (z − ∇u)ᵀ⟩, which has far less noise. Its leading axes come by iteration.
func stretch(g *modes.Gaussian, z, pull *mat.Dense, directions int) {
	const iterations, aboveNoise = 8, 2
	frames, modes := z.Dims()
	count := min(directions, frames/2, modes/2)
	if count == 0 {
		return
	}
	pull.Sub(z, pull)
	times := func(axes *mat.Dense) *mat.Dense {
		sum := linalg.Product(linalg.Product(axes, z.T()), pull)
		sum.Add(sum, linalg.Product(linalg.Product(axes, pull.T()), z))
		sum.Scale(0.5/float64(frames), sum)
		return sum
	}
	axes, stream := mat.NewDense(count, modes, nil), random.New(1)
	axes.Apply(func(int, int, float64) float64 { return stream.NormFloat64() }, axes)
	for range iterations {
		axes = times(axes)
		for k := range count {
			row := axes.RawRowView(k)
			for j := range k {
				floats.AddScaled(row, -floats.Dot(row, axes.RawRowView(j)), axes.RawRowView(j))
			}
			floats.Scale(1/floats.Norm(row, 2), row)
		}
	}
	var eigen mat.EigenSym
	var turn mat.Dense
	if math.IsNaN(mat.Sum(axes)) || !eigen.Factorize(linalg.AsSymmetric(linalg.Product(times(axes), axes.T())), true) {
		return
	}
	eigen.VectorsTo(&turn)
	excesses := eigen.Values(nil) // rising
	first, _ := slices.BinarySearch(excesses, max(1, aboveNoise*math.Abs(excesses[count/2])))
	if first == count {
		return
	}
	g.Widen(linalg.Product(turn.Slice(0, count, first, count).T(), axes), excesses[first:])
}
