package absolute

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/modes"
)

// Fit is what the frames of one state and the energy's minimum say about a crystal.
type Fit struct {
	*modes.Surface
	Beta    float64
	Minimum harmonic.Minimum
	Mean    []float64
	Root    modes.Blocks // of the covariance
}

// NewFit regresses the gradient of u on x. Since ⟨∇u⟩ = 0 and ⟨x ∇uᵀ⟩ = I, the slope is the inverse
// covariance, with far less noise than the moments of x alone have. Without frames it is the harmonic crystal.
// It gives up once ctx is cancelled.
func NewFit(ctx context.Context, c *modes.Chart, energy modes.Energy, beta float64, frames [][]geom.Pose) (*Fit, error) {
	f := &Fit{Surface: c.NewSurface(energy), Beta: beta}
	var err error
	if f.Minimum, err = harmonic.FindMinimum(ctx, f.Surface, beta); err != nil {
		return nil, err
	}
	if err := c.Check(frames); err != nil {
		return nil, err
	}
	f.Mean = slices.Clone(f.Minimum.X)
	frames = c.Ordinary(frames)
	if len(frames) > 0 {
		clear(f.Mean)
	}
	for _, frame := range frames {
		f.Encode(frame, f.X[0])
		floats.AddScaled(f.Mean, 1/float64(len(frames)), f.X[0])
	}
	meanGradient := make([]float64, c.Size())
	xx, xg := f.moments(ctx, frames, meanGradient)
	// The harmonic crystal is a prior, with the weight of some more frames. That weight grows until the fit is positive definite.
	for prior := 0.05; f.Root == nil; prior *= 4 {
		if prior > 20 || ctx.Err() != nil {
			return nil, cmp.Or(ctx.Err(), modes.ErrNoGaussian)
		}
		f.Root = f.regress(ctx, xx, xg, prior)
	}
	root := c.ToCoordinates(f.Root)
	floats.Sub(f.Mean, new(modes.Workspace).Precondition(&root, meanGradient))
	return f, nil
}

// regress returns a root of the inverse slope of ∇u against x, or nil if that is not positive
// definite. The harmonic crystal has the weight of prior frames for each mode of a wave.
func (f *Fit) regress(ctx context.Context, xx, xg []dense.Matrix, prior float64) (roots modes.Blocks) {
	slope := make(modes.Blocks, len(xx))
	for k := range slope {
		size := f.ModesOf(k)
		weight := prior * float64(size)
		harmonic, ok := linalg.InverseRoot(f.Minimum.Stiffness[k])
		if !ok || ctx.Err() != nil {
			return nil
		}
		covariance := linalg.Product(harmonic, harmonic.T())
		covariance.Apply(func(i, j int, x float64) float64 { return weight*x + float64(xx[k].At(i, j)) }, covariance)
		cross := linalg.Diagonal(size, weight)
		cross.Apply(func(i, j int, x float64) float64 { return x + float64(xg[k].At(i, j)) }, cross)
		slope[k] = new(mat.Dense)
		if slope[k].Solve(covariance, cross) != nil {
			return nil
		}
	}
	for _, block := range f.Quadratic(f.Symmetric(f.Rows(slope))) {
		root, ok := linalg.InverseRoot(block)
		if !ok || ctx.Err() != nil {
			return nil
		}
		roots = append(roots, root)
	}
	return roots
}

// moments returns the sums of x xᵀ and x ∇uᵀ, with x taken from its mean, wave by wave. It also sets the mean of ∇u.
func (f *Fit) moments(ctx context.Context, frames [][]geom.Pose, meanGradient []float64) (xx, xg []dense.Matrix) {
	var unit modes.Blocks
	for k := range f.Waves {
		size := f.ModesOf(k)
		unit, xx, xg = append(unit, linalg.Diagonal(size, 1)), append(xx, dense.NewMatrix(size, size)), append(xg, dense.NewMatrix(size, size))
	}
	var w modes.Workspace
	basis, wide := f.ToCoordinates(unit), kernels.Floats(f.Size()*lanes)
	x, g := dense.NewMatrix(f.Modes(), lanes), dense.NewMatrix(f.Modes(), lanes)
	for group := range slices.Chunk(frames, lanes) {
		if ctx.Err() != nil {
			break
		}
		for lane, frame := range group {
			f.Encode(frame, f.X[lane])
		}
		f.Evaluate(len(group), f.Beta, 1)
		f.AddMeanWallForce(len(group))
		for _, gradient := range f.Gradient[:len(group)] {
			floats.AddScaled(meanGradient, 1/float64(len(frames)), gradient)
		}
		lanewise.ToLanes(wide, f.X[:len(group)], f.Mean)
		w.ApplyTransposed(x.Data, &basis, wide)
		lanewise.ToLanes(wide, f.Gradient[:len(group)], nil)
		w.ApplyTransposed(g.Data, &basis, wide)
		for k, first := 0, 0; k < len(xx); k++ {
			last := first + xx[k].Rows
			own := x.Slice(first, last, 0, lanes)
			w.MulAdd(xx[k], own, own.T())
			w.MulAdd(xg[k], own, g.Slice(first, last, 0, lanes).T())
			first = last
		}
	}
	return xx, xg
}

// MeanAt returns the mean at t times the temperature: thermal shifts grow in proportion to it.
func (f *Fit) MeanAt(t float64) []float64 {
	mean := make([]float64, len(f.Mean))
	for i, x := range f.Mean {
		mean[i] = t*x + (1-t)*f.Minimum.X[i]
	}
	return mean
}

// RootAt returns a root of the covariance at t times the temperature, t (t C + (1 − t) H⁻¹).
// It is the one that only stretches the fitted Gaussian along its whitened axes.
func (f *Fit) RootAt(t float64) (modes.Blocks, error) {
	var out modes.Blocks
	for k, root := range f.Root {
		var eigen mat.EigenSym
		var axes, scaled mat.Dense
		if !eigen.Factorize(linalg.AsSymmetric(linalg.Product(root.T(), linalg.Product(f.Minimum.Stiffness[k], root))), true) {
			return nil, modes.ErrNoGaussian
		}
		eigen.VectorsTo(&axes)
		stiffness := eigen.Values(nil)
		scaled.Apply(func(_, j int, x float64) float64 {
			// The limits matter only for a mode that is soft at the minimum, or when heating by much.
			return x * math.Sqrt(t*max(0.2, t+(1-t)/max(0.25, stiffness[j])))
		}, &axes)
		out = append(out, linalg.Product(root, linalg.Product(&scaled, axes.T())))
	}
	return out, nil
}
