package transformer

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
	"github.com/rigidflow/rigidflow/flows/sphere"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

var rotationLayers = map[string]sphere.Layer{
	"affine": sphere.Affine{}, "moebius": sphere.Moebius{}, "convex": sphere.Convex(3), "homogeneous": sphere.Homogeneous(3, 0.01, 1),
}

func pattern(layer, row, col int) float64 {
	r, c := float64(row), float64(col)
	return math.Sin(float64(layer) + 1.3*r*r + 0.7*c*c + 2.1*r*c)
}

// patterned returns a flow in a triclinic cell, and a frame whose heaviest atoms are those of peers/flow_values.py.
func patterned(t testing.TB, n int, rotation sphere.Layer) (*Flow, []geom.Pose) {
	heavy := geom.Vec{0.01, 0.02, -0.03}
	system := physics.System{
		Molecule: molecule.Model{Sites: []molecule.Site{{Mass: 1}, {Mass: 16, Position: heavy}, {Mass: 1}}},
		Cell:     geom.CellOf(geom.Vec{0.9, 1, 1.2}, geom.Vec{80, 105, 70}),
	}
	for m := range n {
		q := geom.Quat{pattern(101, m, 0), pattern(101, m, 1), pattern(101, m, 2), pattern(101, m, 3)}.Unit()
		place := system.Cell.Cartesian(geom.Vec{pattern(100, m, 0), pattern(100, m, 1), pattern(100, m, 2)})
		system.Sites = append(system.Sites, geom.Pose{Centre: place.Sub(q.Rotate(heavy)), Orientation: q})
	}
	f, err := New(system, rotation, 1)
	if err != nil {
		t.Fatal(err)
	}
	return f, system.Sites
}

// setPatternWeights gives f the weights of peers/flow_values.py.
func setPatternWeights(f *Flow) {
	b, layer := nn.Buffer{Values: f.weights}, 0
	linear := func(inputs int, parts ...nn.Slot) {
		for part, slot := range parts {
			v := b.Var(slot)
			rows, cols := v.Shape()
			for i := range rows * cols {
				v.Set(i/cols, i%cols, pattern(layer, i/cols, part*cols+i%cols)/math.Sqrt(float64(inputs)))
			}
		}
		layer++
	}
	for _, c := range f.conditioners {
		for i, norm := range c.weights.norms {
			if i < 2 {
				w := c.weights.blocks[i]
				linear(c.n, w.features.keys, w.features.queries)
				linear(c.inputs, w.geometry.keys, w.geometry.queries)
				linear(c.n, w.features.values, w.geometry.values, w.uniform)
			}
			gain, bias := b.Var(norm.gain), b.Var(norm.bias)
			for j := range c.n {
				gain.Set(0, j, 1+0.3*pattern(layer, 0, j))
				bias.Set(0, j, 0.3*pattern(layer, 1, j))
			}
			layer++
		}
		linear(c.n, c.weights.decoder)
	}
	f.derive()
}

// openGates takes a flow well away from the identity.
func openGates(f *Flow) {
	for i := range f.conditioners {
		f.conditioners[i].closed -= 2
	}
}

func mapOne(f *Flow, direction flows.Direction, frame []geom.Pose) ([]geom.Pose, flows.Volume) {
	mapped, volumes := [][]geom.Pose{make([]geom.Pose, len(frame))}, make([]flows.Volume, 1)
	f.NewMapper().Map(direction, [][]geom.Pose{frame}, mapped, volumes)
	return mapped[0], volumes[0]
}

// nudged returns the frame with one coordinate moved: per molecule, three of the centre and three lab-frame turns.
func nudged(frame []geom.Pose, coordinate int, by float64) []geom.Pose {
	frame = append([]geom.Pose(nil), frame...)
	var step geom.Vec
	step[coordinate%3] = by
	if pose := &frame[coordinate/6]; coordinate%6 < 3 {
		pose.Centre = pose.Centre.Add(step)
	} else {
		pose.Orientation = geom.Turn(step).Mul(pose.Orientation)
	}
	return frame
}

func TestParameterCountsAreThePapers(t *testing.T) {
	for n, want := range map[int]int{16: 290_896, 128: 7_458_896} {
		if f, _ := patterned(t, n, sphere.Moebius{}); f.Parameters() != want {
			t.Errorf("%d molecules: %d parameters, want %d", n, f.Parameters(), want)
		}
	}
}

func TestMapMatchesPyTorch(t *testing.T) {
	var cases []struct {
		Molecules int
		Shifts    []geom.Vec // of the last molecules, fractional
		Turns     []geom.Quat
		LogDet    float64
	}
	data, err := os.ReadFile("testdata/torch.json")
	if err != nil || json.Unmarshal(data, &cases) != nil || len(cases) == 0 {
		t.Fatal("testdata/torch.json cannot be read", err)
	}
	kerneltest.OnEachPath(t, func(t *testing.T) {
		for _, c := range cases {
			f, frame := patterned(t, c.Molecules, sphere.Moebius{})
			setPatternWeights(f)
			mapped, volume := mapOne(f, flows.Forward, frame)
			if !check.Near(volume.LogDet, c.LogDet, 1e-5) {
				t.Errorf("%d molecules: log det %g, want %g", c.Molecules, volume.LogDet, c.LogDet)
			}
			for i, want := range c.Shifts {
				m := c.Molecules - len(c.Shifts) + i
				shift := f.cell.Fractional(mapped[m].Place(f.anchor).Sub(frame[m].Place(f.anchor)))
				if miss := mapped[m].Orientation.Mul(c.Turns[i].Conj()).Angle(); !(shift.Sub(want).Norm() < 1e-7 && miss < 1e-5) {
					t.Errorf("molecule %d of %d: shift %v, want %v; turn off by %g", m, c.Molecules, shift, want, miss)
				}
			}
		}
	})
}

func TestBackwardUndoesForwardAndSignsDoNotMatter(t *testing.T) {
	for name, layer := range rotationLayers {
		f, frame := patterned(t, 7, layer)
		openGates(f)
		mapped, forward := mapOne(f, flows.Forward, frame)
		for m := 0; m < len(mapped); m += 2 {
			mapped[m].Orientation = mapped[m].Orientation.Mul(geom.Quat{-1})
		}
		back, backward := mapOne(f, flows.Backward, mapped)
		if !(math.Abs(forward.LogDet+backward.LogDet) < 1e-4 && !check.Near(forward.LogDet, 0, 1e-2)) || forward.Folded || backward.Folded {
			t.Errorf("%s: volumes %+v and %+v", name, forward, backward)
		}
		for m, pose := range frame {
			if !(back[m].Centre.Sub(pose.Centre).Norm() < 1e-6 && back[m].Orientation.Mul(pose.Orientation.Conj()).Angle() < 1e-5) {
				t.Errorf("%s: %v came back as %v", name, pose, back[m])
			}
		}
	}
}

func TestAFoldIsReported(t *testing.T) {
	f, frame := patterned(t, 3, sphere.Affine{})
	c := &f.conditioners[1]
	decoder := nn.Buffer{Values: f.weights}.Var(c.weights.decoder)
	decoder.Set(c.n, 0, -10) // the biases of A's first element and of its gate
	decoder.Set(c.n, c.outputs, 10)
	f.derive()
	if _, volume := mapOne(f, flows.Forward, frame); !volume.Folded || math.IsNaN(volume.LogDet) {
		t.Errorf("got %+v", volume)
	}
}

func TestNewRefusesSystemsThatDoNotSuit(t *testing.T) {
	box := geom.Box(1, 1, 1)
	for _, system := range []physics.System{
		{Sites: make([]geom.Pose, 4)}, {Sites: make([]geom.Pose, 1), Cell: box}, {Sites: make([]geom.Pose, MaxMolecules+1), Cell: box},
	} {
		if _, err := New(system, sphere.Moebius{}, 1); err == nil {
			t.Errorf("%d molecules in the cell %v were accepted", system.Molecules(), system.Cell)
		}
	}
}

// springs ties each molecule's centre and orientation to a site, with a stiffness of 1/width².
type springs struct {
	sites []geom.Pose
	width float64
}

func (s springs) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	k := 1 / (s.width * s.width)
	for i, frame := range frames {
		energies[i] = 0
		for m, pose := range frame {
			d, turn := pose.Centre.Sub(s.sites[m].Centre), pose.Orientation.Mul(s.sites[m].Orientation.Conj())
			energies[i] += k * (d.Dot(d)/2 + 2*turn.Vector().Dot(turn.Vector()))
			if wrenches != nil {
				wrenches[i][m] = geom.Wrench{Force: d.Scale(-k), Torque: turn.Vector().Scale(-2 * k * turn[0])}
			}
		}
	}
}

// cooling draws frames of about the springs' width, and halves their temperature.
func (s springs) cooling(frames int) flows.Problem {
	p := flows.Problem{Energies: make([]float64, frames), BaseBeta: 1, TargetBeta: 2, NewEnergy: func() flows.Energy { return s }}
	r := random.New(5)
	for range frames {
		frame := s.sites
		for i := range 6 * len(frame) {
			frame = nudged(frame, i, s.width*r.NormFloat64())
		}
		p.Frames = append(p.Frames, frame)
	}
	s.Evaluate(p.Frames, p.Energies, nil)
	return p
}
