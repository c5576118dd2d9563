package parameters

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// preprocessor turns GROMACS files into lines of fields, as grompp's does.
type preprocessor struct {
	*reader
	defines  map[string]macro
	expanded int // fields that macros have yielded
	take     func(at location, fields []string) error
	ended    func(file string) // may be nil
}

// macro is what a #define says. GROMACS takes the rest of that line as it is, so a comment there goes wherever the name does.
type macro struct {
	body      []string
	commented bool
	order     int
}

// surprise warns of something that the first releases read silently, and otherwise than GROMACS or its author would.
func (r *reader) surprise(text string) {
	addOnce(&r.Warnings, text)
	addOnce(&r.Corrections, "repeated types, comments in conditions and files that are cut short are read as GROMACS does, with a warning")
}

// findInclude returns the path of an included file, or "": it looks in the folders, in GMXLIB, and in an installed GROMACS.
func findInclude(name string, folders ...string) string {
	folders = append(folders, filepath.SplitList(os.Getenv("GMXLIB"))...)
	if data := os.Getenv("GMXDATA"); data != "" {
		folders = append(folders, filepath.Join(data, "top"))
	}
	for _, program := range []string{"gmx", "gmx_mpi", "gmx_d", "gmx_mpi_d"} {
		if path, err := exec.LookPath(program); err == nil {
			if path, err = filepath.EvalSymlinks(path); err == nil {
				folders = append(folders, filepath.Join(filepath.Dir(path), "..", "share", "gromacs", "top"))
			}
		}
	}
	if filepath.IsAbs(name) {
		folders = []string{""}
	}
	for _, folder := range folders {
		path := filepath.Join(folder, filepath.FromSlash(strings.ReplaceAll(name, `\`, "/")))
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return path
		}
	}
	return ""
}

// condition is an #ifdef that is open.
type condition struct {
	at              location
	holds, reversed bool
}

// run reads a file. Folders are those of the files that include it, the nearest first.
func (p *preprocessor) run(file, content string, folders []string) error {
	folders = append([]string{filepath.Dir(file)}, folders...)
	var open []condition
	var joined strings.Builder
	next := location{file, 0}
	at := next
	for line := range strings.Lines(content + "\n\n") {
		if next.line++; joined.Len() == 0 {
			at = next
		}
		if joined.Len()+len(line) > maxLine {
			return at.errorf("the line is longer than the limit of %d characters", maxLine)
		}
		line, continues := strings.CutSuffix(strings.TrimRight(line, " \t\n\x1a"), `\`)
		if continues || joined.Len() > 0 {
			if continues && strings.Contains(line, ";") {
				addOnce(&p.Warnings, fmt.Sprintf("%s: the comment ends in a backslash, so the next line is part of it, as in GROMACS", next))
			}
			if joined.WriteString(line + " "); continues {
				continue
			}
			line = joined.String()
			joined.Reset()
		}
		line, _, commented := strings.Cut(line, ";")
		line = strings.TrimSpace(line)
		active := len(open) == 0 || open[len(open)-1].holds
		var err error
		if command, is := strings.CutPrefix(line, "#"); is {
			open, err = p.command(at, strings.TrimSpace(command), commented, open, folders)
		} else if active && line != "" {
			var fields []string
			if fields, err = p.expand(at, nil, strings.Fields(line), nil); err != nil {
				return at.wrap(err)
			}
			if end := slices.Index(fields, ";"); end >= 0 {
				if slices.ContainsFunc(fields[end:], func(field string) bool { return field != ";" }) {
					p.surprise(fmt.Sprintf("%s: the #define of a name on this line ends in a comment, which hides the rest of the line, as in GROMACS", at))
				}
				fields = fields[:end]
			}
			if len(fields) > 0 {
				err = p.take(at, fields)
			}
		}
		if err != nil {
			return err
		}
	}
	if len(open) > 0 {
		return open[len(open)-1].at.errorf("this condition has no #endif")
	}
	if p.ended != nil {
		p.ended(file)
	}
	return nil
}

func (p *preprocessor) command(at location, line string, commented bool, open []condition, folders []string) ([]condition, error) {
	rest := strings.TrimLeft(line, "abcdefghijklmnopqrstuvwxyz")
	word, fields, last := line[:len(line)-len(rest)], strings.Fields(rest), len(open)-1
	active := func(depth int) bool { return depth < 0 || open[depth].holds }
	switch {
	case word == "else" || word == "endif":
		if last < 0 || word == "else" && open[last].reversed {
			return nil, at.errorf("#%s has no #ifdef", word)
		}
		if word == "endif" {
			return open[:last], nil
		}
		open[last].holds, open[last].reversed = !open[last].holds && active(last-1), true
	case word == "if" || word == "elif":
		return nil, at.errorf("#%s is not understood, nor is it by GROMACS; use #ifdef", word)
	case (word == "ifdef" || word == "ifndef") && len(fields) > 0:
		if len(open) == maxDepth {
			return nil, at.errorf("conditions are nested deeper than the limit of %d", maxDepth)
		}
		defined := active(last) && p.named(at, word, fields, commented)
		open = append(open, condition{at: at, holds: active(last) && defined == (word == "ifdef")})
	case !active(last):
	case word == "define" && len(fields) > 0:
		p.defines[fields[0]] = macro{fields[1:], commented, p.terms}
		return open, at.wrap(p.spend(len(fields)))
	case word == "undef" && len(fields) > 0:
		if p.named(at, word, fields, commented) {
			delete(p.defines, fields[0])
		}
	case word == "include" && len(fields) > 0:
		return open, p.include(at, strings.Trim(strings.TrimSpace(rest), `"<>`), folders)
	case word == "error":
		return nil, at.errorf("#%.200s", line)
	default:
		return nil, at.errorf("#%.40s is not understood", line)
	}
	return open, nil
}

func (p *preprocessor) include(at location, name string, folders []string) error {
	if len(folders) > maxDepth {
		return at.errorf("includes are nested deeper than the limit of %d; does %.200s include itself?", maxDepth, name)
	}
	path := p.find(name, folders...)
	if path == "" {
		return at.errorf("the included file %.200q is not beside this one, in GMXLIB, or in a GROMACS that GMXDATA or gmx on the PATH points to", name)
	}
	content, err := p.open(path)
	if err != nil {
		return at.wrap(err)
	}
	return p.run(path, content, folders)
}

// named reports whether a command names a macro. GROMACS takes all the rest of the line for the name, a comment too.
func (p *preprocessor) named(at location, command string, fields []string, commented bool) bool {
	_, defined := p.defines[fields[0]]
	if defined && (commented || len(fields) > 1) {
		p.surprise(fmt.Sprintf("%s: #%s does not find %.40s, because the rest of the line counts as part of the name, as in GROMACS; put it on a line of its own", at, command, fields[0]))
		return false
	}
	return defined
}

// expand appends fields to others, with macros replaced. Within lists the macros whose bodies these fields are.
func (p *preprocessor) expand(at location, to, fields []string, within []macro) (_ []string, err error) {
	for _, field := range fields {
		// A name that is only defined, as for #ifdef, stays as it is.
		m := p.defines[field]
		if len(m.body) == 0 && !m.commented {
			to = append(to, field)
			continue
		}
		if p.expanded += len(m.body) + 1; len(within) == maxDepth || p.expanded > 4*maxTerms || len(to) > maxLine {
			return nil, errors.New("macros expand beyond the limit; is one defined by itself?")
		}
		if len(within) > 0 && m.order < within[len(within)-1].order {
			addOnce(&p.Warnings, fmt.Sprintf("%s: %.40s is replaced within a macro that was defined after it, which GROMACS does not do", at, field))
		}
		if to, err = p.expand(at, to, m.body, append(within, m)); err != nil {
			return nil, err
		}
		if m.commented {
			to = append(to, ";")
		}
	}
	return to, nil
}
