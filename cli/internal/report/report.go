// Package report presents a run: the closing tables in the terminal, and report.html with its figures.
//
// It reads the run folder as any outside program would, by the names of stages, ports and
// columns, so it serves every pipeline and also runs that are unfinished.
package report

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
)

// AfterRun prints the closing tables, and draws the report unless it is up to date.
func AfterRun(folder *pipeline.Folder, out io.Writer) error { return present(folder, out, false) }

// Redraw prints the closing tables and draws the report.
func Redraw(folder *pipeline.Folder, out io.Writer) error { return present(folder, out, true) }

func present(folder *pipeline.Folder, out io.Writer, always bool) error {
	results, err := folder.Results()
	if err != nil {
		return err
	}
	r := &run{Folder: folder, results: results}
	sheets := r.sheets()
	var text strings.Builder
	for _, s := range sheets {
		if !s.Folded {
			text.WriteString(s.text())
		}
	}
	for _, alert := range r.alerts(sheets) {
		text.WriteString("\n" + wrap("", alert))
	}
	if _, err := io.WriteString(out, text.String()); err != nil {
		return err
	}
	source, err := r.digest()
	if err != nil {
		return err
	}
	if always || len(r.unfinished()) > 0 || !readIndex(folder.Dir).current(folder.Dir, source) {
		files, err := r.render(sheets)
		if err == nil {
			err = store(folder.Dir, source, files)
		}
		if err != nil {
			return fmt.Errorf("the results are safe, but the report could not be written: %w", err)
		}
	}
	potentials, err := r.savePotentials()
	if err != nil {
		return fmt.Errorf("the results are safe, but the potential could not be written: %w", err)
	}
	_, err = fmt.Fprintf(out, "\nReport: %s\n%s%s", filepath.Join(folder.Dir, pageFile), potentials, r.closing())
	return err
}

// run is a folder being read. What cannot be read is noted in the report, and the rest is still shown.
type run struct {
	*pipeline.Folder
	results  map[string]*table.Table
	problems []string
}

// digest covers all that the report of a finished run depends on.
func (r *run) digest() (string, error) {
	state := []any{r.Name, r.Profile, r.Seed, r.Program, r.YAML}
	for _, n := range r.Nodes {
		state = append(state, n.Name, n.State, n.Compute, n.Warnings, n.Notes)
	}
	for _, name := range slices.Sorted(maps.Keys(r.results)) {
		state = append(state, name, r.results[name].Digest(0, r.results[name].Len()))
	}
	data, err := json.Marshal(state)
	return digest(data), err
}

func (r *run) unfinished() []pipeline.NodeInfo {
	return slices.DeleteFunc(slices.Clone(r.Nodes), func(n pipeline.NodeInfo) bool { return n.State == pipeline.Done || n.State == pipeline.Passed })
}

// alerts returns what the reader must know beside the tables.
func (r *run) alerts(sheets []sheet) (alerts []string) {
	if left := len(r.unfinished()); left > 0 {
		alerts = append(alerts, fmt.Sprintf("This run is unfinished: %d of %d nodes are done.", len(r.Nodes)-left, len(r.Nodes)))
	}
	for _, n := range r.Nodes {
		if n.State == pipeline.Failed {
			alerts = append(alerts, fmt.Sprintf("Node %s failed: %s", n.Name, n.Error))
		} else if strings.HasPrefix(n.Reason, n.Name+" failed") {
			alerts = append(alerts, "Passed over, with what follows it: "+n.Reason)
		}
		for _, w := range n.Warnings {
			if !slices.ContainsFunc(sheets, func(s sheet) bool {
				return slices.ContainsFunc(s.Warnings, func(shown string) bool { return strings.Contains(shown, w) })
			}) {
				alerts = append(alerts, fmt.Sprintf("Warning from %s: %s", n.Name, w))
			}
		}
	}
	const most = 20
	if alerts = slices.Concat(r.problems, alerts, notesOf(r.Nodes)); len(alerts) > most {
		alerts = append(alerts[:most], fmt.Sprintf("There are %d more such messages; the report lists them with their nodes.", len(alerts)-most))
	}
	return alerts
}

// forecasters are the stages whose notes say how many calls are to come.
var forecasters = []string{"calculator", "relax", "displace", "learn", "unseen"}

// notesOf gives each of the nodes' notes once.
func notesOf(nodes []pipeline.NodeInfo) (texts []string) {
	var notes []Note
	for _, n := range nodes {
		if n.State == pipeline.Done && slices.Contains(forecasters, n.Stage) {
			continue
		}
		for _, text := range n.Notes {
			notes = append(notes, Note{n.Name, text})
		}
	}
	for _, text := range Merged(notes) {
		texts = append(texts, "Note on "+text+".")
	}
	return texts
}

// Note is a remark on a node's parameters.
type Note struct{ Node, Text string }

// Merged gives each text once, after the first node that has it.
func Merged(notes []Note) (lines []string) {
	for _, same := range groupBy(notes, func(n Note) string { return n.Text }) {
		lines = append(lines, andMore(same[0].Node, len(same)-1)+": "+same[0].Text)
	}
	return lines
}

func andMore(node string, more int) string {
	if more == 0 {
		return node
	}
	return fmt.Sprintf("%s and %d more", node, more)
}

// done returns the finished nodes of one stage.
func (r *run) done(stage string) []pipeline.NodeInfo {
	return slices.DeleteFunc(slices.Clone(r.Nodes), func(n pipeline.NodeInfo) bool { return n.Stage != stage || n.State != pipeline.Done })
}

func (r *run) note(what string, err error) {
	if problem := fmt.Sprintf("%s could not be read: %v", what, err); err != nil && !slices.Contains(r.problems, problem) {
		r.problems = append(r.problems, problem)
	}
}

func readPort[H, R any](r *run, node, port string) (H, []R) {
	header, rows, err := pipeline.ReadPort[H, R](r.Folder, node, port)
	r.note(fmt.Sprintf("Port %s of %s", port, node), err)
	return header, rows
}

func readResults[R any](r *run, name string) []R {
	if r.results[name] == nil || r.results[name].Len() == 0 {
		return nil
	}
	rows, err := table.Rows[R](r.results[name])
	r.note("Table "+name, err)
	return rows
}

// groupBy collects items with equal keys, in order of first appearance.
func groupBy[T any, K comparable](items []T, key func(T) K) (groups [][]T) {
	place := map[K]int{}
	for _, item := range items {
		k := key(item)
		at, known := place[k]
		if !known {
			at, place[k], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], item)
	}
	return groups
}
