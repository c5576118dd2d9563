package stages

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// givenSystem is what the stage "given" puts out.
var givenSystem physics.System

type given struct {
	System pipeline.Out[SystemHeader, SiteRow] `port:"system"`
}

func (g *given) Run(*pipeline.Context) error {
	return g.System.Write(SystemHeader{System: givenSystem}, stream.SiteRows(givenSystem)...)
}

func runOnGiven(t *testing.T, nodes string) (*pipeline.Folder, error) {
	return pipelinetest.Try(t, append(Registry(), pipeline.Define[given](pipeline.Info{Name: "given"})), "nodes:\n  crystal: {stage: given}\n"+nodes)
}

// asAnotherProgramWould writes frames with the origin moved and each site wrapped into the cell.
// Where the format has names, the sites of a molecule are reversed too.
func asAnotherProgramWould(t *testing.T, format string, frames [][]geom.Pose, shuffled bool) string {
	system, table := givenSystem, givenSystem.Table()
	var out bytes.Buffer
	w, err := trajectory.NewWriter(&out, format, len(frames))
	for n := 0; n < len(frames) && err == nil; n++ {
		snapshot := structure.Snapshot{Cell: system.Cell}
		order := rand.New(rand.NewPCG(1, 2)).Perm(system.Molecules())
		if !shuffled {
			slices.Sort(order)
		}
		for _, i := range order {
			sites := slices.Clone(table.Shape(i).Sites)
			for a, r := range table.Positions(frames[n], i) {
				f := system.Cell.Fractional(r.Add(geom.Vec{0.3, -0.2, 0.11}))
				sites[a].Position = system.Cell.Cartesian(f.Sub(geom.Vec{math.Floor(f[0]), math.Floor(f[1]), math.Floor(f[2])}))
			}
			if format != "dcd" {
				slices.Reverse(sites)
			}
			snapshot.Molecules = append(snapshot.Molecules, sites)
		}
		err = w.Write(snapshot)
	}
	path := filepath.Join(t.TempDir(), "theirs."+format)
	if err != nil || os.WriteFile(path, out.Bytes(), 0o666) != nil {
		t.Fatal(err)
	}
	return path
}

func kindsOfCrystal() map[string]physics.System {
	var argon []molecule.Model
	for _, centre := range []geom.Vec{{0, 0, 0}, {0.265, 0.265, 0}, {0.265, 0, 0.265}, {0, 0.265, 0.265}} {
		argon = append(argon, specimen.Placed(specimen.Argon(), geom.Pose{Centre: centre, Orientation: geom.NoTurn()}, 1))
	}
	return map[string]physics.System{
		"atoms":               specimen.Crystal(geom.Box(0.53, 0.53, 0.53), [3]int{2, 1, 1}, argon...),
		"linear":              specimen.DryIce(specimen.Dioxide(), [3]int{2, 1, 1}),
		"both hands":          specimen.Racemate(specimen.Methanol(), [3]int{1, 2, 2}),
		"flexible, two hands": specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 0.7), [3]int{1, 2, 2}),
		"one of each":         specimen.Medley(),
	}
}

const coldFrames = `
  warm: {stage: equilibrate, in: {system: crystal}, with: {temperature: 10, frames: 16, stride: 1000, timestep: 0.5, friction: 20}}
  md: {stage: md, in: {state: warm}, with: {frames: 64, stride: 100}}
`

func TestEveryKindOfCrystalIsImportedAndSampled(t *testing.T) {
	for name, system := range kindsOfCrystal() {
		t.Run(name, func(t *testing.T) {
			for i := range system.Sites { // a made-up symmetry may hold the crystal on a saddle
				system.Sites[i].Centre[i%3] += 0.01
			}
			var err error
			if givenSystem, err = crystal.Relax(system); err != nil {
				t.Fatal(err)
			}
			folder, err := runOnGiven(t, coldFrames+`
  same: {stage: train, in: {frames: md}, with: {flow: identity, temperature: 9.9}}
  works: {stage: evaluate, in: {flow: same, frames: md}}
  sample: {stage: sample, in: {works: works}}
`)
			if err != nil {
				t.Fatal(err)
			}
			checkSnapshots(t, folder)
			_, want := sampledFrames(t, folder, "md", "frames")
			var frames [][]geom.Pose
			for i := range want {
				frames = append(frames, want[i%4*16+i/4].Unpack())
			}
			for _, format := range []string{"dcd", "xyz"} {
				// Without names, only the crystal's own order tells several species apart.
				path := asAnotherProgramWould(t, format, frames, format == "xyz" || name != "one of each")
				folder, err := runOnGiven(t, fmt.Sprintf("  md: {stage: import, in: {system: crystal}, with: {trajectory: %q, temperature: 10}}", path))
				if err != nil {
					t.Fatal(format, err)
				}
				header, got := sampledFrames(t, folder, "md", "frames")
				order := observe.NewOrder(givenSystem)
				var ours, theirs observe.Tally
				for i, frame := range got {
					order.Add(&ours, want[i].Unpack())
					if order.Add(&theirs, frame.Unpack()); !check.Near(frame.Energy, want[i].Energy, 0.005) {
						t.Fatalf("%s: frame %d has %.4f kJ/mol, want %.4f", format, i, frame.Energy, want[i].Energy)
					}
				}
				if len(got) != 64 || !check.Near(theirs.Squares/ours.Squares, 1, 1e-3) || theirs.Displaced() != ours.Displaced() || header.Warnings != nil {
					t.Errorf("%s: %d frames lie on the sites as %+v, want %+v; %q", format, len(got), theirs, ours, header.Warnings)
				}
			}
		})
	}
}

// checkSnapshots finds each atom of the lattice, with its element, in the first snapshot.
func checkSnapshots(t *testing.T, folder *pipeline.Folder) {
	type atomRow struct {
		Element string  `col:"element"`
		X       float64 `col:"x"`
		Y       float64 `col:"y"`
		Z       float64 `col:"z"`
	}
	about, atoms, err := pipeline.ReadPort[struct{ Species string }, atomRow](folder, "sample", "snapshots")
	if err != nil || about.Species != givenSystem.Molecule.Name {
		t.Fatal(about, err)
	}
	table, lattice := givenSystem.Table(), givenSystem.Lattice()
	for i := range table.Of {
		for a, r := range table.Positions(lattice, i) {
			if site := table.Shape(i).Sites[a]; site.Mass > 0 {
				if got := atoms[0]; got.Element != site.Element || !(r.Sub(geom.Vec{got.X, got.Y, got.Z}).Norm() <= 0.08) {
					t.Errorf("atom %s of molecule %d is shown as %v, want it near %v", site.Name, i, got, r)
				}
				atoms = atoms[1:]
			}
		}
	}
}

func TestImportNoticesConstraintsAndTheWrongHand(t *testing.T) {
	importing := func(frame []geom.Pose, written physics.System) string {
		system := givenSystem
		givenSystem = written
		path := asAnotherProgramWould(t, "xyz", slices.Repeat([][]geom.Pose{frame}, 16), true)
		givenSystem = system
		folder, err := runOnGiven(t, fmt.Sprintf("  md: {stage: import, in: {system: crystal}, with: {trajectory: %q, temperature: 10}}", path))
		if err != nil {
			return err.Error()
		}
		return fmt.Sprint(folder.Node("md").Warnings)
	}
	givenSystem = kindsOfCrystal()["flexible, two hands"]
	if said := importing(givenSystem.Lattice(), givenSystem); !strings.Contains(said, "of methanol hardly vibrates") {
		t.Errorf("constraints: %s", said)
	}
	givenSystem = kindsOfCrystal()["both hands"]
	oneHand := givenSystem
	oneHand.Others, oneHand.ShapeOf = nil, nil
	if said := importing(oneHand.Sites, oneHand); !strings.Contains(said, "its hand") && !strings.Contains(said, "another structure") {
		t.Errorf("one hand: %s", said)
	}
}
