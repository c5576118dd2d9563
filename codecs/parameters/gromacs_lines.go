package parameters

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// preprocessor turns GROMACS files into lines of fields, as grompp's does.
type preprocessor struct {
	*reader
	defines  map[string][]string
	expanded int // fields that macros have yielded
	take     func(at place, fields []string) error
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
	at              place
	holds, reversed bool
}

// run reads a file. Folders are those of the files that include it, the nearest first.
func (p *preprocessor) run(file, content string, folders []string) error {
	folders = append([]string{filepath.Dir(file)}, folders...)
	var open []condition
	var joined strings.Builder
	next := place{file, 0}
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
		line, _, _ = strings.Cut(line, ";")
		line = strings.TrimSpace(line)
		active := len(open) == 0 || open[len(open)-1].holds
		var err error
		if command, is := strings.CutPrefix(line, "#"); is {
			open, err = p.command(at, strings.TrimSpace(command), open, folders)
		} else if active && line != "" {
			var fields []string
			if fields, err = p.expand(nil, strings.Fields(line), 0); err != nil {
				return at.wrap(err)
			} else if len(fields) > 0 {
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
	return nil
}

func (p *preprocessor) command(at place, line string, open []condition, folders []string) ([]condition, error) {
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
		_, defined := p.defines[fields[0]]
		open = append(open, condition{at: at, holds: active(last) && defined == (word == "ifdef")})
	case !active(last):
	case word == "define" && len(fields) > 0:
		p.defines[fields[0]] = fields[1:]
		return open, at.wrap(p.spend(len(fields)))
	case word == "undef" && len(fields) > 0:
		delete(p.defines, fields[0])
	case word == "include" && len(fields) > 0:
		return open, p.include(at, strings.Trim(strings.TrimSpace(rest), `"<>`), folders)
	case word == "error":
		return nil, at.errorf("#%.200s", line)
	default:
		return nil, at.errorf("#%.40s is not understood", line)
	}
	return open, nil
}

func (p *preprocessor) include(at place, name string, folders []string) error {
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

func (p *preprocessor) expand(to, fields []string, depth int) (_ []string, err error) {
	for _, field := range fields {
		// A name that is only defined, as for #ifdef, stays as it is.
		body := p.defines[field]
		if len(body) == 0 {
			to = append(to, field)
			continue
		}
		if p.expanded += len(body); depth == maxDepth || p.expanded > 4*maxTerms || len(to) > maxLine {
			return nil, errors.New("macros expand beyond the limit; is one defined by itself?")
		}
		if to, err = p.expand(to, body, depth+1); err != nil {
			return nil, err
		}
	}
	return to, nil
}
