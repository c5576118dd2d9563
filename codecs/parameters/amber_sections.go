package parameters

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// prmtop is a file cut into its sections. The first error sticks, and lists that are asked for after it are empty.
type prmtop struct {
	file     string
	sections map[string]*section
	order    []string
	err      error
}

// section is the text after a %FLAG, whose fields have a fixed width.
type section struct {
	flag, data location
	width      int
	text       string
}

var fortranFormat = regexp.MustCompile(`^%FORMAT *\( *\d*\(?[aAiIeEfF]([1-9]\d?)\b`)

func cutSections(file, content string) (*prmtop, error) {
	p := &prmtop{file: file, sections: map[string]*section{}}
	var open *section
	at, offset, start := location{file, 0}, 0, 0
	for line := range strings.Lines(content) {
		at.line++
		offset += len(line)
		switch {
		case strings.HasPrefix(line, "%FLAG"):
			name := strings.TrimSpace(line[len("%FLAG"):])
			if p.sections[name] != nil {
				return nil, at.errorf("%%FLAG %.40s appears twice", name)
			}
			if len(p.order) == maxFiles {
				return nil, at.errorf("more than the limit of %d sections", maxFiles)
			}
			open = &section{flag: at}
			p.sections[name], p.order = open, append(p.order, name)
		case open == nil:
		case strings.HasPrefix(line, "%") && open.text == "":
			if match := fortranFormat.FindStringSubmatch(line[:min(len(line), 80)]); match != nil {
				open.width, _ = strconv.Atoi(match[1])
			}
			open.data, start = at, offset
		case open.data.line > 0:
			open.text = content[start:offset]
		}
	}
	if p.sections["POINTERS"] == nil {
		return nil, fmt.Errorf("%s has no %%FLAG POINTERS, so it is no Amber topology, or one from before Amber 7", file)
	}
	return p, nil
}

func (p *prmtop) fail(name string, err error) {
	if s := p.sections[name]; p.err == nil && err != nil && s != nil {
		p.err = s.flag.errorf("%%FLAG %.40s: %w", name, err)
	} else if p.err == nil && err != nil {
		p.err = fmt.Errorf("%s: %w", p.file, err)
	}
}

// values parses a section, which must hold from least to most values.
func values[T any](p *prmtop, name string, least, most int, parse func(string) (T, error)) (list []T) {
	s := p.sections[name]
	switch {
	case p.err != nil || s == nil && least == 0:
		return nil
	case s == nil:
		p.fail(name, fmt.Errorf("%%FLAG %s is missing; is the file cut short?", name))
		return nil
	case s.width == 0:
		p.fail(name, fmt.Errorf("no %%FORMAT follows"))
		return nil
	}
	at := s.data
	for line := range strings.Lines(s.text) {
		at.line++
		for line = strings.TrimRight(line, " \t\n\x1a"); line != "" && line[0] != '%' && len(list) <= most; line = line[min(s.width, len(line)):] {
			value, err := parse(strings.TrimSpace(line[:min(s.width, len(line))]))
			if err != nil {
				p.err = at.errorf("%%FLAG %s: %w in a field %d wide", name, err, s.width)
				return nil
			}
			list = append(list, value)
		}
	}
	if len(list) > most {
		p.fail(name, fmt.Errorf("it holds more than the %d values that are expected", most))
	} else if len(list) < least {
		p.fail(name, fmt.Errorf("it holds %d values where %d are expected", len(list), least))
	}
	if p.err != nil {
		return nil
	}
	return list
}

func (p *prmtop) numbers(name string, n int) []float64 { return values(p, name, n, n, number) }

func (p *prmtop) integers(name string, n int) []int { return values(p, name, n, n, integer) }

func (p *prmtop) words(name string, n int) []string {
	return values(p, name, n, n, func(field string) (string, error) { return field, nil })
}

func integer(field string) (int, error) {
	n, err := strconv.Atoi(field)
	if err != nil || n < -math.MaxInt32 || n > math.MaxInt32 {
		return 0, fmt.Errorf("%.40q is not a whole number", field)
	}
	return n, nil
}
