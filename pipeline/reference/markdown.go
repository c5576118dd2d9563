package reference

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/rigidflow/rigidflow/pipeline"
)

// Markdown returns the reference of stages, parameters and columns. The page says
// that command makes it.
func Markdown(stages pipeline.Registry, command string) string {
	var page strings.Builder
	fmt.Fprintf(&page, "# Reference: stages, parameters and columns\n\nThis page is made from the Go types by `%s`.\n\n", command)
	index := [][]string{{"stage", "what it does"}}
	for _, s := range stages {
		index = append(index, []string{fmt.Sprintf("[%[1]s](#%[1]s)", s.Name), summary(s)})
	}
	writeTable(&page, index, false)

	for _, s := range stages {
		fmt.Fprintf(&page, "## %s\n\n%s\n\n", s.Name, escape(s.Doc))
		writeTable(&page, Params(s.Params()), true)
		writeTable(&page, Ports(s), true)
	}

	page.WriteString("## Columns\n\nAn output is stored as `nodes/NODE/PORT/part-*.parquet`. Its header is JSON in each file's " +
		"metadata, under `rigidflow.header`. A result table has the column `node`, then these, then one for each matrix axis.\n\n")
	writeColumns(&page, stages)

	page.WriteString("## Resources\n\nThe keys of `resources`, for the whole pipeline or for one node. Only `--executor slurm` uses them.\n\n")
	writeTable(&page, Params(resourceParams().Fields), true)
	return strings.TrimSuffix(page.String(), "\n")
}

// summary returns the first sentence of a stage's description.
func summary(s pipeline.Stage) string {
	first, _, _ := strings.Cut(strings.Join(strings.Fields(s.Doc), " "), ". ")
	return strings.TrimSuffix(first, ".") + "."
}

func writeColumns(page *strings.Builder, stages pipeline.Registry) {
	var firsts []pipeline.Port
	users := map[reflect.Type][]string{}
	for _, s := range stages {
		for _, port := range s.Outputs {
			if port.Row == nil {
				continue
			} else if users[port.Row] == nil {
				firsts = append(firsts, port)
			}
			user := fmt.Sprintf("- `%s.%s`", s.Name, port.Name)
			if keys := headerKeys(port.Header); len(keys) > 0 {
				user += ", with the header keys " + strings.Join(keys, ", ")
			}
			users[port.Row] = append(users[port.Row], user)
		}
	}
	for _, port := range firsts {
		fmt.Fprintf(page, "### %s\n\n%s\n\n", port.Type(), strings.Join(users[port.Row], "\n"))
		writeTable(page, Columns(port), true)
	}
}

var escape = strings.NewReplacer("|", `\|`, "\n", " ", "<", "&lt;", "*", `\*`).Replace

// writeTable writes a heading and rows, unless there are none. The first column may be set as code.
func writeTable(page *strings.Builder, rows [][]string, code bool) {
	if len(rows) == 1 {
		return
	}
	for r, row := range rows {
		for i, cell := range row {
			if cell = escape(cell); code && i == 0 && r > 0 {
				cell = "`" + cell + "`"
			}
			page.WriteString("| " + cell + " ")
		}
		page.WriteString("|\n")
		if r == 0 {
			page.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	page.WriteString("\n")
}
