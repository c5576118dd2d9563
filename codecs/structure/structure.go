// Package structure reads and writes crystal structures as text: PDB, GRO, XYZ, extended XYZ, CIF,
// SHELX and POSCAR. A frame is always the whole cell, in one ordered arrangement. Lengths are converted from each format's unit to nm.
package structure

import (
	"cmp"
	"fmt"
	"iter"
	"path/filepath"
	"strings"
	"unsafe"

	"github.com/rigidflow/rigidflow/internal/text"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// The limits on what is read.
const (
	MaxBytes = 128 << 20 // of a text file, once unpacked
	MaxAtoms = 250_000   // in one frame, after symmetry is applied
)

// angstrom is 1 Å in nm.
const angstrom = 0.1

// Format is a text format, named by its usual extension.
type Format string

// The formats. SHELX and POSCAR are only read.
const (
	PDB    Format = "pdb"
	GRO    Format = "gro"
	XYZ    Format = "xyz"
	CIF    Format = "cif"
	SHELX  Format = "res"
	POSCAR Format = "vasp"
)

// Extension returns a file name's extension in lower case, without the dot and ignoring .gz.
func Extension(path string) string {
	return strings.TrimPrefix(filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")), ".")
}

// Stem returns a file's name without its folder and extensions: "ice" for "in/ice.pdb.gz".
func Stem(path string) string {
	name := filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// formatOf tells the format from a file's name. VASP's files have no extension, so one without any may be a POSCAR.
func formatOf(path, content string) (Format, bool) {
	format, ok := map[string]Format{
		"pdb": PDB, "ent": PDB, "gro": GRO, "xyz": XYZ, "extxyz": XYZ, "exyz": XYZ, "cif": CIF, "mmcif": CIF,
		"res": SHELX, "ins": SHELX, "vasp": POSCAR,
	}[Extension(path)]
	if ok {
		return format, true
	}
	name := strings.ToUpper(filepath.Base(path))
	return POSCAR, strings.Contains(name, "POSCAR") || strings.Contains(name, "CONTCAR") || Extension(path) == "" && scanner{rest: content}.atPOSCAR()
}

// Frame is one configuration as a file gives it.
type Frame struct {
	Origin   string    // the file, and for a binary one the frame, to begin messages with
	Line     int       // where the cell is or should be given; 0 if the file has no lines
	Cell     geom.Cell // zero if the file gives none
	Atoms    []crystal.Atom
	Lines    []int    // of each atom; nil if the file has no lines
	Warnings []string // what can change a number
	Notes    []string // remarks that cannot
	Group    string   // the space group, if it made atoms that the operations in the file do not
	Title    string   // the file's title for the frame, or the name of its data block
	// MissingHydrogens is how many the cell lacks, by the formula of a CIF or the UNIT of a SHELX file.
	MissingHydrogens int
	// SplitGroups says that the number of a disorder group is used in several places, and is the major component in only some.
	SplitGroups  bool
	warning.Tags // of the warnings of a structure file
}

// Read yields the frames of a file, in the format that its name tells. An error ends them.
func Read(path string) iter.Seq2[Frame, error] { return read(path, false) }

// ReadEach is Read for a collection of unrelated structures. In a CIF or SHELX file an error takes the place
// of one structure, and the others follow. In any other, the error says that the rest is not read.
func ReadEach(path string) iter.Seq2[Frame, error] { return read(path, true) }

func read(path string, each bool) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		data, err := text.ReadFile(path, MaxBytes)
		content := unsafe.String(unsafe.SliceData(data), len(data)) // a copy would double the memory
		format, known := formatOf(path, content)
		if !known && (err == nil || Extension(path) != "") {
			err = fmt.Errorf("%s: cannot tell the format; the name must end in .pdb, .gro, .xyz, .extxyz, .cif, .res, .ins or .vasp, or hold POSCAR or CONTCAR, with or without .gz", path)
		}
		if err != nil {
			yield(Frame{}, err)
			return
		}
		parse(path, format, content, each)(yield)
	}
}

// Parse yields the frames of decoded text. Its errors begin with name and the line.
func Parse(name string, format Format, content string) iter.Seq2[Frame, error] {
	return parse(name, format, content, false)
}

func parse(name string, format Format, content string, each bool) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		s := &scanner{name: name, rest: content}
		var next func() (*Frame, error) // nil at the end
		var skip func(start scanner)    // past a structure that is wrong
		switch format {
		case PDB:
			next = (&pdbReader{scanner: s}).frame
		case GRO:
			next = (&groReader{scanner: s}).frame
		case XYZ:
			next = s.xyzFrame
		case CIF:
			r := &cifReader{lexer: newLexer(s)}
			next, skip = r.frame, func(scanner) { r.skip(s) }
		case SHELX:
			next, skip = s.shelxFrame, s.skipSHELX
		case POSCAR:
			next = s.poscarFrame
		default:
			yield(Frame{}, fmt.Errorf("%s: unknown format %q", name, format))
			return
		}
		for first := true; ; first = false {
			start := *s
			frame, err := next()
			if first && frame != nil {
				if unread := text.Unreadable(content); unread != nil {
					frame.Notes = []string{fmt.Sprintf("%s: %v", name, unread)}
				}
			}
			switch {
			case err != nil:
				if unread := text.Unreadable(content); unread != nil {
					err = fmt.Errorf("%w (also, %w)", err, unread)
				}
				if _, more := s.peek(); each && skip == nil && more {
					err = fmt.Errorf("%w; the rest of the file is not read", err)
				}
				if yield(Frame{}, err) && each && skip != nil {
					skip(start)
					continue
				}
			case frame == nil && first:
				yield(Frame{}, s.errorf("the file holds no atoms; is it empty, truncated, or not in %s format?", cmp.Or(map[Format]string{SHELX: "SHELX", POSCAR: "POSCAR"}[format], strings.ToUpper(string(format)))))
			case frame != nil:
				if frame.Origin = name; yield(*frame, nil) {
					continue
				}
			}
			return
		}
	}
}

// Place names the frame in messages: its file, and the line if there is one.
func (f Frame) Place() string {
	if f.Line == 0 {
		return f.Origin
	}
	return fmt.Sprintf("%s:%d", f.Origin, f.Line)
}
