package cli

import (
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode"

	"github.com/rigidflow/rigidflow/codecs/table"
)

func writeCSV(out io.Writer, tables iter.Seq2[*table.Table, error]) error {
	w := csv.NewWriter(out)
	var record []string
	for t, err := range tables {
		if err != nil {
			return err
		}
		if record == nil {
			for _, column := range t.Columns() {
				record = append(record, column.Name)
			}
			_ = w.Write(record) // the writer keeps its first error
		}
		for row := range t.Len() {
			for column := range record {
				record[column] = csvCell(t.Value(row, column))
			}
			if err := w.Write(record); err != nil {
				return err
			}
		}
	}
	w.Flush()
	return w.Error()
}

// csvCell writes numbers with every digit, and lists with blanks between numbers and " | " between strings.
func csvCell(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case string:
		return asText(value)
	case []string:
		return asText(strings.Join(value, " | "))
	}
	return strings.Trim(fmt.Sprint(value), "[]")
}

// asText puts an apostrophe before text that a spreadsheet would evaluate as a formula.
func asText(text string) string {
	if strings.IndexAny(strings.TrimLeftFunc(text, unicode.IsSpace), "=+-@") == 0 {
		return "'" + text
	}
	return text
}
