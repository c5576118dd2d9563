package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
)

func normals(seed uint64, n int) []float32 {
	r, x := rand.New(rand.NewPCG(seed, 0)), make([]float32, n)
	for i := range x {
		x[i] = float32(3 * r.NormFloat64())
	}
	return x
}

func near(t *testing.T, what string, got float32, want float64) {
	t.Helper()
	if !check.Near(float64(got), want, 3e-6*(1+math.Abs(want))) {
		t.Fatalf("%s is %g, want %g", what, got, want)
	}
}

func TestElementFunctionsMatchFloat64(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		const n = 300*lanes + 5
		x, y, slope := normals(1, n), normals(2, n), make([]float32, n)
		sum, product, both := slices.Clone(x), make([]float32, n), slices.Clone(x)
		Add(sum, y)
		Multiply(product, x, y)
		AddProducts(both, x, y)
		var squares float64
		for i := range x {
			a, b := float64(x[i]), float64(y[i])
			near(t, "Add", sum[i], a+b)
			near(t, "Multiply", product[i], a*b)
			near(t, "AddProducts", both[i], a+a*b)
			squares += a * a
		}
		near(t, "SumSquares", float32(SumSquares(x)), squares)
		GELU(y, slope, x)
		for i := range x {
			a := float64(x[i])
			near(t, "GELU", y[i], a*math.Erfc(-a/math.Sqrt2)/2)
			near(t, "GELU's slope", slope[i], math.Erfc(-a/math.Sqrt2)/2+a*math.Exp(-a*a/2)/math.Sqrt(2*math.Pi))
		}
		Sigmoid(y, slope, x, -2)
		for i := range x {
			s := 1 / (1 + math.Exp(2-float64(x[i])))
			near(t, "Sigmoid", y[i], s)
			near(t, "Sigmoid's slope", slope[i], s*(1-s))
		}
	})
}

func TestColumnFunctionsMatchFloat64(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		const rows, cols, scale = 7, 5 * lanes, 0.4
		matrix := func(seed uint64) Matrix {
			return MatrixOf(normals(seed, rows*(cols+3)), rows, cols+3).Slice(0, rows, 1, cols+1)
		}
		x, grad, soft, softGrad, unit, unitGrad := matrix(1), matrix(2), matrix(1), matrix(2), matrix(1), matrix(2)
		factors := make([]float32, cols)
		Softmax(soft, scale)
		PullSoftmax(softGrad, soft, scale)
		Normalize(unit, factors, 0.5)
		PullNormalize(unitGrad, unit, factors)
		for name, c := range map[string]struct {
			value, grad Matrix
			formula     func(x [rows]float64, i int) float64
		}{
			"softmax": {soft, softGrad, func(x [rows]float64, i int) (sum float64) {
				for _, v := range x {
					sum += math.Exp(scale * (v - x[i]))
				}
				return 1 / sum
			}},
			"normalize": {unit, unitGrad, func(x [rows]float64, i int) float64 {
				var mean, square float64
				for _, v := range x {
					mean, square = mean+v/rows, square+v*v/rows
				}
				return (x[i] - mean) / math.Sqrt(square-mean*mean+0.5)
			}},
		} {
			for at := range rows * cols {
				i, j := at/cols, at%cols
				var column [rows]float64
				for l := range column {
					column[l] = float64(x.At(l, j))
				}
				near(t, name, c.value.At(i, j), c.formula(column, i))
				up, down, slope := column, column, 0.0
				up[i], down[i] = up[i]+1e-5, down[i]-1e-5
				for l := range rows {
					slope += float64(grad.At(l, j)) * (c.formula(up, l) - c.formula(down, l)) / 2e-5
				}
				near(t, name+"'s gradient", c.grad.At(i, j), slope)
			}
		}
	})
}
