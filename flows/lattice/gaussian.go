package lattice

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/dense"
	"github.com/rigidflow/rigidflow/physics/geom"
)

var errNoGaussian = errors.New("the frames do not vibrate about the crystal's sites, so no Gaussian fits them: " +
	"check that the crystal has not melted or changed its structure, or give more frames")

// gaussian is the distribution of x = mean + G ξ for standard normal modes ξ.
type gaussian struct {
	mean         []float64
	root, coRoot operator  // G and the transpose of its inverse
	logDet       []float64 // one number: ln det G
}

func (c *chart) newGaussian(mean []float64, root blocks) (gaussian, error) {
	inverse := make(blocks, len(root))
	for k, block := range root {
		inverse[k] = new(mat.Dense)
		if err := inverse[k].Inverse(block.T()); err != nil {
			return gaussian{}, errNoGaussian
		}
	}
	return gaussian{mean, c.toCoordinates(root), c.toCoordinates(inverse), []float64{root.logDet()}}, nil
}

// blankGaussian has room for a stored one.
func (c *chart) blankGaussian() gaussian {
	return gaussian{make([]float64, c.size()), c.newOperator(c.width), c.newOperator(c.width), make([]float64, 1)}
}

func (g gaussian) state(name string) flows.State {
	return flows.State{
		{Name: name + ".mean", Doubles: g.mean},
		{Name: name + ".root", Singles: g.root.values},
		{Name: name + ".coroot", Singles: g.coRoot.values},
		{Name: name + ".logdet", Doubles: g.logDet},
	}
}

// fit is what the frames of one state and the energy's minimum say about a crystal.
type fit struct {
	*surface
	beta    float64
	minimum minimum
	mean    []float64
	root    blocks // of the covariance
	// amplitudes keeps [fit.amplitude] for each molecule of the primitive cell.
	amplitudes map[int][]float64
}

// newFit regresses the gradient of u on x. Since ⟨∇u⟩ = 0 and ⟨x ∇uᵀ⟩ = I, the slope is the inverse
// covariance, with far less noise than the moments of x alone have. Without frames it is the harmonic crystal.
func newFit(c *chart, energy flows.Energy, beta float64, frames [][]geom.Pose) (*fit, error) {
	f := &fit{surface: c.newSurface(energy), beta: beta}
	var err error
	if f.minimum, err = findMinimum(f.surface, beta); err != nil {
		return nil, err
	}
	if err := c.check(frames); err != nil {
		return nil, err
	}
	f.mean = slices.Clone(f.minimum.x)
	frames = c.ordinary(frames)
	if len(frames) > 0 {
		clear(f.mean)
	}
	for _, frame := range frames {
		f.encode(frame, f.x[0])
		floats.AddScaled(f.mean, 1/float64(len(frames)), f.x[0])
	}
	meanGradient := make([]float64, c.size())
	xx, xg := f.moments(frames, meanGradient)
	// The harmonic crystal counts as some more frames, and as many more as a fit to very few needs to be definite.
	for prior := 0.05; f.root == nil; prior *= 4 {
		if prior > 20 {
			return nil, errNoGaussian
		}
		f.root = f.regress(xx, xg, prior)
	}
	root := c.toCoordinates(f.root)
	floats.Sub(f.mean, new(workspace).precondition(&root, meanGradient))
	return f, nil
}

func (c *chart) check(frames [][]geom.Pose) error {
	for n, frame := range frames {
		if len(frame) != c.entries {
			return fmt.Errorf("frame %d has %d molecules and free atoms, but the crystal has %d", n+1, len(frame), c.entries)
		}
		for i, pose := range frame {
			if i >= len(c.bodies) {
				pose.Orientation = geom.NoTurn()
			}
			if size := pose.Centre.Norm() + math.Log(pose.Orientation.Dot(pose.Orientation)); math.IsNaN(size - size) {
				return fmt.Errorf("the pose of molecule %d in frame %d is not a finite position and rotation", i+1, n+1)
			}
		}
	}
	return nil
}

// spacing returns the cube root of the volume per molecule.
func (c *chart) spacing() float64 { return math.Cbrt(c.system.Cell.Volume() / float64(len(c.offsets))) }

// regress returns a root of the inverse slope of ∇u against x, or nil if that is not positive
// definite. The harmonic crystal has the weight of prior frames for each mode of a wave.
func (f *fit) regress(xx, xg []dense.Matrix, prior float64) (roots blocks) {
	slope := make(blocks, len(xx))
	for k := range slope {
		size := f.modesOf(k)
		weight := prior * float64(size)
		harmonic, ok := inverseRoot(f.minimum.stiffness[k])
		if !ok {
			return nil
		}
		covariance := product(harmonic, harmonic.T())
		covariance.Apply(func(i, j int, x float64) float64 { return weight*x + float64(xx[k].At(i, j)) }, covariance)
		cross := diagonal(size, weight)
		cross.Apply(func(i, j int, x float64) float64 { return x + float64(xg[k].At(i, j)) }, cross)
		slope[k] = new(mat.Dense)
		if slope[k].Solve(covariance, cross) != nil {
			return nil
		}
	}
	for _, block := range f.quadratic(f.symmetric(f.rows(slope))) {
		root, ok := inverseRoot(block)
		if !ok {
			return nil
		}
		roots = append(roots, root)
	}
	return roots
}

// moments returns the sums of x xᵀ and x ∇uᵀ, with x taken from its mean, wave by wave. It also sets the mean of ∇u.
func (f *fit) moments(frames [][]geom.Pose, meanGradient []float64) (xx, xg []dense.Matrix) {
	var unit blocks
	for k := range f.waves {
		size := f.modesOf(k)
		unit, xx, xg = append(unit, diagonal(size, 1)), append(xx, dense.NewMatrix(size, size)), append(xg, dense.NewMatrix(size, size))
	}
	var w workspace
	basis, wide := f.toCoordinates(unit), kernels.Floats(f.size()*lanes)
	x, g := dense.NewMatrix(f.modes(), lanes), dense.NewMatrix(f.modes(), lanes)
	for group := range slices.Chunk(frames, lanes) {
		for lane, frame := range group {
			f.encode(frame, f.x[lane])
		}
		f.evaluate(len(group), f.beta, 1)
		f.pushBack(len(group))
		for _, gradient := range f.gradient[:len(group)] {
			floats.AddScaled(meanGradient, 1/float64(len(frames)), gradient)
		}
		toLanes(wide, f.x[:len(group)], f.mean)
		w.applyTransposed(x.Data, &basis, wide)
		toLanes(wide, f.gradient[:len(group)], nil)
		w.applyTransposed(g.Data, &basis, wide)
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

func diagonal(size int, value float64) *mat.Dense {
	m := mat.NewDense(size, size, nil)
	for i := range size {
		m.Set(i, i, value)
	}
	return m
}

// meanAt returns the mean at t times the temperature: thermal shifts grow in proportion to it.
func (f *fit) meanAt(t float64) []float64 {
	mean := make([]float64, len(f.mean))
	for i, x := range f.mean {
		mean[i] = t*x + (1-t)*f.minimum.x[i]
	}
	return mean
}

// rootAt returns a root of the covariance at t times the temperature, t (t C + (1 − t) H⁻¹).
// It is the one that only stretches the fitted Gaussian along its whitened axes.
func (f *fit) rootAt(t float64) (blocks, error) {
	var out blocks
	for k, root := range f.root {
		var eigen mat.EigenSym
		var axes, scaled mat.Dense
		if !eigen.Factorize(asSymmetric(product(root.T(), product(f.minimum.stiffness[k], root))), true) {
			return nil, errNoGaussian
		}
		eigen.VectorsTo(&axes)
		stiffness := eigen.Values(nil)
		scaled.Apply(func(_, j int, x float64) float64 {
			// The limits matter only for a mode that is soft at the minimum, or when heating by much.
			return x * math.Sqrt(t*max(0.2, t+(1-t)/max(0.25, stiffness[j])))
		}, &axes)
		out = append(out, product(root, product(&scaled, axes.T())))
	}
	return out, nil
}
