package report_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/rigidflow/rigidflow/cli/internal/report"
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages"
)

const tiny = `version: 1
name: tiny
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  warm: {stage: equilibrate, in: {system: ice}, with: {ladder: {from: 250, to: 100, rungs: 4}, replicas: 4, frames: 32, stride: 20, timestep: 4}}
  md: {stage: md, in: {state: warm}, with: {frames: 128}}
  mbar: {stage: mbar, in: {frames: md}}
  split: {stage: split, in: {frames: md}}
  train: {stage: train, in: {frames: split.train, validation: split.validation}, with: {flow: transformer, base: 250, temperature: 100, epochs: 2, steps: 2}}
  evaluate: {stage: evaluate, in: {flow: train, frames: split.eval}}
  lfep: {stage: bootstrap, in: {works: evaluate}}
  sample: {stage: sample, in: {works: evaluate, target: md}}
  all: {stage: report, in: {rows: [mbar, lfep]}}
`

func afterRun(t *testing.T, folder *pipeline.Folder) (terminal, page string) {
	t.Helper()
	var out strings.Builder
	if err := report.AfterRun(folder, &out); err != nil {
		t.Fatal(err)
	}
	return out.String(), string(read(t, folder.Dir, "report.html"))
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// encoded matches the data of an embedded image, which spells any short word by chance.
var encoded = regexp.MustCompile(`;base64,[A-Za-z0-9+/=]*`)

func holds(t *testing.T, text string, want bool, parts ...string) {
	t.Helper()
	text = encoded.ReplaceAllString(text, "")
	for _, part := range parts {
		if strings.Contains(text, part) != want {
			t.Errorf("holding %q is %v, want %v, in %.1500s", part, !want, want, text)
		}
	}
}

func TestReportOfASmallRun(t *testing.T) {
	folder := pipelinetest.Run(t, stages.Registry(), tiny)
	terminal, page := afterRun(t, folder)
	for _, text := range []string{terminal, page} {
		holds(t, text, true, "MBAR", "-41.857 ± 0.007", "LFEP transformer", "-41.859 ± 0.002", "too few effective samples", "Reweighted averages")
		// MBAR has 4 rungs of 128 frames, 20 steps apart. LFEP adds 4 batches of 32, and 32 mapped frames.
		holds(t, text, true, "10240", "10400")
		holds(t, text, false, "could not be read", "unfinished", "NaN")
		_, averages, _ := strings.Cut(text, "Reweighted averages")
		averages, _, _ = strings.Cut(averages, "Per molecule")
		holds(t, averages, true, "ice-XI, N = 16, 250 → 100 K", "transformer")
	}
	holds(t, page, true, "These curves may be off")
	for _, name := range []string{"graph", "loss-train", "energy-sample", "pairs-sample", "atoms-sample-base", "atoms-sample-mapped", "atoms-sample-target", "overlap-mbar"} {
		svg := read(t, folder.Dir, "figures", name+".svg")
		if err := xml.Unmarshal(svg, new(struct{})); err != nil || !strings.Contains(page, string(svg)) {
			t.Errorf("%s.svg is not in the page, or is ill formed: %v", name, err)
		}
		read(t, folder.Dir, "figures", name+".parquet")
	}

	t.Run("a second reader finds the same in every Parquet file", func(t *testing.T) {
		files := 0
		err := filepath.WalkDir(folder.Dir, func(path string, _ fs.DirEntry, err error) error {
			if err == nil && filepath.Ext(path) == ".parquet" {
				if files++; !t.Failed() {
					compareReaders(t, path)
				}
			}
			return err
		})
		if err != nil || files < 25 {
			t.Errorf("%d files were read: %v", files, err)
		}
	})

	t.Run("it is drawn again only when it must be", func(t *testing.T) {
		before, _ := os.Stat(filepath.Join(folder.Dir, "figures", "index.json"))
		afterRun(t, folder)
		if after, _ := os.Stat(filepath.Join(folder.Dir, "figures", "index.json")); !os.SameFile(before, after) {
			t.Error("an unchanged run was drawn again")
		}
		for _, name := range []string{"report.html", "figures/mine.svg"} {
			if err := os.WriteFile(filepath.Join(folder.Dir, name), []byte("text"), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if _, again := afterRun(t, folder); again != page {
			t.Error("a damaged report was not restored")
		}
		folder.Node("sample").State = pipeline.Partial
		afterRun(t, folder)
		if _, err := os.Stat(filepath.Join(folder.Dir, "figures", "pairs-sample.svg")); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("a figure that is no longer drawn was kept: %v", err)
		}
		read(t, folder.Dir, "figures", "mine.svg")
	})
}

func TestAnEstimateCostsOnlyWhatItRestsOn(t *testing.T) {
	folder := pipelinetest.Run(t, stages.Registry(), tiny+`
  back: {stage: evaluate, in: {flow: train, frames: split.eval}, with: {direction: backward}}
  both: {stage: bootstrap, in: {works: evaluate, backward: back}}
`)
	for i := range folder.Nodes {
		folder.Nodes[i].Compute = 0
	}
	for node, seconds := range map[string]time.Duration{"md": 11, "train": 13, "back": 17} {
		folder.Node(node).Compute = seconds * time.Second
	}
	terminal, _ := afterRun(t, folder)
	for _, row := range []string{`MBAR .* 11 s +mbar`, `LFEP .* 24 s +both`, `BAR transformer .* 41 s +both`} {
		if !regexp.MustCompile(row).MatchString(terminal) {
			t.Errorf("no row matches %q in %s", row, terminal)
		}
	}
}

func TestTablesShowWhatTheirHeadingsSay(t *testing.T) {
	folder := pipelinetest.Run(t, stages.Registry(), `nodes:
  ice: {stage: crystal, with: {structure: ice-XI}}
  cell: {stage: cell, in: {system: ice}, with: {temperature: 100, frames: 64, stride: 5, timestep: 4, rounds: 1}}
  warm: {stage: equilibrate, in: {system: ice}, with: {temperature: [200, 20], replicas: 4, frames: 32, stride: 40, timestep: 4, friction: 20}}
  md: {stage: md, in: {state: warm}, with: {frames: 64, stride: 5}}
  none: {stage: train, in: {frames: md}, with: {flow: identity, base: 200, temperature: 20}}
  there: {stage: evaluate, in: {flow: none, frames: md}}
  back: {stage: evaluate, in: {flow: none, frames: md}, with: {direction: backward}}
  both: {stage: bootstrap, in: {works: there, backward: back}}
  mbar: {stage: mbar, in: {frames: md}}
`)
	_, cells, err := pipeline.ReadPort[struct{}, struct {
		Measured float64 `col:"measured_pressure"`
	}](folder, "cell", "cells")
	if err != nil {
		t.Fatal(err)
	}
	terminal, _ := afterRun(t, folder)
	// The two temperatures share no frame, though the cold one's own keep its ESS near a half.
	for _, row := range []string{fmt.Sprintf(` 100 +1 +%.0f ± \d+ `, cells[0].Measured), `\n  BAR identity .*\d +0% +128 `, `MBAR .*\d +0% +128 `} {
		if !regexp.MustCompile(row).MatchString(terminal) {
			t.Errorf("no row matches %q in %s", row, terminal)
		}
	}
}

// compareReaders checks every cell as parquet-go reads it against our reader, which is Arrow's.
func compareReaders(t *testing.T, path string) {
	t.Helper()
	data := read(t, path)
	ours, err := table.Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	reader, count := parquet.NewReader(bytes.NewReader(data)), 0
	for rows := make([]parquet.Row, 1); ; count++ {
		if n, err := reader.ReadRows(rows); n == 0 {
			if !errors.Is(err, io.EOF) || count != ours.Len() {
				t.Errorf("%s: read %d of %d rows: %v", path, count, ours.Len(), err)
			}
			return
		}
		for c, values := range rows[0].Range {
			if got, want := cellTexts(values), flatten(ours.Value(count, c)); !slices.Equal(got, want) {
				t.Fatalf("%s, row %d, column %d: parquet-go reads %v, and we %v", path, count, c, got, want)
			}
		}
	}
}

func cellTexts(values []parquet.Value) (texts []string) {
	for _, v := range values {
		switch {
		case v.IsNull():
		case v.Kind() == parquet.Float:
			texts = append(texts, fmt.Sprint(v.Float()))
		case v.Kind() == parquet.Double:
			texts = append(texts, fmt.Sprint(v.Double()))
		default:
			texts = append(texts, v.String())
		}
	}
	return texts
}

func flatten(cell any) (texts []string) {
	if list := reflect.ValueOf(cell); list.Kind() == reflect.Slice {
		for i := range list.Len() {
			texts = append(texts, fmt.Sprint(list.Index(i)))
		}
	} else if cell != nil {
		texts = append(texts, fmt.Sprint(cell))
	}
	return texts
}

func TestPaperValuesAreOnlyForThePapersSystem(t *testing.T) {
	ladder := tiny[:strings.Index(tiny, "  split:")]
	for _, other := range []string{"tail: standard", "tail: openmm, model: tip4p-2005", "tail: openmm, cutoff: 0.36"} {
		terminal, page := afterRun(t, pipelinetest.Run(t, stages.Registry(), strings.Replace(ladder, "tail: openmm", other, 1)))
		holds(t, terminal+page, true, "MBAR")
		holds(t, terminal+page, false, "41.857", "paper")
	}
}

func TestUsersTextStaysTextInAFailedRun(t *testing.T) {
	yaml := strings.Replace(tiny, "tail: openmm", `name: "<b>ice</b> & \e[1m"`, 1)
	yaml = strings.Replace(yaml, "frames: split.eval", "frames: split.train", 1)
	folder, err := pipelinetest.Try(t, stages.Registry(), yaml)
	if err == nil || folder == nil {
		t.Fatalf("evaluating training frames should fail while running: %v", err)
	}
	terminal, page := afterRun(t, folder)
	holds(t, page, true, "&lt;b&gt;ice&lt;/b&gt; &amp;", "unfinished", "Node evaluate failed", "figure-loss-train")
	holds(t, page, false, "<b>")
	holds(t, terminal, true, "<b>ice</b>", "unfinished")
	holds(t, terminal, false, "\x1b")
}
