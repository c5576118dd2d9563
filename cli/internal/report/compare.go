package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline"
)

// Comparison sets several runs side by side. Its lists of values have an element for each run, which is null where the run has none.
type Comparison struct {
	Runs       []string           `json:"runs"`
	Parameters []changedParameter `json:"parameters"`
	Results    []sharedResult     `json:"results"`
	Unfinished []string           `json:"unfinished,omitempty"`
}

// Compare returns the parameters in which the runs differ, and the results that at least two of them have.
func Compare(folders []*pipeline.Folder) (Comparison, error) {
	c := Comparison{Parameters: changedParameters(folders)}
	var runs []*run
	for _, f := range folders {
		results, err := f.Results()
		if err != nil {
			return c, fmt.Errorf("%s: %w", f.Dir, err)
		}
		r := &run{Folder: f, results: results}
		if runs, c.Runs = append(runs, r), append(c.Runs, f.Dir); len(r.unfinished()) > 0 {
			c.Unfinished = append(c.Unfinished, f.Dir)
		}
	}
	c.Results = sharedResults(runs)
	return c, nil
}

// changedParameter is a key of a node or, without a node, of the whole run.
type changedParameter struct {
	Node   string            `json:"node,omitempty"`
	Key    string            `json:"key"`
	Values []json.RawMessage `json:"values"`
}

// parameterTable collects the values of each node's keys, in order of appearance.
type parameterTable struct {
	runs  int
	all   []changedParameter
	index map[[2]string]int
}

func (t *parameterTable) set(run int, node, key string, value any) {
	at, known := t.index[[2]string{node, key}]
	if !known {
		at = len(t.all)
		t.index[[2]string{node, key}], t.all = at, append(t.all, changedParameter{node, key, make([]json.RawMessage, t.runs)})
	}
	t.all[at].Values[run], _ = json.Marshal(value) // it was read from JSON
}

func changedParameters(folders []*pipeline.Folder) []changedParameter {
	t := parameterTable{runs: len(folders), index: map[[2]string]int{}}
	oneSeed := !slices.ContainsFunc(folders, func(f *pipeline.Folder) bool { return f.Seed != folders[0].Seed })
	for i, f := range folders {
		t.set(i, "", "seed", f.Seed)
		t.set(i, "", "version", f.Program.Version)
		t.set(i, "", "kernels", f.Program.Kernel)
		for _, n := range f.Nodes {
			t.set(i, n.Name, "stage", n.Stage)
			if oneSeed {
				t.set(i, n.Name, "seed", fmt.Sprint(n.Seed))
			}
			for _, key := range slices.Sorted(maps.Keys(n.Params)) {
				t.set(i, n.Name, key, n.Params[key])
			}
			for _, edges := range groupBy(n.Inputs, func(e pipeline.Edge) string { return e.Input }) {
				var sources []string
				for _, e := range edges {
					sources = append(sources, e.Node+"."+e.Port)
				}
				t.set(i, n.Name, "in."+edges[0].Input, strings.Join(sources, ", "))
			}
		}
	}
	changed := slices.DeleteFunc(t.all, func(p changedParameter) bool {
		var seen []string
		for i, value := range p.Values { // that a run lacks a node is said once, by its stage
			if p.Node == "" || p.Key == "stage" || folders[i].Node(p.Node) != nil {
				seen = append(seen, string(value))
			}
		}
		return len(slices.Compact(seen)) < 2
	})
	if oneSeed {
		changed = append(changed, changedFiles(folders, changed)...)
	}
	return changed
}

// changedFiles finds the nodes whose fingerprints differ for no reason that their keys or inputs show.
func changedFiles(folders []*pipeline.Folder, explained []changedParameter) (changed []changedParameter) {
	fingerprints := func(node string) (values []json.RawMessage, differ bool) {
		var seen []string
		for _, f := range folders {
			var value json.RawMessage
			if n := f.Node(node); n != nil {
				value, seen = fmt.Appendf(nil, `"%.8s"`, n.Fingerprint), append(seen, n.Fingerprint)
			}
			values = append(values, value)
		}
		return values, len(slices.Compact(seen)) > 1
	}
	for _, n := range folders[0].Nodes {
		values, differ := fingerprints(n.Name)
		if differ && !slices.ContainsFunc(explained, func(p changedParameter) bool { return p.Node == n.Name }) &&
			!slices.ContainsFunc(n.Inputs, func(e pipeline.Edge) bool { _, differ := fingerprints(e.Node); return differ }) {
			changed = append(changed, changedParameter{n.Name, "its files' contents, or its stage's version", values})
		}
	}
	return changed
}

// Text lays the comparison out for a terminal, where the runs are A, B and so on. It leaves out numbers that are equal and have no error.
func (c Comparison) Text() string {
	var text strings.Builder
	parameters := sheet{Title: "Parameters that differ", Note: "A dash is a key that is left at its default, or a node that the run lacks.", Columns: []heading{{"node", false}, {"key", false}}}
	for i, dir := range c.Runs {
		fmt.Fprintf(&text, "%s  %s\n", runLetter(i), printable(dir))
		parameters.Columns = append(parameters.Columns, heading{runLetter(i), false})
	}
	for _, alike := range groupBy(c.Parameters, func(p changedParameter) string { return fmt.Sprintf("%s %s %s", baseName(p.Node), p.Key, p.Values) }) {
		p := alike[0]
		cells := []string{andMore(p.Node, len(alike)-1), p.Key}
		for _, value := range p.Values {
			cells = append(cells, cmp.Or(strings.Trim(fmt.Sprintf("%.60s", value), `"`), "-"))
		}
		parameters.add(nil, cells...)
	}
	if len(parameters.Rows) == 0 {
		text.WriteString("\nNo parameter differs.\n")
	} else {
		text.WriteString(parameters.whole())
	}
	for _, results := range groupBy(c.Results, func(r sharedResult) string { return r.Table }) {
		if s := c.sheet(results); len(s.Rows) > 0 {
			text.WriteString(s.whole())
		}
	}
	closing := "Errors are two standard deviations. That of a difference takes the runs to be independent, so it is too large where they share frames."
	if len(c.Results) == 0 {
		closing = "The runs share no result: none has the same table, crystal, estimator and state."
	}
	for _, dir := range c.Unfinished {
		closing += " The run " + dir + " is unfinished."
	}
	return text.String() + "\n" + wrap("", closing)
}

func runLetter(i int) string {
	if i < 26 {
		return string(rune('A' + i))
	}
	return fmt.Sprint("R", i+1)
}

func (c Comparison) sheet(results []sharedResult) sheet {
	s := sheet{Title: results[0].Table, Columns: []heading{{"", false}}}
	for i := range c.Runs {
		if s.Columns = append(s.Columns, heading{runLetter(i), true}); i > 0 {
			s.Columns = append(s.Columns, heading{runLetter(i) + " − A", true})
		}
	}
	var last string
	for _, r := range results {
		var decimals precision
		var warnings []string
		for i := range r.Values {
			decimals.admit(float64(r.Errors[i]))
			for _, w := range r.Warnings[i] {
				warnings = append(warnings, runLetter(i)+": "+w)
			}
		}
		if !slices.ContainsFunc(slices.Concat(r.Errors, r.Differences), func(x nullable) bool { return math.Abs(float64(x)) > 0 }) {
			continue
		}
		cells := []string{r.Column}
		for i, value := range r.Values {
			if cells = append(cells, decimals.format(float64(value), float64(r.Errors[i]))); i > 0 {
				cells = append(cells, decimals.format(float64(r.Differences[i]), float64(r.DifferenceErrors[i])))
			}
		}
		if s.add(warnings, cells...); r.heading != last {
			s.Rows[len(s.Rows)-1].Group, last = r.heading, r.heading
		}
	}
	return s
}
