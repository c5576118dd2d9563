package structure

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure/internal/spacegroup"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// pdbReader keeps what one frame of a PDB file leaves to the next.
type pdbReader struct {
	*scanner
	cell       geom.Cell
	cellLine   int
	spaceGroup string
	scale      fractionaliser
	symmetry   []pdbOperation
	symmetryAt int // its first line
	title      string
	units      ipiUnits
	atoms      int  // in the last frame
	ended      bool // an END has been passed
}

// pdbOperation is the map r → matrix·r + shift of REMARK 290, in nm.
type pdbOperation struct {
	matrix geom.Mat
	shift  geom.Vec
}

var pdbRecords = []string{"ATOM", "HETATM", "CRYST1", "MODEL", "ENDMDL", "SCALE", "REMARK", "HEADER", "TITLE", "COMPND", "AUTHOR"}

// pdbRecord returns the record's name, or "" if it is of no interest, and the line without indentation.
func pdbRecord(line string) (record, trimmed string) {
	line = strings.TrimLeftFunc(line, blank)
	head := strings.ToUpper(line[:min(6, len(line))])
	for _, record := range pdbRecords {
		if strings.HasPrefix(head, record) {
			return record, line
		}
	}
	if words := columns(head); len(words) > 0 && words[0] == "END" {
		return "END", line
	}
	return "", line
}

// frame reads up to ENDMDL or END. Some programs put END between frames, so what follows it
// is a frame if it begins with a record and has a cell, a MODEL or as many atoms as the last.
func (r *pdbReader) frame() (*Frame, error) {
	frame := r.newListing()
	inModel, announced := false, false
	for {
		line, ok := r.next()
		if !ok {
			return r.lastFrame(frame, inModel)
		}
		var err error
		switch record, line := pdbRecord(line); record {
		case "":
			if r.ended && !announced && len(frame.sites) == 0 {
				return nil, nil
			}
		case "ATOM", "HETATM":
			err = r.atom(line, frame)
		case "CRYST1":
			announced, err = true, r.cryst1(line)
		case "SCALE":
			r.scaleRow(columns(line))
		case "REMARK":
			err = r.remark(line)
		case "HEADER", "TITLE":
			r.title = strings.TrimSpace(line[len(record):])
			if strings.Contains(line, "{") {
				r.units, err = r.ipiUnits(line)
			}
		case "MODEL":
			if inModel && len(frame.sites) > 0 {
				return nil, r.errorf("a MODEL begins before the last one's ENDMDL, so that one may be truncated")
			}
			inModel, announced = true, true
		case "END", "ENDMDL":
			spare := r.ended && !announced && len(frame.sites) != r.atoms
			if r.ended = r.ended || record == "END"; len(frame.sites) > 0 && spare {
				return nil, nil
			} else if len(frame.sites) > 0 {
				return r.finish(frame)
			}
			inModel = false
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *pdbReader) lastFrame(frame *listing, inModel bool) (*Frame, error) {
	switch {
	case inModel || len(frame.sites) > 0 && len(frame.sites) < r.atoms:
		return nil, r.errorf("the file is truncated: its last frame has %d atoms and no ENDMDL or END", len(frame.sites))
	case len(frame.sites) == 0:
		return nil, nil
	}
	frame.warn(r.line, "there is no END record, so the file may be truncated")
	return r.finish(frame)
}

func (r *pdbReader) finish(frame *listing) (*Frame, error) {
	r.atoms, frame.Cell, frame.Line, frame.Title = len(frame.sites), r.cell, r.cellLine, r.title
	if r.cellLine == 0 {
		frame.Line = frame.sites[0].line
	}
	frame.convert(cmp.Or(r.units.positions, angstrom), cmp.Or(r.units.cell, angstrom))
	frame.symmetry = symmetry{names: []token{{r.spaceGroup, r.cellLine, true}}, listedLine: r.symmetryAt}
	frame.orient(r.scale, r.symmetry == nil && r.spaceGroup != "")
	for _, given := range r.symmetry {
		op, ok := spacegroup.FromCartesian(given.matrix, given.shift, frame.Cell)
		if !ok && frame.Cell != (geom.Cell{}) {
			return nil, frame.misfit()
		}
		frame.symmetry.listed = append(frame.symmetry.listed, op)
	}
	return frame.complete()
}

func (r *pdbReader) cryst1(line string) error {
	words, rest := columns(line[6:]), line[6:min(len(line), maxLine)]
	p := numbers(words[:min(6, len(words))])
	for _, word := range words[:len(p)] {
		_, rest, _ = strings.Cut(rest, word)
	}
	if len(p) < 6 {
		p, rest = numbers(append(fixed(line, 6, 9, 3), fixed(line, 33, 7, 3)...)), line[min(54, len(line)):min(len(line), maxLine)]
	}
	if len(p) < 6 {
		return r.expected("CRYST1 with three lengths and three angles", line)
	}
	r.cellLine, r.cell, r.spaceGroup = r.line, geom.Cell{}, pdbGroup(rest)
	if max(p[0], p[1], p[2]) == 0 || p[0] == 1 && p[1] == 1 && p[2] == 1 { // the format's way to say that there is no cell
		return nil
	}
	var err error
	r.cell, err = r.cellOf(r.line, p)
	return err
}

// pdbGroup separates the space group from the number Z that may follow it, and from what old files have after that.
func pdbGroup(rest string) string {
	if len(rest) > 18 && rest[0] == ' ' && rest[1] != ' ' && isCount(rest[12:16]) && rest[16] == ' ' { // in the columns of the specification
		rest = rest[:16]
	}
	words := columns(rest)
	if len(words) == 0 || len(words) == 1 && isCount(words[0]) {
		return ""
	}
	last := words[len(words)-1]
	with, without := strings.Join(words, " "), strings.Join(words[:len(words)-1], " ")
	apart := strings.HasSuffix(rest, "  "+last) && spacegroup.Known(without)
	if isCount(last) && (apart || !spacegroup.Known(with)) {
		return without
	}
	return with
}

func (r *pdbReader) scaleRow(words []string) {
	row := slices.Index([]string{"SCALE1", "SCALE2", "SCALE3"}, strings.ToUpper(words[0]))
	if v := numbers(words[1:]); len(v) >= 3 && row >= 0 {
		r.scale.matrix[row], r.scale.shift[row] = geom.Vec(v), append(v, 0)[3]
	}
}

// remark collects lines such as "REMARK 290   SMTRY1   2 -1.0 0.0 0.0 3.64".
func (r *pdbReader) remark(line string) error {
	words := columns(line)
	if len(words) < 3 || words[1] != "290" {
		return nil
	}
	row := slices.Index([]string{"SMTRY1", "SMTRY2", "SMTRY3"}, strings.ToUpper(words[2]))
	if row < 0 {
		return nil
	}
	v := numbers(words[3:])
	if len(v) != 5 || row > 0 && v[0] != float64(len(r.symmetry)) {
		return r.expected("SMTRY with its operation's number and four values", line)
	}
	if row == 0 && v[0] == 1 {
		r.symmetry, r.symmetryAt = nil, r.line
	}
	if row == 0 {
		r.symmetry = append(r.symmetry, pdbOperation{})
	}
	if len(r.symmetry) == 0 || len(r.symmetry) > spacegroup.MaxOperations {
		return r.errorf("there must be 1 to %d symmetry operations", spacegroup.MaxOperations)
	}
	op := &r.symmetry[len(r.symmetry)-1]
	op.matrix[row], op.shift[row] = geom.Vec(v[1:]), v[4]*angstrom
	return nil
}

func (r *pdbReader) atom(line string, frame *listing) error {
	aligned := len(line) > 42 && line[34] == '.' && line[42] == '.' && !strings.Contains(line[:42], "\t")
	read := []func(string) (site, bool){pdbWords, pdbColumns}
	if aligned && (len(line) <= 54 || line[50] == '.' && line[54] == ' ') {
		read = read[1:]
		if !r.unfinished {
			read = append(read, pdbWords)
		}
	}
	for _, read := range read {
		if atom, ok := read(line); ok {
			if atom.line = r.line; aligned && line[16] != ' ' {
				atom.assembly, atom.group = "all", line[16:17] // a location's letter means the same in every residue
			}
			atom.reopenStated()
			return frame.add(atom)
		}
	}
	return r.expected("an atom with x, y, z in columns 31 to 54", line)
}

// pdbColumns reads an atom from the columns of the specification.
func pdbColumns(line string) (atom site, ok bool) {
	if len(line) < 54 || line[29] != ' ' {
		return atom, false
	}
	atom.Name, atom.occupancy = strings.TrimSpace(line[12:16]), occupancyOf(fixed(line, 54, 6, 1)[0])
	if tail := columns(line[min(72, len(line)):]); len(tail) > 0 && len(line) > 76 {
		atom.Element = Element(tail[len(tail)-1])
	}
	atom.Position, ok = vector(fixed(line, 30, 8, 3), angstrom)
	return atom, ok
}

// pdbWords reads an atom whose columns have moved: x is the first real number after the name.
func pdbWords(line string) (atom site, ok bool) {
	words := columns(strings.TrimLeft(line, "ATOMHEatomhe"))
	first := slices.IndexFunc(words, func(word string) bool { return isReal(word) || strings.ContainsAny(word, ".,") })
	if first < 2 {
		return atom, false
	}
	atom.Name, atom.occupancy = words[1], 1
	if atom.Position, ok = vector(words[first:], angstrom); !ok {
		return atom, false
	}
	if tail := words[first+3:]; len(tail) > 0 {
		atom.occupancy, atom.Element = occupancyOf(tail[0]), Element(tail[len(tail)-1])
	}
	return atom, true
}
