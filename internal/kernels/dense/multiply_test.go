package dense

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
)

// framed returns a random matrix inside a larger one, and that one.
func framed(r *rand.Rand, rows, cols int, transposed bool) (Matrix, Matrix) {
	if transposed {
		m, whole := framed(r, cols, rows, false)
		return m.T(), whole
	}
	margin := []int{0, 1, 70}[r.IntN(3)]
	whole := NewMatrix(rows+2, cols+margin)
	for i := range whole.Data {
		whole.Data[i] = float32(r.NormFloat64())
	}
	return whole.Slice(1, rows+1, margin/2, margin/2+cols), whole
}

func checkProducts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	sizes := []int{0, 1, 1, 2, 3, 5, 7, 8, 13, 16, 17, 31, 32, 40, 48, 63, 64, 81, 150, 256}
	var multiplier Multiplier
	for trial := range 320 {
		m, n, k := sizes[r.IntN(len(sizes)-1)], sizes[r.IntN(len(sizes)-1)], sizes[r.IntN(len(sizes))]
		a, _ := framed(r, m, k, trial&1 != 0)
		b, _ := framed(r, k, n, trial&2 != 0)
		c, whole := framed(r, m, n, trial&4 != 0)
		add := trial&8 != 0
		want := append([]float32(nil), whole.Data...)
		offset := len(whole.Data) - len(c.Data)
		for i := range m {
			for j := range n {
				var sum float64
				if add {
					sum = float64(c.At(i, j))
				}
				for l := range k {
					sum += float64(a.At(i, l)) * float64(b.At(l, j))
				}
				want[offset+i*c.RowStride+j*c.ColStride] = float32(sum)
			}
		}
		if add {
			multiplier.MulAdd(c, a, b)
		} else {
			multiplier.Mul(c, a, b)
		}
		for i, x := range whole.Data { // the frame too, which must be untouched
			if !check.Near(float64(x-want[i]), 0, 1e-4) {
				t.Fatalf("%dx%dx%d, case %04b: element %d is %g, want %g", m, k, n, trial&15, i, x, want[i])
			}
		}
	}
}

func TestProductsMatchFloat64(t *testing.T) { kerneltest.OnEachPath(t, checkProducts) }

func BenchmarkMultiply(b *testing.B) {
	for _, s := range []struct {
		m, k, n int
		ta, tb  bool
	}{
		{16, 16, 16, false, false}, {16, 256, 16, true, false}, {16, 17, 256, true, false}, {17, 256, 16, false, true},
		{128, 128, 128, false, false}, {128, 128, 2048, true, false}, {128, 2048, 128, true, false},
		{2048, 128, 128, false, false}, {128, 2048, 128, false, true}, {128, 128, 2048, false, false}, {512, 512, 512, false, false},
	} {
		b.Run(fmt.Sprint(s), func(b *testing.B) {
			operand := func(rows, cols int, transposed bool) Matrix {
				if transposed {
					return MatrixOf(kernels.Floats(rows*cols), cols, rows).T()
				}
				return MatrixOf(kernels.Floats(rows*cols), rows, cols)
			}
			x, y, z := operand(s.m, s.k, s.ta), operand(s.k, s.n, s.tb), operand(s.m, s.n, false)
			var multiplier Multiplier
			for b.Loop() {
				multiplier.MulAdd(z, x, y)
			}
			b.ReportMetric(2*float64(s.m*s.k*s.n)*float64(b.N)/float64(b.Elapsed()), "GFLOP/s")
		})
	}
}
