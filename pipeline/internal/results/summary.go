package results

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/codecs/table"
)

// IsSeed reports whether an axis is the one that a [Summary] averages over.
func IsSeed(a Axis) bool { return a.Name == "seed" }

// OverSeeds says which columns of a table are summarised, and which tell apart the rows of one node.
type OverSeeds struct {
	Means []Mean   `json:"means,omitempty"`
	By    []string `json:"by,omitempty"`
}

// Mean is a column to summarise, with that of its own error if it has one.
type Mean struct {
	Column string `json:"column"`
	Error  string `json:"error,omitempty"`
}

// Summary collects the values that differ only in the axis seed. The zero value is empty.
type Summary struct {
	groups []*group
	byKey  map[string]*group
}

// group is one row of the summary.
type group struct {
	table, column, node string
	axes                []Axis
	by                  []table.Column
	cells               []any // of by
	values, errors      []float64
	warnings            []string
}

var summaryColumns = []table.Column{
	{Name: "table", Kind: table.String, Doc: "that holds the single rows"},
	{Name: "column", Kind: table.String, Doc: "of that table; the numbers here are in its unit"},
	{Name: "runs", Kind: table.Int64, Doc: "seeds that gave a finite value"},
	{Name: "mean", Kind: table.Float64, Doc: "over the seeds"},
	{Name: "deviation", Kind: table.Float64, Doc: "the sample standard deviation over the seeds; not a number for one"},
	{Name: "error", Kind: table.Float64, Doc: "two standard deviations of the mean, 2 deviation/√runs; it leaves out the noise of whatever the seeds share"},
	{Name: "row_error", Kind: table.Float64, Doc: "the mean of the single rows' own errors; not a number if they have none"},
	{Name: "warnings", Kind: table.String, List: true, Doc: "those of any of the single rows"},
}

// Add takes the rows of one result table.
func (s *Summary) Add(name string, over OverSeeds, parts []Part) {
	for _, p := range parts {
		for row := 0; row < p.Rows.Len() && slices.ContainsFunc(p.Axes, IsSeed); row++ {
			cell := func(column string) any {
				if i := p.Rows.Index(column); i >= 0 {
					return p.Rows.Value(row, i)
				}
				return nil
			}
			for _, mean := range over.Means {
				g := s.groupOf(name, mean.Column, over.By, p, row)
				if value, ok := cell(mean.Column).(float64); ok && !math.IsNaN(value-value) {
					g.values = append(g.values, value)
					if bar, ok := cell(mean.Error).(float64); ok {
						g.errors = append(g.errors, bar)
					}
				}
				warnings, _ := cell("warnings").([]string)
				for _, w := range warnings {
					if !slices.Contains(g.warnings, w) {
						g.warnings = append(g.warnings, w)
					}
				}
			}
		}
	}
}

func (s *Summary) groupOf(name, column string, by []string, p Part, row int) *group {
	seed, words := slices.IndexFunc(p.Axes, IsSeed), strings.Split(p.Node, "@")
	if len(words) == len(p.Axes)+1 {
		words = slices.Delete(words, seed+1, seed+2)
	} else {
		words = words[:1]
	}
	g := &group{table: name, column: column, node: strings.Join(words, "@"), axes: slices.Delete(slices.Clone(p.Axes), seed, seed+1)}
	for i, c := range p.Rows.Columns() {
		if slices.Contains(by, c.Name) {
			g.by, g.cells = append(g.by, c), append(g.cells, p.Rows.Value(row, i))
		}
	}
	key := fmt.Sprintln(name, column, g.node, g.axes, g.cells)
	if s.byKey == nil {
		s.byKey = map[string]*group{}
	}
	if s.byKey[key] == nil {
		s.byKey[key], s.groups = g, append(s.groups, g)
	}
	return s.byKey[key]
}

// Table returns a row for each result that has a value. Its node is named without the seed.
func (s *Summary) Table() (*table.Table, error) {
	empty, err := table.New(summaryColumns)
	if err != nil {
		return nil, err
	}
	parts := []Part{{Rows: empty}}
	for _, g := range s.groups {
		if len(g.values) == 0 {
			continue
		}
		rows, err := table.New(slices.Concat(summaryColumns, g.by))
		if err != nil {
			return nil, err
		}
		mean, deviation := stat.MeanStdDev(g.values, nil)
		runs := len(g.values)
		own := []any{g.table, g.column, int64(runs), mean, deviation, 2 * deviation / math.Sqrt(float64(runs)), stat.Mean(g.errors, nil), g.warnings}
		if err := rows.AppendValues(append(own, g.cells...)...); err != nil {
			return nil, err
		}
		parts = append(parts, Part{g.node, g.axes, rows})
	}
	if len(parts) > 1 {
		parts = parts[1:]
	}
	return Merge(parts, nil)
}
