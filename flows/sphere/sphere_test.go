package sphere

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"pgregory.net/rapid"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// stored is a case of testdata/maps.json: the defining formulas, differentiated by PyTorch.
type stored struct {
	Small         []float64   `json:"w"`
	W             []geom.Quat `json:"W"`
	A             []geom.Quat
	U, B          []float64
	C, Epsilon    float64
	Input, Output geom.Quat
	Det           float64
}

func (c stored) apply(name string) (geom.Quat, float64) {
	var parameters []float64
	switch name {
	case "moebius_circle":
		y, det := moebiusCircle(complex(c.Small[0], c.Small[1]), complex(c.Input[0], c.Input[1]))
		return geom.Quat{real(y), imag(y)}, det
	case "symmetrized_moebius":
		return symmetrized(geom.Quat(c.Small), c.Input)
	case "affine":
		for _, row := range matrix(c.A).plus(-1, identity()) {
			parameters = append(parameters, row[:]...)
		}
		return Affine{}.Forward(parameters, c.Input)
	}
	for h, w := range c.W {
		parameters = append(append(parameters, w[:]...), c.U[h]-1/c.U[h])
		if c.B != nil {
			parameters = append(parameters, c.B[h]-1/c.B[h])
		}
	}
	return Gradient{len(c.W), c.Epsilon, 1}.Forward(append(parameters, c.C-1/c.C), c.Input)
}

func distance(a, b geom.Quat) float64 {
	d := plus(a, -1, b)
	return math.Sqrt(d.Dot(d))
}

func TestLayersMatchStoredMaps(t *testing.T) {
	data, err := os.ReadFile("testdata/maps.json")
	if err != nil {
		t.Fatal(err)
	}
	var file map[string]json.RawMessage
	if err := json.Unmarshal(data, &file); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"moebius_circle", "symmetrized_moebius", "affine", "convex_gradient", "convex_gradient_fold", "homogeneous"} {
		var cases []stored
		if err := json.Unmarshal(file[name], &cases); err != nil || len(cases) == 0 {
			t.Fatalf("%s: no cases: %v", name, err)
		}
		for i, c := range cases {
			image, det := c.apply(name)
			if !(distance(image, c.Output) < 1e-10 && math.Abs(det/c.Det-1) < 1e-9) {
				t.Errorf("%s %d: got %v with det %g, want %v with det %g", name, i, image, det, c.Output, c.Det)
			}
		}
		if _, det := cases[0].apply(name); name == "convex_gradient_fold" && !(det < 0) {
			t.Errorf("the fold has det %g, want a negative one", det)
		}
	}
}

// The spreads keep the affine and convex layers from folding.
var layers = map[string]struct {
	Layer
	spread float64
}{
	"affine": {Affine{}, 0.15}, "moebius": {Moebius{}, 1}, "convex": {Convex(8), 1}, "homogeneous": {Homogeneous(8, 0.01, 1), 1.5},
	"odd power": {Homogeneous(8, 0.3, 5), 1.5}, "high power": {Homogeneous(8, 0.01, 16), 1.5},
}

func normals(r *rand.Rand, n int, spread float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = spread * r.NormFloat64()
	}
	return x
}

func point(r *rand.Rand) geom.Quat { return geom.Quat(normals(r, 4, 1)).Unit() }

func TestZeroParametersGiveTheIdentity(t *testing.T) {
	p := point(rand.New(rand.NewPCG(1, 1)))
	for name, l := range layers {
		if image, det := l.Forward(make([]float64, l.Size()), p); !(distance(image, p) < 1e-14 && math.Abs(det-1) < 1e-13) {
			t.Errorf("%s maps %v to %v with det %g", name, p, image, det)
		}
	}
}

func TestLayersCommuteWithTheFlipAndInvert(t *testing.T) {
	for name, l := range layers {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			parameters, p := normals(r, l.Size(), l.spread), point(r)
			image, det := l.Forward(parameters, p)
			if flipped, same := l.Forward(parameters, scaled(-1, p)); flipped != scaled(-1, image) || same != det {
				t.Fatalf("-p goes to %v with det %g, p to %v with det %g", flipped, same, image, det)
			}
			if back, found := l.Inverse(parameters, image); !found || !(distance(back, p) < 1e-6) {
				t.Fatalf("%v came back as %v (found: %t)", p, back, found)
			}
		}))
	}
}

func TestHomogeneousLayerNeverFolds(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for i := range 3000 {
		l := Homogeneous(4, 0.01, 1+i%4*5)
		parameters, p := normals(r, l.Size(), 6), point(r)
		image, det := l.Forward(parameters, p)
		if back, found := l.Inverse(parameters, image); !(det > 0 && found && distance(back, p) < 1e-6) {
			t.Fatalf("det %g; %v came back as %v", det, p, back)
		}
	}
}

func TestVolumeChangeIntegratesToOne(t *testing.T) {
	// Hopf coordinates: Gauss-Legendre in the angle between the two planes, and even steps around each.
	const n = 64
	tilts, weights := make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(tilts, weights, 0, math.Pi/2)
	for name, l := range layers {
		parameters, sum := normals(rand.New(rand.NewPCG(3, 3)), l.Size(), l.spread/2), 0.0
		for i := range 2 * n * n * n {
			sin, cos := math.Sincos(tilts[i%n])
			a, b := cmplx.Rect(sin, math.Pi*float64(i/n%n)/n), cmplx.Rect(cos, math.Pi*float64(i/n/n)/n)
			_, det := l.Forward(parameters, geom.Quat{real(a), imag(a), real(b), imag(b)})
			sum += det * weights[i%n] * sin * cos / (n * n)
		}
		if !check.Near(sum, 1, 2e-3) {
			t.Errorf("%s: the mean volume change is %g", name, sum)
		}
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	const h, logDetGrad = 1e-6, 0.7
	for name, l := range layers {
		r := rand.New(rand.NewPCG(4, 4))
		for _, inverse := range []bool{false, true} {
			parameters, input, weights := normals(r, l.Size(), l.spread), point(r), geom.Quat(normals(r, 4, 1))
			loss := func(parameters []float64, input geom.Quat) float64 {
				if inverse {
					p, _ := l.Inverse(parameters, input)
					_, det := l.Forward(parameters, p)
					return p.Dot(weights) - logDetGrad*math.Log(det)
				}
				image, det := l.Forward(parameters, input)
				return image.Dot(weights) + logDetGrad*math.Log(det)
			}
			got := make([]float64, l.Size())
			var inputGrad geom.Quat
			if p, _ := l.Inverse(parameters, input); inverse {
				inputGrad = PullInverse(l, parameters, p, weights, logDetGrad, got, make([]float64, l.Size()))
			} else {
				inputGrad = l.Pull(parameters, input, weights, logDetGrad, got)
			}
			for i, g := range append(got, inputGrad[:]...) {
				shifted := func(by float64) float64 {
					x := append(append([]float64(nil), parameters...), input[:]...)
					x[i] += by
					return loss(x[:l.Size()], geom.Quat(x[l.Size():]).Unit())
				}
				if want := (shifted(h) - shifted(-h)) / (2 * h); !check.Near(g, want, 1e-5*(1+math.Abs(want))) {
					t.Errorf("%s, inverse %t: derivative %d is %g, want %g", name, inverse, i, g, want)
				}
			}
		}
	}
}

func TestCircleInvertsAndDifferentiates(t *testing.T) {
	const h, angle, x = 1e-6, 0.8, 0.9 - 0.4i
	image, stretch := Circle(x, cmplx.Rect(1, angle))
	if back, undo := Circle(-x, image); !(cmplx.Abs(back-cmplx.Rect(1, angle)) <= 1e-12) || !check.Near(stretch*undo, 1, 1e-12) {
		t.Errorf("came back as %v with a net stretch of %g", back, stretch*undo)
	}
	loss := func(x complex128, angle float64) float64 {
		image, stretch := Circle(x, cmplx.Rect(1, angle))
		return 1.3*cmplx.Phase(image) - 0.6*math.Log(stretch)
	}
	xGrad, angleGrad := PullCircle(x, cmplx.Rect(1, angle), 1.3, -0.6)
	wantX := complex(loss(x+h, angle)-loss(x-h, angle), loss(x+h*1i, angle)-loss(x-h*1i, angle)) / (2 * h)
	wantAngle := (loss(x, angle+h) - loss(x, angle-h)) / (2 * h)
	if !(cmplx.Abs(xGrad-wantX) <= 1e-7) || !check.Near(angleGrad, wantAngle, 1e-7) {
		t.Errorf("gradients %v and %g, want %v and %g", xGrad, angleGrad, wantX, wantAngle)
	}
}

func TestNewRefusesBadSettings(t *testing.T) {
	for _, c := range []struct {
		name    string
		hidden  int
		epsilon float64
	}{{"spline", 8, 0.01}, {"convex", 0, 0.01}, {"homogeneous", 8, 0}} {
		if _, err := New(c.name, c.hidden, c.epsilon, 1); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}
