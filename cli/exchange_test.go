//go:build unix

package cli_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/rigidflow/rigidflow/codecs/safetensors"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

const everyFlow = fewFrames + `  train:
    stage: train
    matrix: {flow: [identity, harmonic, lattice, transformer]}
    in: {frames: split.train}
    with: {flow: "${flow}", temperature: 80, epochs: 1, steps: 2, batch: 16}
  works: {stage: evaluate, in: {flow: train, frames: split.eval}}
  toy-train: {stage: train, in: {frames: toy-split.train}, with: {flow: augmented, rotation_layer: convex, hidden: 3, epochs: 1, steps: 2}}
`

// exchange is a run of everyFlow, from which files go out and come back.
type exchange struct{ dir string }

func (e exchange) export(t *testing.T, node, name string) string {
	path := filepath.Join(t.TempDir(), name)
	expect(t, 0, words("export", e.dir, node, "-o", path))
	return path
}

// add runs further nodes in the folder.
func (e exchange) add(t *testing.T, code int, nodes string, texts ...string) {
	t.Helper()
	expect(t, code, withSettings("run", pipelineFile(t, everyFlow+nodes), e.dir), texts...)
}

func TestFlowsAndFramesGoOutAndComeBack(t *testing.T) {
	e := exchange{t.TempDir()}
	e.add(t, 0, "")
	t.Run("flows", e.flows)
	t.Run("damaged flows", e.damagedFlows)
	t.Run("works", e.works)
	t.Run("frames", e.frames)
}

func (e exchange) flows(t *testing.T) {
	kinds := words("identity", "harmonic", "lattice", "transformer")
	nodes := fmt.Sprintf("  toy-again: {stage: import_flow, with: {file: %q}}\n", e.export(t, "toy-train", "toy.safetensors"))
	for _, kind := range kinds {
		nodes += fmt.Sprintf("  %s: {stage: import_flow, with: {file: %q}}\n  %[1]s-works: {stage: evaluate, in: {flow: %[1]s, frames: split.eval}}\n", kind, e.export(t, "train@"+kind, "a.safetensors"))
	}
	other := t.TempDir()
	expect(t, 0, withSettings("run", pipelineFile(t, fewFrames+nodes), other))
	same := func(node, again, port string) {
		if name := filepath.Join(port, "part-000000.parquet"); contentOf(t, filepath.Join(e.dir, "nodes", node, name)) != contentOf(t, filepath.Join(other, "nodes", again, name)) {
			t.Errorf("%s.%s differs from %s's", again, port, node)
		}
	}
	same("toy-train", "toy-again", "flow")
	for _, kind := range kinds {
		same("train@"+kind, kind, "flow")
		same("works@"+kind, kind+"-works", "works")
	}
	file := pipelineFile(t, fewFrames+nodes)
	expect(t, 1, withSettings("run", file, other, "lattice-works.in.frames=split.train", "--only=lattice-works"), "was trained on some")
	expect(t, 2, withSettings("run", file, other, "ice.repeat=[2, 1, 1]"), "for another crystal: it has 16 molecules, and the frames have 32")
	expect(t, 1, withSettings("run", file, other, "ice.model=tip4p-2005", "--only=lattice-works"), "the model of the molecules, tip4p-2005 and tip4p-ew")
	expect(t, 2, words("export", e.dir, "md", "-o", filepath.Join(other, "md.safetensors")), "holds no trained flow")
}

func (e exchange) damagedFlows(t *testing.T) {
	plan := func(code int, content, want string) {
		t.Helper()
		expect(t, code, withSettings("plan", pipelineFile(t, fmt.Sprintf("nodes: {x: {stage: import_flow, with: {file: %q}}}", saved(t, "x.safetensors", content))), t.TempDir()), want)
	}
	edited := func(content string, edit func(*safetensors.File)) string {
		file, err := safetensors.Decode([]byte(content))
		orFatal(t, err)
		edit(&file)
		var out bytes.Buffer
		orFatal(t, file.Write(&out))
		return out.String()
	}
	network, lattice := contentOf(t, e.export(t, "train@transformer", "a.safetensors")), contentOf(t, e.export(t, "train@lattice", "b.safetensors"))
	plan(2, network[:len(network)/2], "x.safetensors: tensor")
	plan(2, network[:len(network)-4]+"abc0", "do not match its checksum")
	plan(2, strings.Replace(network, `\"target\":80`, `\"target\":90`, 1), "do not match its checksum")
	plan(2, edited(network, func(f *safetensors.File) { f.Metadata = nil }), "has no rigidflow.header")
	plan(2, edited(network, func(f *safetensors.File) { f.Metadata["rigidflow.format"] = "2" }), `this release reads "1"`)
	plan(2, edited(network, func(f *safetensors.File) { f.Tensors = f.Tensors[1:] }), `lacks the tensor "rounds.0.0.blocks.0.features.weight"`)
	plan(2, edited(network, func(f *safetensors.File) { slices.Reverse(f.Tensors[0].Shape) }), "has the shape [16 512], but [512 16]")
	plan(2, edited(network, func(f *safetensors.File) { f.Tensors[1].Singles[0] = float32(math.NaN()) }), "is not finite")
	retrained := func(f *safetensors.File) { slices.Reverse(f.Tensors); f.Tensors[0].Singles[0]++ }
	plan(0, edited(network, retrained), "")
	plan(2, edited(lattice, retrained), "do not match its checksum")
}

// image is a row as another program might write it.
type image struct {
	Index       int32     `parquet:"index"`
	Replica     int32     `parquet:"replica"`
	Centres     []float64 `parquet:"centres,list"`
	Quaternions []float64 `parquet:"quaternions,list"`
	LogDet      float64   `parquet:"log_det"`
}

func doubles(singles []float32) (values []float64) {
	for _, x := range singles {
		values = append(values, float64(x))
	}
	return values
}

func (e exchange) works(t *testing.T) {
	want := portOf[stages.WorkRow](t, e.dir, "works@harmonic", "works")
	node := func(edit func([]image) []image) string {
		var rows []image
		for _, w := range slices.Backward(want) {
			rows = append(rows, image{int32(w.Index), int32(w.Replica), doubles(w.Centres), doubles(w.Quaternions), w.LogDet})
		}
		path := filepath.Join(t.TempDir(), "mapped.parquet")
		orFatal(t, parquet.WriteFile(path, edit(rows)))
		return fmt.Sprintf("  outside: {stage: import_works, in: {frames: split.eval}, with: {file: %q, temperature: 80}}\n", path)
	}
	each := func(edit func(*image)) string {
		return node(func(rows []image) []image {
			for i := range rows {
				edit(&rows[i])
			}
			return rows
		})
	}
	folder, err := pipeline.Open(e.dir)
	orFatal(t, err)
	header, err := pipeline.ReadHeader[stages.WorkHeader](folder, "works@harmonic", "works")
	orFatal(t, err)
	e.add(t, 0, each(func(r *image) { r.Centres[6] -= 2 * header.System.Cell[0][0] })+"  lfep: {stage: bootstrap, in: {works: outside}}\n  sample: {stage: sample, in: {works: outside}}\n", "LFEP outside")
	folder, err = pipeline.Open(e.dir)
	orFatal(t, err)
	got := portOf[stages.WorkRow](t, e.dir, "outside", "works")
	if !slices.EqualFunc(got, want, func(a, b stages.WorkRow) bool { return a.FrameID == b.FrameID && check.Near(a.Work, b.Work, 0.01) }) || folder.Node("outside").Warnings != nil {
		t.Errorf("the works differ, or warn: %v", folder.Node("outside").Warnings)
	}

	e.add(t, 1, node(func(rows []image) []image { return rows[2:] }), "the rows of 2 of the 48 frames of split.eval are missing")
	e.add(t, 2, node(func(rows []image) []image { return append(rows, rows[0]) }), "mapped.parquet: row 49 (replica 7, index 15): the frame is doubled")
	e.add(t, 1, node(func(rows []image) []image { return append(rows, image{99, 7, rows[0].Centres, rows[0].Quaternions, 0}) }), "split.eval has no such frame")
	e.add(t, 2, each(func(r *image) { r.LogDet = math.Inf(-1) }), "log_det is null or not finite")
	e.add(t, 2, each(func(r *image) { r.Centres[4] = math.NaN() }), "value 5 of centres is not finite")
	e.add(t, 2, each(func(r *image) { r.Quaternions[4] += 2 }), "the quaternion of molecule 1 has the length")
	e.add(t, 1, each(func(r *image) { r.Centres, r.Quaternions = r.Centres[3:], r.Quaternions[4:] }), "it has 15 molecules")
	e.add(t, 0, each(func(r *image) { r.LogDet = -r.LogDet }), "not of its inverse")
	e.add(t, 0, each(func(r *image) { r.Replica, r.Index = 5+(r.Replica+r.Index)%3, (7*r.Index+8)%16 }), "hardly resemble")
}

func (e exchange) frames(t *testing.T) {
	node := func(name, system, with string, files ...string) string {
		return fmt.Sprintf("  %s: {stage: import, in: {system: %s}, with: {trajectory: [%s], %s}}\n", name, system, strings.Join(files, ", "), with)
	}
	ice, toy := e.export(t, "md", "md.parquet"), filepath.Join(e.dir, "nodes", "toy-md", "frames", "part-000000.parquet")
	parts := words(e.export(t, "split.train", "a.parquet"), e.export(t, "split.eval", "b.parquet"))
	type bareFrame struct {
		Index       int64     `parquet:"index"`
		Replica     int64     `parquet:"replica"`
		Centres     []float32 `parquet:"centres,list"`
		Quaternions []float32 `parquet:"quaternions,list"`
	}
	var rows []bareFrame
	frames, bare := portOf[stages.Frame](t, e.dir, "md", "frames"), filepath.Join(t.TempDir(), "bare.parquet")
	for _, f := range frames {
		rows = append(rows, bareFrame{int64(f.Index), int64(f.Replica), f.Centres, f.Quaternions})
	}
	orFatal(t, parquet.WriteFile(bare, rows))
	e.add(t, 0, node("whole", "ice", "temperature: 110", ice)+node("turns", "toy", "", toy)+node("thin", "ice", "skip: 4, every: 3", parts...)+node("bare", "ice", "temperature: 110", bare))
	if !reflect.DeepEqual(portOf[stages.Frame](t, e.dir, "whole", "frames"), frames) || !reflect.DeepEqual(portOf[stages.Frame](t, e.dir, "turns", "frames"), portOf[stages.Frame](t, e.dir, "toy-md", "frames")) {
		t.Error("the frames have changed")
	}
	if thin := portOf[stages.Frame](t, e.dir, "thin", "frames"); len(thin) != 7*4 || thin[7].Index != 1 || thin[7].Energy != frames[7*8].Energy {
		t.Errorf("thinning left %d frames", len(thin))
	}
	if !slices.EqualFunc(portOf[stages.Frame](t, e.dir, "bare", "frames"), frames, func(a, b stages.Frame) bool { return a.FrameID == b.FrameID && check.Near(a.Energy, b.Energy, 0.01) }) {
		t.Error("frames without a header get other energies")
	}
	const seen = "  x: {stage: evaluate, in: {flow: train@lattice, frames: again}}\n"
	e.add(t, 1, node("again", "ice", "", ice)+seen, "was trained on some")
	e.add(t, 1, node("again", "ice", "", parts...)+seen, "was trained on some")
	e.add(t, 0, node("again", "ice", "", parts[1])+seen)
	e.add(t, 2, node("again", "ice", "", ice, parts[1]), "would count twice")
	e.add(t, 2, node("again", "ice", "temperature: 250", ice), "the frames are at [110] K")
	e.add(t, 1, node("again", "toy", "", ice), "is of another system")
	e.add(t, 2, node("again", "ice", "", e.export(t, "works@lattice", "works.parquet")), "import_works")
	orFatal(t, os.Truncate(ice, 1000))
	e.add(t, 2, node("again", "ice", "", ice), "md.parquet: it is no Parquet file, or is cut short")
}
