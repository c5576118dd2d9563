package absolute

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// warm adapts the harmonic Gaussian to frames that are too few to fit a whole covariance.
// Its mean becomes theirs, less the part of the noise that their mean gradient shows.
func (r *Reference) warm(s *modes.Surface, frames [][]geom.Pose) {
	var w modes.Workspace
	g, share := &r.gaussian, 1/float64(len(frames))
	mean, gradient := make([]float64, s.Size()), make([]float64, s.Size())
	for _, frame := range frames {
		s.Encode(frame, s.X[0])
		floats.AddScaled(mean, share, s.X[0])
	}
	// These have a row for each frame: its whitened modes, and the gradient by them.
	z, pull := mat.NewDense(len(frames), s.Modes(), nil), mat.NewDense(len(frames), s.Modes(), nil)
	wide, whitened, zero := kernels.Floats(s.Size()*lanes), kernels.Floats(s.Modes()*lanes), make([]float64, s.Modes())
	for first := 0; first < len(frames); first += lanes {
		count := min(lanes, len(frames)-first)
		whiten := func(to *mat.Dense, o *modes.Operator, points [][]float64, origin []float64) {
			lanewise.ToLanes(wide, points[:count], origin)
			w.ApplyTransposed(whitened, o, wide)
			lanewise.FromLanes(slices.Collect(slices.Chunk(to.RawMatrix().Data[first*len(zero):][:count*len(zero)], len(zero))), whitened, zero)
		}
		for lane := range count {
			s.Encode(frames[first+lane], s.X[lane])
		}
		s.Evaluate(count, r.beta, 1)
		s.PushBack(count)
		for _, own := range s.Gradient[:count] {
			floats.AddScaled(gradient, share, own)
		}
		whiten(z, &g.CoRoot, s.X, mean)
		whiten(pull, &g.Root, s.Gradient, nil)
	}
	soften(g, z, pull)
	floats.Sub(mean, w.Precondition(&g.Root, gradient))
	g.Mean = mean
	stretch(g, z, pull)
}

// soften scales each mode by the slope of the gradient against it, which takes up most of the softening by heat. It scales the frames to match.
func soften(g *modes.Gaussian, z, pull *mat.Dense) {
	frames, modes := z.Dims()
	scales := make([]float64, modes)
	for i := range scales {
		// The harmonic crystal counts as some more frames.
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
func stretch(g *modes.Gaussian, z, pull *mat.Dense) {
	const iterations, aboveNoise = 8, 2
	frames, modes := z.Dims()
	count := min(lanes, frames/2, modes/2)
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
