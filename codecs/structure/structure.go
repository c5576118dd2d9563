// Package structure reads and writes crystal structures as text: PDB, GRO, XYZ,
// extended XYZ and CIF. Lengths are converted from each format's unit to nm.
package structure

import (
	"errors"
	"fmt"
	"iter"
	"path/filepath"
	"strings"

	"github.com/rigidflow/rigidflow/internal/text"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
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

// The formats. CIF is only read.
const (
	PDB Format = "pdb"
	GRO Format = "gro"
	XYZ Format = "xyz"
	CIF Format = "cif"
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

// formatOf tells the format from a file's name.
func formatOf(path string) (Format, bool) {
	format, ok := map[string]Format{
		"pdb": PDB, "ent": PDB, "gro": GRO, "xyz": XYZ, "extxyz": XYZ, "exyz": XYZ, "cif": CIF, "mmcif": CIF,
	}[Extension(path)]
	return format, ok
}

// Frame is one configuration as a file gives it.
type Frame struct {
	Origin   string    // the file, and for a binary one the frame, to begin messages with
	Line     int       // where the cell is or should be given; 0 if the file has no lines
	Cell     geom.Cell // zero if the file gives none
	Atoms    []crystal.Atom
	Lines    []int // of each atom; nil if the file has no lines
	Warnings []string
}

// Read yields the frames of a file, in the format that its name tells. An error ends them.
func Read(path string) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		data, err := text.ReadFile(path, MaxBytes)
		format, known := formatOf(path)
		if !known && (err == nil || Extension(path) != "") {
			err = fmt.Errorf("%s: cannot tell the format; the name must end in .pdb, .gro, .xyz, .extxyz or .cif, with or without .gz", path)
		}
		if err != nil {
			yield(Frame{}, err)
			return
		}
		Parse(path, format, string(data))(yield)
	}
}

// Parse yields the frames of decoded text. Its errors begin with name and the line.
func Parse(name string, format Format, content string) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		s := &scanner{name: name, rest: content}
		var next func() (*Frame, error) // nil at the end
		switch format {
		case PDB:
			next = (&pdbReader{scanner: s}).frame
		case GRO:
			next = s.groFrame
		case XYZ:
			next = s.xyzFrame
		case CIF:
			next = (&cifReader{lexer: lexer{scanner: s}}).frame
		default:
			yield(Frame{}, fmt.Errorf("%s: unknown format %q", name, format))
			return
		}
		for first := true; ; first = false {
			frame, err := next()
			switch {
			case err != nil:
				yield(Frame{}, err)
			case frame == nil && first:
				yield(Frame{}, s.errorf("the file holds no atoms; is it empty, truncated, or not in %s format?", strings.ToUpper(string(format))))
			case frame != nil:
				if frame.Origin = name; yield(*frame, nil) {
					continue
				}
			}
			return
		}
	}
}

// farMove is the displacement of an atom, in nm, that deserves a warning. Bonds
// measured with neutrons and those of the water models differ by less.
const farMove = 0.01

// Assemble finds the model's molecules in the frame; see [crystal.Assemble].
// Errors and warnings name the file and the line.
func (f Frame) Assemble(model molecule.Model) (assembly crystal.Assembly, warnings []string, err error) {
	if f.Cell == (geom.Cell{}) {
		return assembly, nil, fmt.Errorf("%s: there is no cell; give it as CRYST1 in PDB, the last line in GRO, Lattice=\"...\" in XYZ, or _cell_length_a and the rest in CIF", f.Place())
	}
	assembly, err = crystal.Assemble(model, f.Cell, f.Atoms)
	if atom := (*crystal.AtomError)(nil); errors.As(err, &atom) {
		if atom.Other >= 0 {
			return assembly, nil, fmt.Errorf("%s: %w (the other is at %s)", f.placeOf(atom.Atom), err, f.placeOf(atom.Other))
		}
		return assembly, nil, fmt.Errorf("%s: %w", f.placeOf(atom.Atom), err)
	} else if err != nil {
		return assembly, nil, fmt.Errorf("%s: %w", f.Place(), err)
	}
	warnings = append(warnings, f.Warnings...)
	if assembly.Moved > farMove {
		warnings = append(warnings, fmt.Sprintf("%s: taking the rigid geometry of %s moves an atom by %.3f nm", f.placeOf(assembly.MovedAtom), model.Name, assembly.Moved))
	}
	if err := assembly.CheckDensity(); err != nil {
		warnings = append(warnings, fmt.Sprintf("%s: %v", f.Place(), err))
	}
	return assembly, warnings, nil
}

// Place names the frame in messages: its file, and the line if there is one.
func (f Frame) Place() string {
	if f.Line == 0 {
		return f.Origin
	}
	return fmt.Sprintf("%s:%d", f.Origin, f.Line)
}

func (f Frame) placeOf(atom int) string {
	if f.Lines == nil {
		return fmt.Sprintf("%s, atom %d", f.Origin, atom+1)
	}
	return fmt.Sprintf("%s:%d", f.Origin, f.Lines[atom])
}

func (f *Frame) add(atom crystal.Atom, line int) {
	f.Atoms, f.Lines = append(f.Atoms, atom), append(f.Lines, line)
}
