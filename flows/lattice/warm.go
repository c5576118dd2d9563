package lattice

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// warm adapts the harmonic Gaussian to frames that are too few to fit a whole covariance.
// Its mean becomes theirs, less the part of the noise that their mean gradient shows.
func (r *Reference) warm(s *surface, frames [][]geom.Pose) {
	var w workspace
	g, share := &r.gaussian, 1/float64(len(frames))
	mean, gradient := make([]float64, s.size()), make([]float64, s.size())
	for _, frame := range frames {
		s.encode(frame, s.x[0])
		floats.AddScaled(mean, share, s.x[0])
	}
	// These have a row for each frame: its whitened modes, and the gradient by them.
	z, pull := mat.NewDense(len(frames), s.modes(), nil), mat.NewDense(len(frames), s.modes(), nil)
	wide, modes, zero := kernels.Floats(s.size()*lanes), kernels.Floats(s.modes()*lanes), make([]float64, s.modes())
	for first := 0; first < len(frames); first += lanes {
		count := min(lanes, len(frames)-first)
		whiten := func(to *mat.Dense, o *operator, points [][]float64, origin []float64) {
			toLanes(wide, points[:count], origin)
			w.applyTransposed(modes, o, wide)
			fromLanes(slices.Collect(slices.Chunk(to.RawMatrix().Data[first*len(zero):][:count*len(zero)], len(zero))), modes, zero)
		}
		for lane := range count {
			s.encode(frames[first+lane], s.x[lane])
		}
		s.evaluate(count, r.beta, 1)
		s.pushBack(count)
		for _, own := range s.gradient[:count] {
			floats.AddScaled(gradient, share, own)
		}
		whiten(z, &g.coRoot, s.x, mean)
		whiten(pull, &g.root, s.gradient, nil)
	}
	g.soften(z, pull)
	floats.Sub(mean, w.precondition(&g.root, gradient))
	g.mean = mean
	g.stretch(z, pull)
}

// soften scales each mode by the slope of the gradient against it, which takes up most of the softening by heat. It scales the frames to match.
func (g *gaussian) soften(z, pull *mat.Dense) {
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
	g.scaleModes(scales)
}

func (g *gaussian) scaleModes(scales []float64) {
	for _, scale := range scales {
		g.logDet[0] += math.Log(scale)
	}
	for power, o := range map[float64]*operator{1: &g.root, -1: &g.coRoot} {
		factors := make([]float32, len(scales))
		for i, scale := range scales {
			factors[i] = float32(math.Pow(scale, power))
		}
		for _, b := range o.blocks {
			for i := range b.Rows {
				for j := range b.Cols {
					b.Set(i, j, b.At(i, j)*factors[b.column+j])
				}
			}
		}
	}
}

// stretch widens the Gaussian along the few directions in which the frames go much further than it does, such as the soft modes of a
// saddle that was made definite. Since ⟨z ∇uᵀ⟩ = I, the covariance less I is ⟨z (z − ∇u)ᵀ⟩, which has far less noise. Its leading axes come by iteration.
func (g *gaussian) stretch(z, pull *mat.Dense) {
	const iterations, aboveNoise = 8, 2
	frames, modes := z.Dims()
	count := min(lanes, frames/2, modes/2)
	if count == 0 {
		return
	}
	pull.Sub(z, pull)
	times := func(axes *mat.Dense) *mat.Dense {
		sum := product(product(axes, z.T()), pull)
		sum.Add(sum, product(product(axes, pull.T()), z))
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
	if math.IsNaN(mat.Sum(axes)) || !eigen.Factorize(asSymmetric(product(times(axes), axes.T())), true) {
		return
	}
	eigen.VectorsTo(&turn)
	excesses := eigen.Values(nil) // rising
	first, _ := slices.BinarySearch(excesses, max(1, aboveNoise*math.Abs(excesses[count/2])))
	if first == count {
		return
	}
	kept := matrixOf(product(turn.Slice(0, count, first, count).T(), axes))
	g.root.axes, g.coRoot.axes = kept, kept
	for _, excess := range excesses[first:] {
		scale := math.Sqrt(1 + excess)
		g.root.gains, g.coRoot.gains = append(g.root.gains, float32(scale-1)), append(g.coRoot.gains, float32(1/scale-1))
		g.logDet[0] += math.Log(scale)
	}
}

// stretchModes applies the operator's stretch, which is its own transpose, in place.
func (w *workspace) stretchModes(o *operator, modes []float32) {
	all, along := dense.MatrixOf(modes, o.modes(), lanes), dense.NewMatrix(len(o.gains), lanes)
	w.Mul(along, o.axes, all)
	for i := range along.Data {
		along.Data[i] *= o.gains[i/lanes]
	}
	w.MulAdd(all, o.axes.T(), along)
}
