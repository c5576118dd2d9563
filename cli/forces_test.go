package cli_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// fiveSites has two charges off the plane of its atoms.
const fiveSites = `name: five
sites:
  - {name: O, position: [0, 0, 0], mass: 16, sigma: 0.312, epsilon: 0.67}
  - {name: H1, position: [0.075695, 0, 0.058588], mass: 1, charge: 0.241}
  - {name: H2, position: [-0.075695, 0, 0.058588], mass: 1, charge: 0.241}
  - {name: L1, position: [0, 0.057, -0.04], mass: 0, charge: -0.241}
  - {name: L2, position: [0, -0.057, -0.04], mass: 0, charge: -0.241}
`

type forcesLine struct {
	Total  float64
	Forces []geom.Vec
}

// forcesAlong returns the lines of a frame, and of the same after a step forward and one back along a direction.
func forcesAlong(t *testing.T, frame structure.Frame, direction []geom.Vec, step float64, flags ...string) (lines []forcesLine) {
	var xyz strings.Builder
	for _, sign := range []float64{0, 1, -1} {
		cell := strings.NewReplacer("[", "", "]", "").Replace(fmt.Sprint(geom.Mat{frame.Cell[0].Scale(10), frame.Cell[1].Scale(10), frame.Cell[2].Scale(10)}))
		fmt.Fprintf(&xyz, "%d\nLattice=%q\n", len(frame.Atoms), cell)
		for i, atom := range frame.Atoms {
			r := atom.Position.Add(direction[i].Scale(sign * step)).Scale(10)
			fmt.Fprintf(&xyz, "%s %.12f %.12f %.12f\n", atom.Element, r[0], r[1], r[2])
		}
	}
	out, _ := rigidflow(t, 0, append([]string{"energy", saved(t, "moved.xyz", xyz.String()), "--json", "--forces"}, flags...)...)
	for text := range strings.Lines(out) {
		var line forcesLine
		if err := json.Unmarshal([]byte(text), &line); err != nil || len(line.Forces) != len(frame.Atoms) {
			t.Fatalf("%d forces for %d atoms: %v", len(line.Forces), len(frame.Atoms), err)
		}
		lines = append(lines, line)
	}
	return lines
}

func TestForcesAreTheSlopeOfTheEnergy(t *testing.T) {
	const step = 1e-5
	for _, c := range []struct {
		file, flags string
		rigid       bool // only molecules as a whole can move
		cells       float64
	}{
		{"peroxide.res", "--model ../stages/testdata/peroxide.top --flexible", false, 1},
		{"peroxide.res", "--model ../stages/testdata/peroxide.top --geometry file --repeat 2x1x1", false, 2},
		{"ice.res", "--model tip4p-ew --geometry file", true, 1},
		{"ice.res", "--geometry file --model " + saved(t, "five.yaml", fiveSites), true, 1},
	} {
		var frame structure.Frame
		for read, err := range structure.Read("../stages/testdata/" + c.file) {
			if frame = read; err != nil {
				t.Fatal(err)
			}
		}
		r := random.New(1)
		r.Shuffle(len(frame.Atoms), func(i, j int) { frame.Atoms[i], frame.Atoms[j] = frame.Atoms[j], frame.Atoms[i] })
		draw := func() geom.Vec { return geom.Vec{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()} }
		for i, atom := range frame.Atoms { // symmetry would balance the forces
			frame.Atoms[i].Position = atom.Position.Add(draw().Scale(0.002))
		}
		direction, images := make([]geom.Vec, len(frame.Atoms)), frame.Cell.Periodicity()
		for i, atom := range frame.Atoms {
			if !c.rigid {
				direction[i] = draw()
			} else if atom.Element == "O" {
				shift, spin := draw(), draw().Scale(10)
				for j, other := range frame.Atoms {
					if arm := images.Nearest(other.Position.Sub(atom.Position)); arm.Norm() < 0.12 {
						direction[j] = shift.Add(spin.Cross(arm))
					}
				}
			}
		}
		lines := forcesAlong(t, frame, direction, step, slices.Concat(strings.Fields(c.flags), []string{"--cutoff", "0.7"})...)
		var work, scale float64
		for i, force := range lines[0].Forces {
			work, scale = work+force.Dot(direction[i]), scale+force.Norm()/float64(len(direction))
		}
		if slope := (lines[1].Total - lines[2].Total) / (2 * step * c.cells); !(math.Abs(work) > 1) || !check.Near(work, -slope, 2e-3*scale) {
			t.Errorf("%s: the forces, of about %.0f, give %g and the energies %g", c.flags, scale, work, -slope)
		}
	}
	if _, log := rigidflow(t, 2, "energy", "ice-XI", "--forces"); !strings.Contains(log, "--json") {
		t.Error(log)
	}
}
