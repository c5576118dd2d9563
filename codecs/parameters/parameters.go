// Package parameters reads force-field files into the species of package topology: GROMACS topologies,
// Amber's prmtop and OpenMM's System XML. A term that is not computed is refused by name, never dropped.
package parameters

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/text"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// The limits on what one call reads.
const (
	maxBytes   = 32 << 20 // of all files together, once unpacked
	maxLines   = 200_000  // likewise
	maxAtoms   = 100_000  // in a file
	maxSize    = 500      // atoms in a molecule
	maxLinks   = 16       // bonds and constraints of an atom
	maxTerms   = 400_000
	maxSpecies = 200
	maxTypes   = 300 // of atom, in a prmtop
	maxLine    = 1 << 16
	maxFiles   = 1000 // counting every inclusion
	maxDepth   = 32   // of includes, macros and XML elements
)

// Set is what some files say.
type Set struct {
	// Species are the distinct molecules, with their charges as written; see [topology.Molecule.Mended].
	Species []topology.Molecule
	// Files are all that were read, as they were opened and in that order, included ones too.
	Files []string
	// Notes tell what was understood. Warnings can change a number.
	Notes, Warnings []string
	// Corrections names the faults of the first releases that read these files otherwise, so that stored results can be made again.
	Corrections []string
}

// Knows reports whether a file's name is that of a force-field file.
func Knows(path string) bool {
	return slices.Contains(append([]string{"top", "itp", "xml"}, amberExtensions...), structure.Extension(path))
}

var amberExtensions = []string{"prmtop", "parm7", "prm7", "parm"}

// Read returns the species of the files. GROMACS files continue one another, as if one included them in this order.
func Read(paths ...string) (Set, error) {
	r := reader{load: text.ReadFile, find: findInclude}
	return r.read(paths)
}

// Parse returns the species of one file's text, which can include no other. Messages begin with name.
func Parse(name, content string) (Set, error) {
	r := reader{load: func(string, int64) ([]byte, error) { return []byte(content), nil }, find: func(string, ...string) string { return "" }}
	set, err := r.read([]string{name})
	set.Files = nil
	return set, err
}

// reader gathers a set, and counts what the limits apply to.
type reader struct {
	Set
	load                        func(path string, limit int64) ([]byte, error)
	find                        func(name string, folders ...string) string
	bytes, lines, terms, opened int
	copies, kinds               map[string]int // the indices of the species so far, by their descriptions: atom for atom, and in any order of atoms
	listed                      map[string]int // molecules so far, by file
	starts                      []int          // the first species of each force field
}

func (r *reader) read(paths []string) (Set, error) {
	r.copies, r.kinds, r.listed = map[string]int{}, map[string]int{}, map[string]int{}
	g := newGromacs(r)
	for _, path := range paths {
		content, err := r.open(path)
		switch start, extension := strings.TrimSpace(content), structure.Extension(path); {
		case err != nil:
		case start == "":
			err = fmt.Errorf("%s is empty", path)
		case start[0] == '<' || extension == "xml":
			err = r.openMM(path, content)
		case start[0] == '%' || slices.Contains(amberExtensions, extension): // Amber's users also say .top
			err = r.amber(path, content)
		default:
			err = g.file(path, content)
		}
		if err != nil {
			return Set{}, err
		}
	}
	if err := g.finish(); err != nil {
		return Set{}, err
	}
	if len(r.Species) == 0 {
		return Set{}, fmt.Errorf("%s: no molecule is defined; a GROMACS force field needs the file with the [ moleculetype ] listed after it", strings.Join(paths, ", "))
	}
	r.separateOverrides()
	return r.Set, nil
}

func (r *reader) open(path string) (string, error) {
	if r.opened++; r.opened > maxFiles {
		return "", fmt.Errorf("%s: more than the limit of %d files are included", path, maxFiles)
	}
	data, err := r.load(path, maxBytes)
	if err != nil {
		return "", err
	}
	addOnce(&r.Files, path)
	if r.bytes += len(data); r.bytes > maxBytes {
		return "", fmt.Errorf("%s: the force-field files together exceed the limit of %d MiB", path, maxBytes>>20)
	}
	content := string(data)
	if r.lines += strings.Count(content, "\n"); r.lines > maxLines {
		return "", fmt.Errorf("%s: the force-field files together exceed the limit of %d lines; give a file with one molecule of each kind", path, maxLines)
	}
	return content, nil
}

// spend counts terms, pairs and types before they are stored.
func (r *reader) spend(n int) error {
	if r.terms += n; r.terms > maxTerms {
		return fmt.Errorf("more than the limit of %d terms; give a file with one molecule of each kind", maxTerms)
	}
	return nil
}

// addOnce appends a text that is new, up to a number that nobody would read past.
func addOnce(list *[]string, text string) {
	if len(*list) < maxFiles && !slices.Contains(*list, text) {
		*list = append(*list, text)
	}
}

// location is a line of a file, or with line zero the file.
type location struct {
	file string
	line int
}

func (p location) String() string {
	if p.line == 0 {
		return p.file
	}
	return p.file + ":" + strconv.Itoa(p.line)
}

func (p location) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", p, fmt.Errorf(format, args...))
}

// wrap puts the location before an error, if there is one.
func (p location) wrap(err error) error {
	if err == nil {
		return nil
	}
	return p.errorf("%w", err)
}

func notComputed(term string) error {
	return fmt.Errorf("rigidflow does not compute %s, and leaving that out would change the energy", term)
}

func number(field string) (float64, error) {
	x, err := strconv.ParseFloat(field, 64)
	if err != nil || !(math.Abs(x) < 1e30) {
		return 0, fmt.Errorf("%.40q is not a number", field)
	}
	return x, nil
}
