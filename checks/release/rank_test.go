package release

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline"
)

const (
	rankedCell     = "cell@1@peroxide@100"
	rankedAbsolute = "absolute@1@peroxide@100"
)

func TestARankFolderVerifiesReportsAndExports(t *testing.T) {
	dir := filepath.Join(ranked.unpack(t, "rank"), "out")
	command(t, "verify", dir)
	command(t, "report", dir)
	if page := read(t, dir, "report.html"); !strings.Contains(page, "peroxide has G = ") || strings.Contains(page, "could not be read") {
		t.Error("the report is not whole")
	}
	for node, want := range map[string]int{rankedCell: 1, rankedAbsolute + ".samples": 512} {
		file, frames := filepath.Join(t.TempDir(), "frames.xyz"), 0
		command(t, "export", dir, node, "-o", file)
		for _, err := range structure.Read(file) {
			noError(t, err)
			frames++
		}
		if frames != want {
			t.Errorf("%s has %d frames, want %d", node, frames, want)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(command(t, "export", dir, "ranking"))).ReadAll()
	if err != nil || len(rows) != 2 || !slices.Contains(rows[0], "gibbs") {
		t.Errorf("the ranking is %q: %v", rows, err)
	}
}

func TestARankFolderKeepsWhatItSampled(t *testing.T) {
	for name, again := range map[string][]string{
		"the same command": rankCommand,
		"its pipeline":     {"run", "out/pipeline.yaml"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(ranked.unpack(t, "rank"))
			const out = "out"
			gibbs := func() float64 { return column(t, open(t, out), "rank", "ranking", "gibbs")[0].(float64) }
			// A file that is written again loses this date.
			before, date := gibbs(), time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
			files := []string{rankedCell + "/system", rankedAbsolute + "/absolute", rankedAbsolute + "/samples"}
			for i, port := range files {
				files[i] = filepath.Join(out, "nodes", port, "part-000000.parquet")
				noError(t, os.Chtimes(files[i], date, date))
			}
			command(t, again...)
			command(t, "verify", out)
			for _, file := range files {
				if info, err := os.Stat(file); err != nil || !info.ModTime().Equal(date) {
					t.Errorf("%s was computed again: %v", file, err)
				}
			}
			for _, node := range []string{rankedCell, rankedAbsolute} {
				if open(t, out).Node(node) == nil {
					t.Errorf("the pipeline has lost %s", node)
				}
			}
			// Corrections downstream of the sampling may move G, within the error that was asked for.
			if after := gibbs(); !check.Near(after, before, 0.5) {
				t.Errorf("G was %v, and is %v", before, after)
			}
		})
	}
}

func TestARankFoldersCheckpointServesASmallerError(t *testing.T) {
	check.Long(t)
	dir := filepath.Join(ranked.unpack(t, "rank"), "out")
	result := func(name string) float64 {
		return column(t, open(t, dir), rankedAbsolute, "absolute", name)[0].(float64)
	}
	value, bar := result("value"), result("error")
	smaller := []string{filepath.Join(dir, "pipeline.yaml"), "--only", "absolute", "--set", fmt.Sprint("absolute.error=", 0.9*bar)}
	if plan := command(t, append([]string{"plan"}, smaller...)...); !strings.Contains(plan, string(pipeline.Extend)) {
		t.Fatalf("the plan is\n%s", plan)
	}
	command(t, append([]string{"run"}, smaller...)...)
	if !(result("error") <= 0.9*bar) || !check.Near(result("value"), value, 1.5*bar) {
		t.Errorf("%v ± %v became %v ± %v", value, bar, result("value"), result("error"))
	}
}
