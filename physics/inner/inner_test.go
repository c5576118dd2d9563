package inner_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

// point is a molecule at random inner coordinates.
type point struct {
	*inner.Chart
	shape molecule.Model
	q     []float64
}

func eachPoint(t *testing.T, test func(*testing.T, point)) {
	water, _ := molecule.Water("spce")
	for _, m := range []molecule.Model{specimen.Tolunitrile(), specimen.Methanol(), specimen.Dioxide(), water} {
		p := point{shape: specimen.Flexible(m, 1, 1)}
		p.Chart = inner.New(p.shape)
		for seed := range uint64(3) {
			stream := random.New(seed)
			p.q = nil
			for _, kind := range p.Kinds {
				p.q = append(p.q, stream.NormFloat64()*map[inner.Kind]float64{inner.Length: 0.004, inner.Rotor: 0.7}[kind]+0.001)
				if kind != inner.Length {
					p.q[len(p.q)-1] += 0.08 * stream.NormFloat64()
				}
			}
			t.Run(m.Name, func(t *testing.T) { test(t, p) })
		}
	}
}

func (p point) atoms(q []float64, pose geom.Pose) (atoms []geom.Vec) {
	entries := make([]geom.Pose, len(p.shape.Sites))
	if !p.Decode(q, pose, entries) {
		panic("outside the domain")
	}
	for _, entry := range entries {
		atoms = append(atoms, entry.Centre)
	}
	return atoms
}

func moved(q []float64, k int, by float64) []float64 {
	q = slices.Clone(q)
	q[k] += by
	return q
}

var somePose = geom.Pose{Centre: geom.Vec{0.3, -1, 2}, Orientation: geom.Turn(geom.Vec{0.4, -1.1, 0.7})}

func TestEncodeUndoesDecode(t *testing.T) {
	eachPoint(t, func(t *testing.T, p point) {
		q := make([]float64, len(p.q))
		pose := p.Encode(p.atoms(p.q, somePose), somePose.Orientation, q)
		if len(q) != 3*len(p.shape.Sites)-3-p.Turning.Angles || !(floats.Distance(q, p.q, 2) <= 1e-9) ||
			!(pose.Centre.Sub(somePose.Centre).Norm() <= 1e-9) || !(pose.Orientation.Mul(somePose.Orientation.Conj()).Angle() <= 1e-8) {
			t.Errorf("got %v at %v, want %v at %v", q, pose, p.q, somePose)
		}
	})
}

func TestMeasureIsTheJacobianOfFiniteDifferences(t *testing.T) {
	const h = 1e-6
	eachPoint(t, func(t *testing.T, p point) {
		var rows []float64
		add := func(at func(step float64) []geom.Vec) {
			before := at(-h)
			for a, after := range at(h) {
				slope := after.Sub(before[a]).Scale(1 / (2 * h))
				rows = append(rows, slope[:]...)
			}
		}
		axes, rotations := geom.Identity(), 8*math.Pi*math.Pi
		if axis := p.Turning.Axis; p.Turning.Angles == 2 {
			axes, rotations = geom.Mat{axis.Across(), axis.Cross(axis.Across()), axis}, 4*math.Pi
		}
		for a, axis := range axes {
			add(func(s float64) []geom.Vec {
				return p.atoms(p.q, geom.Pose{Centre: axis.Scale(s), Orientation: geom.NoTurn()})
			})
			if a < p.Turning.Angles {
				add(func(s float64) []geom.Vec { return p.atoms(p.q, geom.Pose{Orientation: geom.Turn(axis.Scale(s))}) })
			}
		}
		gradient := make([]float64, len(p.q))
		got := p.Measure(p.q, gradient, 1)
		for k := range p.q {
			add(func(s float64) []geom.Vec { return p.atoms(moved(p.q, k, s), geom.Pose{Orientation: geom.NoTurn()}) })
			if want := (p.Measure(moved(p.q, k, h), nil, 0) - p.Measure(moved(p.q, k, -h), nil, 0)) / (2 * h); !check.Near(gradient[k], want, 1e-5) {
				t.Errorf("coordinate %d has the slope %g, by differences %g", k, gradient[k], want)
			}
		}
		logDet, _ := mat.LogDet(mat.NewDense(3*len(p.shape.Sites), 3*len(p.shape.Sites), rows))
		if want := -logDet - math.Log(rotations); !check.Near(got, want, 1e-6) {
			t.Errorf("got %.8f, by differences %.8f", got, want)
		}
	})
}

func TestPullMatchesFiniteDifferences(t *testing.T) {
	const h = 1e-6
	eachPoint(t, func(t *testing.T, p point) {
		stream, forces := random.New(7), make([]geom.Wrench, len(p.shape.Sites))
		for a := range forces {
			forces[a].Force = geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}
		}
		energy := func(q []float64) (sum float64) {
			for a, atom := range p.atoms(q, somePose) {
				sum -= 2 * atom.Dot(forces[a].Force)
			}
			return sum
		}
		entries, gradient := make([]geom.Pose, len(forces)), make([]float64, len(p.q))
		p.Decode(p.q, somePose, entries)
		p.Pull(p.q, somePose, entries, forces, 2, gradient)
		for k, got := range gradient {
			if want := (energy(moved(p.q, k, h)) - energy(moved(p.q, k, -h))) / (2 * h); !check.Near(got, want, 1e-5) {
				t.Errorf("coordinate %d of kind %d: got %g, want %g", k, p.Kinds[k], got, want)
			}
		}
	})
}

func TestHopsToASymmetricCopyAreRelabelled(t *testing.T) {
	swaps := map[string][]int{"tolunitrile": {7, 8, 9}, "methanol": {3, 4, 5}, "dioxide": {1, 2}, "spce": {1, 2}}
	eachPoint(t, func(t *testing.T, p point) {
		atoms, cycle, q := p.atoms(p.q, somePose), swaps[p.shape.Name], make([]float64, len(p.q))
		for range cycle {
			for k := 1; k < len(cycle); k++ {
				atoms[cycle[0]], atoms[cycle[k]] = atoms[cycle[k]], atoms[cycle[0]]
			}
			if p.Encode(slices.Clone(atoms), somePose.Orientation, q); !(floats.Distance(q, p.q, 2) <= 1e-8) {
				t.Fatalf("got %v, want %v", q, p.q)
			}
		}
	})
}
