package stages

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/tetrahedron"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stability"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// everyPort connects each input of each stage, as "name: stage port=source... with parameters".
// It is so short that the stages raise warnings of their own too.
const everyPort = `
ice: crystal with structure: ice-XI, cutoff: 0.6, tail: none
two: crystal with structure: ice-II, cutoff: 0.6, tail: none
cell: cell system=ice with temperature: 100, frames: 16, stride: 5, timestep: 4, rounds: 1
warm: equilibrate system=ice with temperature: [110, 100], replicas: 8, frames: 16, stride: 10, timestep: 2
md: md state=warm.state with frames: 128, stride: 5
import: import system=ice with trajectory: testdata/openmm.dcd, temperature: 250, replicas: 4
split: split frames=md
first: train frames=split.train with flow: lattice, base: 110, temperature: 100, hidden: 4, epochs: 0
train: train frames=split.train validation=split.validation start=first.flow with flow: lattice, base: 110, temperature: 100, hidden: 4, epochs: 1, steps: 1, batch: 16
works: evaluate flow=train.flow frames=split.eval
back: evaluate flow=train.flow frames=split.eval with direction: backward
bar: bootstrap works=works backward=back with resamples: 100
sample: sample works=works target=md
mbar: mbar frames=split.train more=split.eval
coverage: coverage runs=bar reference=mbar.estimates
report: report rows=mbar.estimates
absolute: absolute frames=md with temperature: 100, samples: 64, hidden: 4, epochs: 1, steps: 1, batch: 16
own: absolute system=ice with temperature: 100, error: 1, method: path
absolute-coverage: coverage absolutes=absolute.absolute anchor=own.absolute
two-warm: equilibrate system=two with temperature: [110, 100], replicas: 8, frames: 16, stride: 10, timestep: 2
two-md: md state=two-warm.state with frames: 128, stride: 5
two-absolute: absolute frames=two-md with temperature: 100, samples: 64, hidden: 4, epochs: 0
curve: curve anchor=two-absolute.absolute frames=two-md with temperatures: 100
rank: rank crystals=absolute.absolute curves=curve
harmonic: harmonic system=ice with temperatures: 100, size_error: 1
screen: screen with structures: testdata/ice.res, cutoff: 0.6
shortlist: shortlist screened=screen with temperatures: 100
candidate: candidate shortlist=shortlist with place: 1
static: harmonic system=ice with temperatures: 100, pressure: 1, size_error: 1
in-cell: absolute system=cell.system with temperature: 100, error: 1, method: path
corrections: corrections samples=in-cell.samples static=static.system
gibbs: gibbs sampled=in-cell.absolute harmonic=static.harmonic systems=ice corrections=corrections
structures: structures systems=ice samples=in-cell.samples with structures: ice-XI
vapour: vapour systems=ice with temperatures: 100
water: water systems=ice with temperatures: 100, level: static
static-structures: structures systems=ice static=static.harmonic with structures: ice-XI
rank-surfaces: rank surfaces=gibbs.surfaces structures=structures.structures vapour=vapour water=water
toy: tetrahedron
toy-warm: equilibrate system=toy with temperature: 100, replicas: 4, frames: 16, stride: 10
toy-md: md state=toy-warm.state with frames: 64
toy-split: split frames=toy-md with validation: 0
toy-train: train frames=toy-split.train with flow: augmented, couplings: 1, epochs: 0
toy-works: import_works frames=toy-md with file: FILES/mapped.parquet, temperature: 90
imported: import_flow with file: FILES/flow.safetensors
score: score flow=toy-train.flow frames=toy-split.eval with points: 1000, samples: 1000
`

// amberPorts is the part of everyPort that needs AmberTools.
const amberPorts = `gaff: gaff2 with structures: ../runs/ammonia.cif, cycles: 0
ammonias: screen force_field=gaff with structures: ../runs/ammonia.cif, model: gaff2, cutoff: 0.6
ammonia: crystal force_field=gaff with structure: ../runs/ammonia.cif, model: gaff2, cutoff: 0.6
`

// elsewhere lists the stages and inputs that need a calculator or the user's energies. The tests of the command rank follow warnings through those.
var elsewhere = []string{
	"calculator", "relax", "displace", "phonons", "learn", "fit", "use_potential", "unseen",
	"structures.relaxed", "gibbs.relaxed", "gibbs.phonons", "gibbs.unseen", "gibbs.zero_pressure", "gibbs.candidates",
}

// planters has a stage for each kind of stream.
var planters = pipeline.Registry{
	planterOf[SystemHeader, screening.HarmonicRow](), planterOf[stability.SurfaceHeader, stability.SurfaceRow](),
	planterOf[SystemHeader, screening.CorrectionRow](), planterOf[SystemHeader, SiteRow](), planterOf[Ensemble, stream.StateRow](), planterOf[Ensemble, Frame](),
	planterOf[stream.FlowHeader, stream.TensorRow](), planterOf[WorkHeader, WorkRow](), planterOf[SystemHeader, EstimateRow](),
	planterOf[Ensemble, stream.AbsoluteRow](), planterOf[Ensemble, stream.DrawnFrame](), planterOf[SystemHeader, stability.CurveRow](), planterOf[pipeline.NoHeader, structures.FieldRow](),
	planterOf[pipeline.NoHeader, screening.ScreenedRow](), planterOf[pipeline.NoHeader, screening.ChosenRow](),
	planterOf[pipeline.NoHeader, stream.StructureRow](), planterOf[pipeline.NoHeader, stream.VapourRow](), planterOf[pipeline.NoHeader, stream.WaterRow](),
}

// unaffected says whether an output's header (row −1) or one of its rows rests in no way on an input.
func unaffected(stage, input, output string, row int) bool {
	const lfep, target = 0, 3
	switch stage + "." + input {
	case "gibbs.sampled", "gibbs.harmonic", "gibbs.systems", "gibbs.corrections": // its header is about all crystals and states
		return row < 0
	case "rank.structures": // it takes only the warning that a crystal has moved far
		return true
	case "rank.vapour":
		return output != "ranking"
	case "rank.water":
		return output != "reactions" && output != "hydration"
	case "bootstrap.backward":
		return row == lfep
	case "sample.works":
		return output == "observables" && row == target
	case "sample.target":
		return output == "configurations" || output == "observables" && row >= 0 && row != target
	}
	return false
}

// planter passes a stream on with one more warning in its header, and another in those rows that have their own.
type planter[H, R any] struct {
	In  pipeline.In[H, R]  `port:"in"`
	Out pipeline.Out[H, R] `port:"out"`
}

func planterOf[H, R any]() pipeline.Stage {
	return pipeline.Define[planter[H, R]](pipeline.Info{Name: "plant-" + strings.ToLower(reflect.TypeFor[R]().Name())})
}

func (p *planter[H, R]) Run(ctx *pipeline.Context) error {
	header, rows, err := p.In.All()
	if err != nil {
		return err
	}
	plant := func(value reflect.Value, warnings ...string) {
		if field := value.Elem().FieldByName("Warnings"); field.IsValid() {
			list := field.Addr().Interface().(*[]string)
			*list = slices.Concat(*list, warnings)
		}
	}
	plant(reflect.ValueOf(&header), "header of "+ctx.Node())
	for i := range rows {
		plant(reflect.ValueOf(&rows[i]), "header of "+ctx.Node(), "row of "+ctx.Node())
	}
	return p.Out.Write(header, rows...)
}

// withPlanters writes everyPort as YAML, with a planter named NODE-PORT on each edge.
func withPlanters(t *testing.T) string {
	yaml, covered := "nodes:\n", map[string]bool{}
	amber := os.Getenv("RIGIDFLOW_TEST_AMBER")
	if amber == "" {
		t.Log("gaff2 is left out, since RIGIDFLOW_TEST_AMBER names no environment with AmberTools")
	}
	t.Setenv("AMBERHOME", amber)
	for line := range strings.Lines(strings.TrimSpace(everyPort + amberPorts)) {
		before := yaml
		head, with, _ := strings.Cut(strings.TrimSpace(line), " with ")
		words := strings.Fields(head)
		node, stage := strings.TrimSuffix(words[0], ":"), Registry().Find(words[1])
		var inputs []string
		for _, edge := range words[2:] {
			name, source, _ := strings.Cut(edge, "=")
			row := stage.Inputs[slices.IndexFunc(stage.Inputs, func(p pipeline.Port) bool { return p.Name == name })].Row
			if row == nil {
				row = reflect.TypeFor[EstimateRow]()
			}
			yaml += fmt.Sprintf("  %s-%s: {stage: plant-%s, in: {in: %s}}\n", node, name, strings.ToLower(row.Name()), source)
			inputs, covered[stage.Name+"."+name] = append(inputs, fmt.Sprintf("%s: %s-%[1]s", name, node)), true
		}
		yaml += fmt.Sprintf("  %s: {stage: %s, in: {%s}, with: {%s}}\n", node, stage.Name, strings.Join(inputs, ", "), with)
		if covered[stage.Name] = true; amber == "" && strings.Contains(amberPorts, line) {
			yaml = before
		}
	}
	for _, stage := range Registry() {
		if slices.Contains(elsewhere, stage.Name) {
			continue
		} else if !covered[stage.Name] {
			t.Errorf("add a node of the stage %s to everyPort", stage.Name)
		}
		for _, port := range stage.Inputs {
			if name := stage.Name + "." + port.Name; !covered[name] && !slices.Contains(elsewhere, name) {
				t.Errorf("connect the input %s of the stage %s in everyPort", port.Name, stage.Name)
			}
		}
	}
	return strings.ReplaceAll(yaml, "FILES", outsideFiles(t))
}

// outsideFiles returns a folder with the files that everyPort imports.
func outsideFiles(t *testing.T) string {
	var images []WorkRow
	for i := range 64 {
		images = append(images, WorkRow{FrameID: FrameID{Index: i / 4, Replica: i % 4}, Poses: Poses{Centres: []float32{0, 0, 0}, Quaternions: []float32{1, 0, 0, 0}}})
	}
	rows, rowsErr := table.From(images)
	mapped, encodeErr := rows.Encode()
	methane, systemErr := tetrahedron.System(physics.QuarticField{})
	var flow bytes.Buffer
	dir := t.TempDir()
	if err := errors.Join(rowsErr, encodeErr, systemErr,
		WriteFlow(&flow, FlowHeader{SystemHeader: SystemHeader{System: methane}, Flow: "identity", Base: 100, Target: 90}, nil),
		os.WriteFile(filepath.Join(dir, "mapped.parquet"), mapped, 0o666), os.WriteFile(filepath.Join(dir, "flow.safetensors"), flow.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
	return dir
}

// warningsIn returns the warnings of an output's header at −1, and those of its rows at their numbers.
func warningsIn(t *testing.T, folder *pipeline.Folder, node string, port pipeline.Port) map[int][]string {
	found := map[int][]string{}
	if port.Header != nil && port.Header != reflect.TypeFor[pipeline.NoHeader]() {
		header, err := pipeline.ReadHeader[SystemHeader](folder, node, port.Name)
		if found[-1] = header.Warnings; err != nil {
			t.Fatal(err)
		}
	}
	rows := 0
	for table, err := range folder.Tables(node, port.Name) {
		if err != nil {
			t.Fatal(err)
		}
		column := table.Index("warnings")
		belongsToARow := table.Index("file") >= 0 && port.Result == "" // of the table structures, which has its warnings
		if column < 0 && !belongsToARow && (port.Result != "" || len(found) == 0) {
			t.Errorf("%s.%s has no column for warnings", node, port.Name)
		}
		for row := 0; row < table.Len() && column >= 0; row, rows = row+1, rows+1 {
			found[rows], _ = table.Value(row, column).([]string)
		}
	}
	return found
}

func TestEveryWarningReachesEveryOutput(t *testing.T) {
	folder := pipelinetest.Run(t, append(Registry(), planters...), withPlanters(t))
	for _, node := range folder.Nodes {
		stage := Registry().Find(node.Stage)
		if stage == nil {
			continue
		}
		var passedOn []string
		for _, output := range stage.Outputs {
			for row, warnings := range warningsIn(t, folder, node.Name, output) {
				passedOn = append(passedOn, warnings...)
				for _, edge := range node.Inputs {
					wanted := []string{"header of " + edge.Node}
					source := planters.Find(folder.Node(edge.Node).Stage).Outputs[0]
					// Coverage leaves out each run that has a warning, and counts it.
					if _, own := source.Row.FieldByName("Warnings"); own && row >= 0 && !slices.Contains([]string{"coverage.runs", "coverage.absolutes"}, stage.Name+"."+edge.Input) {
						wanted = append(wanted, "row of "+edge.Node)
					}
					for _, warning := range wanted {
						if !slices.Contains(warnings, warning) && !unaffected(stage.Name, edge.Input, output.Name, row) {
							t.Errorf("%s.%s, row %d, lacks the warning in the %s", node.Name, output.Name, row, warning)
						}
					}
				}
			}
		}
		for _, shown := range node.Warnings {
			if !slices.Contains(passedOn, shown) && !strings.HasPrefix(shown, stream.RemarkLead) {
				t.Errorf("%s only shows the warning %q", node.Name, shown)
			}
		}
	}
}

// No pipeline can provoke every warning, so the way to show one without passing it on is closed.
func TestStagesRaiseTheirWarnings(t *testing.T) {
	err := fs.WalkDir(os.DirFS("."), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || path == "internal/stream/warnings.go" {
			return err
		}
		source, err := os.ReadFile(path)
		if strings.Contains(string(source), ".Warnf(") {
			t.Errorf("%s calls Warnf: use the header's Raise, or stream.Remark for what can change no number", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
