package modes

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
)

// ErrNoGaussian says that frames have no finite, positive covariance about the sites.
var ErrNoGaussian = errors.New("the frames do not vibrate about the crystal's sites, so no Gaussian fits them: " +
	"check that the crystal has not melted or changed its structure, or give more frames")

// Gaussian is the distribution of x = mean + G ξ for standard normal modes ξ.
type Gaussian struct {
	Mean         []float64
	Root, CoRoot Operator  // G and the transpose of its inverse
	LogDet       []float64 // one number: ln det G
}

// NewGaussian takes the blocks of G.
func (c *Chart) NewGaussian(mean []float64, root Blocks) (Gaussian, error) {
	inverse := make(Blocks, len(root))
	for k, block := range root {
		inverse[k] = new(mat.Dense)
		if err := inverse[k].Inverse(block.T()); err != nil {
			return Gaussian{}, ErrNoGaussian
		}
	}
	return Gaussian{mean, c.ToCoordinates(root), c.ToCoordinates(inverse), []float64{root.LogDet()}}, nil
}

// BlankGaussian has room for a stored one.
func (c *Chart) BlankGaussian() Gaussian {
	return Gaussian{make([]float64, c.Size()), c.NewOperator(c.Width), c.NewOperator(c.Width), make([]float64, 1)}
}

// ScaleModes multiplies the width of each mode by its scale.
func (g *Gaussian) ScaleModes(scales []float64) {
	for _, scale := range scales {
		g.LogDet[0] += math.Log(scale)
	}
	for power, o := range map[float64]*Operator{1: &g.Root, -1: &g.CoRoot} {
		factors := make([]float32, len(scales))
		for i, scale := range scales {
			factors[i] = float32(math.Pow(scale, power))
		}
		for _, b := range o.Blocks {
			for i := range b.Rows {
				for j := range b.Cols {
					b.Set(i, j, b.At(i, j)*factors[b.column+j])
				}
			}
		}
	}
}

// Widen adds an excess to the unit variance of the modes along each of some orthonormal rows. It may be called once.
func (g *Gaussian) Widen(axes *mat.Dense, excesses []float64) {
	kept := linalg.MatrixOf(axes)
	g.Root.axes, g.CoRoot.axes = kept, kept
	for _, excess := range excesses {
		scale := math.Sqrt(1 + excess)
		g.Root.gains, g.CoRoot.gains = append(g.Root.gains, float32(scale-1)), append(g.CoRoot.gains, float32(1/scale-1))
		g.LogDet[0] += math.Log(scale)
	}
}
