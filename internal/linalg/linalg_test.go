package linalg

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
)

// definite returns a random positive definite matrix whose rows differ in scale as a Hessian's do.
func definite(n int) *mat.Dense {
	stream, root := random.New(uint64(n)), mat.NewDense(n, n+n/4+1, nil)
	root.Apply(func(i, _ int, _ float64) float64 { return stream.NormFloat64() * math.Pow(10, float64(i%3)) }, root)
	return Product(root, root.T())
}

var sizes = []int{1, 3, 64, 65, 96, 150, 211}

func TestFactorsAgreeWithGonums(t *testing.T) {
	for _, n := range sizes {
		m := definite(n)
		want, _ := mat.LogDet(m)
		for tolerance, factorise := range map[float64]func(context.Context, *mat.Dense) *Cholesky{1e-9: Factorise, 1e-3: FactoriseQuickly} {
			factor, x := factorise(t.Context(), mat.DenseCopyOf(m)), mat.Row(nil, n-1, m)
			factor.Solve(x)
			if !check.Near(factor.LogDet(), want, tolerance) || !floats.EqualApprox(x, Unit(n, n-1), 10*tolerance) {
				t.Errorf("size %d to %g: the log-determinant is %g, want %g; the solution is %.2g", n, tolerance, factor.LogDet(), want, x)
			}
			indefinite := mat.DenseCopyOf(m)
			if indefinite.Set(n-1, n-1, 0); factorise(t.Context(), indefinite) != nil {
				t.Errorf("size %d: an indefinite matrix has a factor", n)
			}
		}
	}
}

func TestAnInvertedFactorWhitens(t *testing.T) {
	for _, n := range sizes {
		m := definite(n)
		factor := Factorise(t.Context(), mat.DenseCopyOf(m))
		if err := factor.Invert(t.Context()); err != nil {
			t.Fatal(err)
		}
		root := mat.NewTriDense(n, mat.Upper, factor.Upper.Data)
		if !mat.EqualApprox(Product(root.T(), Product(m, root)), Diagonal(n, 1), 1e-9) {
			t.Errorf("size %d", n)
		}
	}
}

func TestEigenvaluesAgreeWithGonums(t *testing.T) {
	for _, n := range sizes {
		var want mat.EigenSym
		want.Factorize(AsSymmetric(definite(n)), false)
		if got, ok := Eigenvalues(t.Context(), definite(n)); !ok || !floats.EqualApprox(got, want.Values(nil), 1e-8) {
			t.Errorf("size %d: got %g, want %g", n, got, want.Values(nil))
		}
	}
}

func TestLongOperationsGiveUp(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	factor, _ := Definite(ctx, definite(100), make([]float64, 100), 1)
	if _, ok := Eigenvalues(ctx, definite(100)); ok || factor != nil || Factorise(ctx, definite(100)) != nil || FactoriseQuickly(ctx, definite(100)) != nil {
		t.Error("one of them has gone on")
	}
}

func TestOurOwnKernelGivesTheSameFactor(t *testing.T) {
	for _, n := range []int{1, 65, 331} {
		got, want := FactoriseLarge(t.Context(), definite(n)).Upper, Factorise(t.Context(), definite(n)).Upper
		for k := range n * n {
			if k/n <= k%n && !check.Near(got.Data[k], want.Data[k], 1e-9) {
				t.Fatalf("element %d of %d×%[2]d is %v, not %v", k, n, got.Data[k], want.Data[k])
			}
		}
	}
}
