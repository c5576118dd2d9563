package report

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/table"
)

// sharedResult is one number of one row. Its differences are from the first run.
type sharedResult struct {
	Table            string            `json:"table"`
	Nodes            []string          `json:"nodes"`
	About            map[string]string `json:"about"` // the cells by which the rows were matched
	Column           string            `json:"column"`
	Values           []nullable        `json:"values"`
	Errors           []nullable        `json:"errors"`
	Differences      []nullable        `json:"differences"`
	DifferenceErrors []nullable        `json:"difference_errors"`
	Warnings         [][]string        `json:"warnings"`

	heading string
}

// nullable is null in JSON unless it is finite.
type nullable float64

func (x nullable) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(x - x)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(x))
}

// subjectColumns say what a row is about, unless they are measured and so have an error.
var subjectColumns = []string{
	"table", "column", "structure", "from", "below", "above", "along", "name", "estimator", "ensemble", "t_base", "t_target", "temperature", "pressure",
}

// resultRow is a row of one run's table.
type resultRow struct {
	*table.Table
	run, row      int
	node, subject string
	about         map[string]string
}

func (r resultRow) cell(column int) float64 {
	if column >= 0 {
		if x, ok := r.Value(r.row, column).(float64); ok {
			return x
		}
	}
	return math.NaN()
}

func resultRows(run int, t *table.Table) (rows []resultRow) {
	for row := 0; t != nil && row < t.Len(); row++ {
		r := resultRow{Table: t, run: run, row: row, node: fmt.Sprint(t.Value(row, 0)), about: map[string]string{}}
		var words []string
		for _, name := range subjectColumns {
			c := t.Index(name)
			if c < 0 || errorOf(t, name) >= 0 || t.Value(row, c) == nil {
				continue
			}
			r.about[name] = fmt.Sprint(t.Value(row, c))
			if column := t.Columns()[c]; column.Kind == table.Float64 {
				r.about[name] = fmt.Sprintf("%.6g", r.cell(c))
			}
			words = append(words, strings.TrimSpace(r.about[name]+" "+t.Columns()[c].Unit))
		}
		r.subject = strings.Join(words, ", ")
		rows = append(rows, r)
	}
	return rows
}

// matched returns the sets of rows that have one subject, each with at most one row of a run. Rows match by their nodes' names,
// or else if each is its run's only row on the subject.
func matched(rows []resultRow) (sets [][]resultRow) {
	distinct := func(set []resultRow) bool {
		return len(groupBy(set, func(r resultRow) int { return r.run })) == len(set)
	}
	for _, same := range groupBy(rows, func(r resultRow) string { return r.subject }) {
		if distinct(same) {
			sets = append(sets, same)
			continue
		}
		type occurrence struct {
			node       string
			run, count int
		}
		counts := map[occurrence]int{}
		sets = append(sets, groupBy(same, func(r resultRow) occurrence {
			counts[occurrence{node: r.node, run: r.run}]++
			return occurrence{node: r.node, count: counts[occurrence{node: r.node, run: r.run}]}
		})...)
	}
	return slices.DeleteFunc(sets, func(set []resultRow) bool { return len(set) < 2 })
}

func sharedResults(runs []*run) []sharedResult {
	results, names := []sharedResult{}, map[string]bool{}
	for _, r := range runs {
		for name := range r.results {
			names[name] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		var rows []resultRow
		for i, r := range runs {
			rows = append(rows, resultRows(i, r.results[name])...)
		}
		for _, set := range matched(rows) {
			columns := set[0].Columns()
			for c, column := range columns {
				isError := slices.ContainsFunc(columns, func(other table.Column) bool { return errorOf(set[0].Table, other.Name) == c })
				if _, isSubject := set[0].about[column.Name]; column.Kind != table.Float64 || column.List || isError || isSubject || column.Doc == "matrix axis" {
					continue
				}
				if result := sideBySide(name, column.Name, set, len(runs)); slices.ContainsFunc(result.Values, func(x nullable) bool { return !math.IsNaN(float64(x)) }) {
					results = append(results, result)
				}
			}
		}
	}
	return results
}

func sideBySide(name, column string, set []resultRow, runs int) sharedResult {
	blank := func() []nullable { return slices.Repeat([]nullable{nullable(math.NaN())}, runs) }
	s := sharedResult{
		Table: name, Nodes: make([]string, runs), About: set[0].about, Column: column,
		Values: blank(), Errors: blank(), Differences: blank(), DifferenceErrors: blank(), Warnings: make([][]string, runs),
	}
	var nodes []string
	for _, r := range set {
		s.Nodes[r.run], nodes = r.node, append(nodes, r.node)
		s.Values[r.run], s.Errors[r.run] = nullable(r.cell(r.Index(column))), nullable(r.cell(errorOf(r.Table, column)))
		if c := r.Index("warnings"); c >= 0 {
			s.Warnings[r.run], _ = r.Value(r.row, c).([]string)
		}
		if r.run > 0 {
			s.Differences[r.run], s.DifferenceErrors[r.run] = s.Values[r.run]-s.Values[0], nullable(math.Hypot(float64(s.Errors[r.run]), float64(s.Errors[0])))
		}
	}
	s.heading = strings.TrimSuffix(strings.Join(slices.Compact(nodes), ", ")+": "+set[0].subject, ": ")
	return s
}
