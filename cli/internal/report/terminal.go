package report

import (
	"fmt"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	terminalWidth = 110
	terminalRows  = 60 // of one table; a sweep can have thousands
)

// text lays the sheet out in columns, with its note and its warnings below.
func (s sheet) text() string { return s.textOf(terminalRows) }

// whole is text with every row.
func (s sheet) whole() string { return s.textOf(math.MaxInt) }

func (s sheet) textOf(most int) string {
	shown := s.Rows[:min(len(s.Rows), most)]
	head, widths := line{}, make([]int, len(s.Columns))
	for _, h := range s.Columns {
		head.Cells = append(head.Cells, h.Text)
	}
	lines := append([]line{head}, shown...)
	for _, l := range lines {
		for c, text := range l.Cells {
			widths[c] = max(widths[c], utf8.RuneCountInString(text))
		}
	}
	var b strings.Builder
	b.WriteString("\n" + printable(s.Title) + "\n")
	for _, l := range lines {
		if l.Group != "" {
			b.WriteString(" " + printable(l.Group) + "\n")
		}
		var row string
		for c, text := range l.Cells {
			if s.Columns[c].Numeric {
				row += fmt.Sprintf("  %*s", widths[c], printable(text))
			} else {
				row += fmt.Sprintf("  %-*s", widths[c], printable(text))
			}
		}
		if len(l.Warnings) > 0 {
			row += "  warning " + l.Marks()
		}
		b.WriteString(strings.TrimRight(row, " ") + "\n")
	}
	if hidden := len(s.Rows) - len(shown); hidden > 0 {
		fmt.Fprintf(&b, "  and %d more rows, in %s and results.json\n", hidden, pageFile)
	}
	b.WriteString(wrap("  ", s.Note))
	for i, w := range s.Warnings[:min(len(s.Warnings), most)] {
		b.WriteString(wrap(fmt.Sprintf("  warning [%d]: ", i+1), w))
	}
	return b.String()
}

// printable keeps a user's text from sending commands to the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}

func wrap(lead, text string) string {
	var done string
	current, indent := lead, strings.Repeat(" ", min(len(lead), 4))
	for _, word := range strings.Fields(printable(text)) {
		if current != lead && utf8.RuneCountInString(current+word) > terminalWidth {
			done, current = done+strings.TrimRight(current, " ")+"\n", indent
		}
		current += word + " "
	}
	if current == lead {
		return ""
	}
	return done + strings.TrimRight(current, " ") + "\n"
}
