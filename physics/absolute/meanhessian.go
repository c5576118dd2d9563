package absolute

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// fitMeanHessian builds the Gaussian from the Hessian at the sites and what the frames add to it, much as the self-consistent
// harmonic approximation does (Hooton, Phil. Mag. 46, 422, 1955). It needs no minimum, since the mean Hessian is positive
// definite even where the sites are at a saddle, and a few hundred frames serve for any size of the primitive cell.
func (r *Reference) fitMeanHessian(ctx context.Context, frames [][]geom.Pose, long bool, parallel modes.Parallel) error {
	c := r.chart
	rows, err := harmonic.Hessian(ctx, c, r.beta, make([]float64, c.Size()), r.newEnergy, parallel)
	if err != nil {
		return err
	}
	s, err := r.newSample(ctx, c.Ordinary(frames), c.Width)
	if err != nil {
		return err
	}
	change, err := s.stiffening(ctx, c, rows)
	if err == nil {
		err = r.factorizeBetween(ctx, rows, change, float64(s.x.Rows*c.Cells*len(c.Group.Operations)))
	}
	if err != nil {
		return err
	}
	if !long {
		r.adapt(s, lanes)
		return nil
	}
	// An excursion of one molecule is as likely in any other cell.
	r.adapt(s.translated(c), min(4*len(c.Bodies), 8*lanes))
	return nil
}

// factorizeBetween makes the Gaussian from the static Hessian plus a part of its thermal change. Because of hard repulsive cores the mean
// Hessian gives a Gaussian that is narrower than the frames, so the one with the shortest path lies between the two. The change within a molecule
// is known far better than that between two molecules, which is mostly noise and can make the sum indefinite. The latter is therefore
// weighted down, the more so the fewer samples there are of each pair.
func (r *Reference) factorizeBetween(ctx context.Context, static, change *mat.Dense, samples float64) error {
	c := r.chart
	rows, scratch := mat.NewDense(c.Width, c.Size(), nil), make([]float64, c.Widest()*c.Widest())
	// The last resort scales each molecule's own block. Adding to the diagonal would freeze a ring, whose soft motions move many stiff coordinates.
	for _, share := range []struct{ within, between, scale float64 }{
		{2.0 / 3, 0.4, 1}, {2.0 / 3, 0.2, 1}, {1, 0.2, 1}, {1, 0.2, 1.03}, {1, 0.2, 1.1}, {1, 0.2, 1.3}, {1, 0, 2},
	} {
		share.between *= samples / (samples + float64(c.Width)/4)
		floats.AddScaledTo(rows.RawMatrix().Data, static.RawMatrix().Data, share.between, change.RawMatrix().Data)
		for _, i := range c.Group.Basis {
			for k := c.Offsets[i]; k < c.Offsets[i]+c.Bodies[i].Width; k++ {
				own := c.Of(rows.RawRowView(k), i)
				floats.AddScaled(own, share.within-share.between, c.Of(change.RawRowView(k), i))
				floats.Scale(share.scale, own)
			}
		}
		if definite, err := c.Factorize(ctx, &r.gaussian, rows, scratch); definite || err != nil {
			return err
		}
	}
	return nil
}

// sample holds frames as rows of coordinates and of the gradient of u there, each less its mean.
type sample struct {
	x, gradient        dense.Matrix
	mean, meanGradient []float64
}

// newSample takes the means over the frames, and over coordinates that are a period apart: a primitive cell's width, or the size of all.
func (r *Reference) newSample(ctx context.Context, frames [][]geom.Pose, period int) (sample, error) {
	s := r.chart.NewSurface(r.newEnergy())
	out := sample{x: dense.NewMatrix(len(frames), s.Size()), gradient: dense.NewMatrix(len(frames), s.Size())}
	for first := 0; first < len(frames); first += lanes {
		if err := ctx.Err(); err != nil {
			return out, err
		}
		count := min(lanes, len(frames)-first)
		for lane := range count {
			s.Encode(frames[first+lane], s.X[lane])
		}
		s.Evaluate(count, r.beta, 1)
		s.AddMeanWallForce(count)
		for lane := range count {
			copy(out.x.Row(first+lane), linalg.Singles(s.X[lane]))
			copy(out.gradient.Row(first+lane), linalg.Singles(s.Gradient[lane]))
		}
	}
	out.mean, out.meanGradient = centre(out.x, period), centre(out.gradient, period)
	return out, nil
}

// centre takes the mean over its rows and periods off a matrix, and returns it.
func centre(m dense.Matrix, period int) []float64 {
	mean := make([]float64, period)
	for n := range m.Rows {
		for k, value := range m.Row(n) {
			mean[k%period] += float64(value)
		}
	}
	floats.Scale(float64(period)/float64(m.Rows*m.Cols), mean)
	for n := range m.Rows {
		for k, row := 0, m.Row(n); k < len(row); k++ {
			row[k] -= float32(mean[k%period])
		}
	}
	return slices.Repeat(mean, m.Cols/period)
}

// translated returns the sample together with some of its images under the lattice's translations.
func (s sample) translated(c *modes.Chart) sample {
	const mostFrames = 1600
	frames, out := s.x.Rows, s
	images := max(1, min(c.Cells, mostFrames/frames))
	out.x, out.gradient = dense.NewMatrix(images*frames, c.Size()), dense.NewMatrix(images*frames, c.Size())
	for k := range images {
		seenFrom(c, k*c.Cells/images, out.x.Slice(k*frames, (k+1)*frames, 0, c.Size()), s.x)
		seenFrom(c, k*c.Cells/images, out.gradient.Slice(k*frames, (k+1)*frames, 0, c.Size()), s.gradient)
	}
	return out
}

// seenFrom sets out to the rows of m with the lattice moved so that a primitive cell is the first.
func seenFrom(c *modes.Chart, cell int, out, m dense.Matrix) {
	for t := range c.Cells {
		from := c.Group.Places[c.Group.Translate(cell, c.Group.Translate(t, c.Group.Basis[0]))].Cell
		for n := range m.Rows {
			copy(out.Row(n)[t*c.Width:][:c.Width], m.Row(n)[from*c.Width:])
		}
	}
}

// stiffening returns the thermal change of a Hessian H, as rows for the first primitive cell. The mean Hessian at temperature is
// ⟨∇u ∇uᵀ⟩, and ⟨∇u xᵀ⟩ = I, so the change is ⟨∇u (∇u − H x)ᵀ⟩. That holds for any H, and has little noise if H is near the mean.
func (s sample) stiffening(ctx context.Context, c *modes.Chart, rows *mat.Dense) (*mat.Dense, error) {
	var m dense.Multiplier
	frames, static := s.x.Rows, linalg.MatrixOf(rows)
	moved, residual := dense.NewMatrix(frames, c.Size()), dense.NewMatrix(frames, c.Size())
	own := func(all dense.Matrix, cell int) dense.Matrix {
		return all.Slice(0, frames, cell*c.Width, (cell+1)*c.Width)
	}
	for cell := 0; cell < c.Cells && ctx.Err() == nil; cell++ {
		seenFrom(c, cell, moved, s.x)
		m.Mul(own(residual, cell), moved, static.T())
	}
	for n := range frames {
		for k, row := 0, residual.Row(n); k < len(row); k++ {
			row[k] = s.gradient.Row(n)[k] - row[k]
		}
	}
	clear(static.Data)
	for cell := 0; cell < c.Cells && ctx.Err() == nil; cell++ {
		seenFrom(c, cell, moved, residual)
		m.MulAdd(static, own(s.gradient, cell).T(), moved)
	}
	change := mat.NewDense(c.Width, c.Size(), nil)
	change.Apply(func(i, j int, _ float64) float64 { return float64(static.At(i, j)) / float64(frames*c.Cells) }, change)
	return c.Symmetric(change), ctx.Err()
}
