package structure

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure/internal/spacegroup"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// shelxIgnored are the instructions of SHELXL, SHELXS and SHELXD that say nothing about where atoms are.
var shelxIgnored = strings.Fields(`ABIN ACTA ANIS ANSC ANSR BASF BEDE BIND BLOC BOND BUMP CGLS CHIV CONF CONN DAMP DANG DEFS DELU
	DFIX DISP EADP EGEN EQIV ESEL EXTI EXYZ FIND FLAT FMAP FREE GRID HFIX HOPE HTAB INIT ISOR L.S. LAUE LIST LONE MERG MIND MOLE MORE MPLA
	NCSY NEUT NTRY OMIT PATT PHAN PLAN PLOP PRIG REM RESI RIGU RTAB SADI SAME SHEL SIMU SIZE SPEC STIR SUMP SWAT TEMP TEXP TIME TREF TWIN
	TWST VECT WGHT WIGL WPDB XNPD ZERR`)

// isPeak knows the names of peaks in the difference map.
func isPeak(name string) bool { return (name[0] == 'Q' || name[0] == 'q') && isCount(name[1:]) }

// maxShelxValues is the most scattering factors, and the most free variables.
const maxShelxValues = 999

// shelxReader reads one structure of a .res or .ins file.
type shelxReader struct {
	*listing
	lattice    int
	generators spacegroup.Operations
	elements   []string
	variables  []float64
	move       spacegroup.Operation
	part       string
	partSOF    float64 // 0 if PART gives none
	afixSOF    float64 // likewise for AFIX
	inFragment bool
	margin     int    // of the instructions; a line that is indented further is a comment
	indented   []site // comments that look like atoms
}

// shelxKeyword returns a line's first four letters in upper case, without the suffix that names residues.
func shelxKeyword(line string) string {
	line = strings.TrimLeftFunc(line, blank)
	line = line[:min(4, len(line))]
	if end := strings.IndexFunc(line, func(r rune) bool { return blank(r) || r == '_' }); end >= 0 {
		line = line[:end]
	}
	return strings.ToUpper(line)
}

func indentation(line string) int { return len(line) - len(strings.TrimLeft(line, " \t")) }

// shelxFrame reads from TITL or CELL to HKLF, END or the next structure. Peaks and weights follow those, and are passed over.
func (s *scanner) shelxFrame() (*Frame, error) {
	r := &shelxReader{listing: s.newListing(), lattice: 1, move: spacegroup.Translation(geom.Vec{}), margin: -1}
	for r.measured = true; ; {
		before := *s
		line, ok := s.next()
		if !ok && r.margin < 0 {
			return nil, nil
		} else if !ok {
			r.warn(s.line, "there is no END or HKLF, so the file may be truncated")
			return r.finish()
		}
		keyword := shelxKeyword(line)
		begins := keyword == "TITL" || keyword == "CELL"
		if r.margin < 0 && begins {
			r.margin = indentation(line)
		}
		var err error
		switch {
		case r.margin < 0:
		case indentation(line) > r.margin:
			words := columns(line)
			if atom, err := r.atom(line, words, numbers(words[min(1, len(words)):])); err == nil && len(r.indented) < MaxAtoms && !slices.Contains(shelxIgnored, keyword) {
				r.indented = append(r.indented, atom)
			}
		case begins && r.Line > 0:
			*s = before
			return r.finish()
		case keyword == "END" || keyword == "HKLF":
			return r.finish()
		case keyword == "TITL":
			r.Title = strings.TrimSpace(strings.TrimLeftFunc(strings.TrimLeftFunc(line, blank), func(c rune) bool { return !blank(c) }))
		case keyword != "REM":
			err = r.instruction(keyword, r.continued(line))
		}
		if err != nil {
			return nil, err
		}
	}
}

// skipSHELX goes to the structure after the one that begins at start.
func (s *scanner) skipSHELX(start scanner) {
	*s = start
	for last := ""; ; {
		line, ok := s.peek()
		if keyword := shelxKeyword(line); !ok || keyword == "TITL" && last != "" || keyword == "CELL" && last == "CELL" {
			return
		} else if keyword == "TITL" || keyword == "CELL" {
			last = keyword
		}
		s.next()
	}
}

// continued joins the indented lines that follow an equals sign, and removes comments.
func (r *shelxReader) continued(line string) string {
	if !strings.Contains(line, "=") {
		line, _, _ = strings.Cut(line, "!")
		return line
	}
	var whole strings.Builder
	for {
		line, _, _ = strings.Cut(line, "!")
		start, _, more := strings.Cut(line, "=")
		if whole.Len() < maxLine {
			whole.WriteString(start + " ")
		}
		following, ok := r.peek()
		if !more || !ok || indentation(following) == 0 && len(numbers(columns(following))) == 0 {
			return whole.String()
		}
		line, _ = r.next()
	}
}

func (r *shelxReader) instruction(keyword, line string) (err error) {
	words := columns(line)
	if len(words) == 0 || words[0][0] == '#' || slices.Contains(shelxIgnored, keyword) {
		return nil
	}
	values := numbers(words[1:])
	switch {
	case keyword == "FRAG" || keyword == "FEND" || r.inFragment: // a model geometry, in a cell of its own
		r.inFragment = keyword != "FEND"
	case keyword == "CELL":
		if len(values) != 6 && len(values) != 7 {
			return r.expected("CELL with a wavelength, three lengths and three angles", line)
		}
		r.Line = r.line
		r.Cell, err = r.cellOf(r.line, values[len(values)-6:])
	case keyword == "LATT":
		if len(values) == 0 || !slices.Contains([]float64{1, 2, 3, 4, 5, 6, 7}, math.Abs(values[0])) {
			return r.expected("LATT with a number from 1 to 7, negative if there is no inversion centre", line)
		}
		r.lattice, r.symmetry.listedLine = int(values[0]), r.line
	case keyword == "SYMM":
		op, ok := spacegroup.ParseOperation(strings.Join(words[1:], ""))
		if !ok {
			return r.expected("SYMM with an operation such as -X, 0.5+Y, -Z", line)
		}
		if r.generators = append(r.generators, op); len(r.generators) > spacegroup.MaxOperations {
			return r.errorf("there are more symmetry operations than the limit of %d", spacegroup.MaxOperations)
		}
	case keyword == "SFAC": // either symbols, or one symbol and its coefficients
		r.elements = append(r.elements, slices.DeleteFunc(words[1:], func(word string) bool { return letters(word) == "" || isReal(word) })...)
	case keyword == "FVAR":
		r.variables = append(r.variables, values...)
	case keyword == "PART":
		values = append(values, 0, 0)
		r.part, r.partSOF = strconv.Itoa(int(values[0])), values[1]
	case keyword == "AFIX":
		r.afixSOF = append(values, 0, 0, 0)[2]
	case keyword == "UNIT":
		r.formula = formula{}
		for i := range min(len(values), len(r.elements)) {
			r.formula.add(Element(r.elements[i]), values[i])
		}
	case keyword == "MOVE":
		v := append(values, []float64{0, 0, 0, 1}[min(4, len(values)):]...)
		r.move = spacegroup.Operation{Matrix: geom.Identity().Scale(math.Copysign(1, v[3])), Shift: geom.Vec(v)}
	case words[0][0] == '+':
		if r.elements == nil { // later ones hold restraints
			return r.errorf("the symmetry may be in the included file %s, which is not read; put its lines in this one", excerpt(words[0][1:]))
		}
	case isPeak(words[0]):
	default:
		var atom site
		if atom, err = r.atom(line, words, values); err == nil {
			err = r.add(atom)
		} else if len(letters(words[0])) >= 4 && len(values) < 4 { // an instruction of another program
			err = nil
		}
	}
	if max(len(r.elements), len(r.variables)) > maxShelxValues {
		return r.errorf("%s has more values than the limit of %d", keyword, maxShelxValues)
	}
	return err
}

// atom reads a name, a number from SFAC, x, y, z and perhaps an occupancy. Displacement parameters are not needed.
func (r *shelxReader) atom(line string, words []string, v []float64) (site, error) {
	if len(v) < 4 || !isCount(words[1]) || len(words) == 5 && r.cutShort(words[2:]) {
		return site{}, r.expected("an instruction, or an atom: its name, its number in SFAC and x, y, z", line)
	}
	if r.Line == 0 {
		return site{}, r.errorf("there is no cell: CELL must come before the atoms")
	}
	atom := site{line: r.line, group: r.part}
	if atom.Name = words[0]; r.elements != nil {
		if v[0] < 1 || v[0] > float64(len(r.elements)) {
			return site{}, r.errorf("atom %s is of type %s, but SFAC lists %d", excerpt(atom.Name), words[1], len(r.elements))
		}
		atom.setType(r.elements[int(v[0])-1])
	}
	v = append(v, 11)[1:5]
	for _, sof := range []float64{r.partSOF, r.afixSOF} {
		if sof != 0 && sof != 11 {
			v[3] = sof
		}
	}
	// 10m + p is p itself, or p times free variable m, or for negative m, p times that variable less one.
	for i, x := range v {
		m := math.Round(x / 10)
		switch v[i] = x - 10*m; {
		case math.Abs(m) <= 1:
		case math.Abs(m) > float64(len(r.variables)):
			return site{}, r.errorf("atom %s refers to free variable %g, but FVAR gives %d", excerpt(atom.Name), math.Abs(m), len(r.variables))
		case m > 0:
			v[i] *= r.variables[int(m)-1]
		default:
			v[i] *= r.variables[int(-m)-1] - 1
		}
	}
	atom.Position, atom.occupancy = r.Cell.Cartesian(r.move.Apply(geom.Vec(v))), v[3]
	return atom, nil
}

func (r *shelxReader) finish() (*Frame, error) {
	r.indented = slices.DeleteFunc(r.indented, func(s site) bool { return isPeak(s.Name) })
	if len(r.sites) > 0 && len(r.indented) > 0 {
		r.warn(r.indented[0].line, "an indented line is a comment in SHELX, so atom %s and %d more are left out", r.indented[0].Name, len(r.indented)-1)
	} else {
		for _, atom := range r.indented {
			if err := r.add(atom); err != nil {
				return nil, err
			}
		}
	}
	if r.dropEmpty(); len(r.sites) == 0 {
		return nil, r.errorf("the structure %s has no atoms", excerpt(r.Title))
	}
	operations := append(spacegroup.Operations{spacegroup.Translation(geom.Vec{})}, r.generators...)
	if r.lattice > 0 {
		for _, op := range operations {
			operations = append(operations, spacegroup.Inversion().After(op))
		}
	}
	lattice, _ := spacegroup.Lattice("PIRFABC"[max(r.lattice, -r.lattice)-1])
	for _, centring := range lattice {
		for _, op := range operations {
			r.symmetry.listed = append(r.symmetry.listed, centring.After(op))
		}
	}
	r.symmetry.listed, r.symmetry.listedLine = r.symmetry.listed.Distinct(), max(r.symmetry.listedLine, r.Line)
	if n := len(r.symmetry.listed); n > spacegroup.MaxOperations || n*len(r.sites) > MaxAtoms {
		return nil, r.errorAt(r.symmetry.listedLine, "%d atoms under %d symmetry operations are more than the limit of %d atoms and %d operations", len(r.sites), n, MaxAtoms, spacegroup.MaxOperations)
	}
	r.undoMultiplicity()
	return r.complete()
}

// undoMultiplicity restores occupancies, which SHELX divides by the number of operations that leave the atom in place.
// It does not do so in a negative PART.
func (r *shelxReader) undoMultiplicity() {
	for i, s := range r.sites {
		f, order := r.Cell.Fractional(s.Position), 0.0
		for _, op := range r.symmetry.listed {
			d := op.Apply(f).Sub(f)
			if r.Cell.Cartesian(d.Sub(geom.Vec{math.Round(d[0]), math.Round(d[1]), math.Round(d[2])})).Norm() < mergeDistance {
				order++
			}
		}
		if s.negativeGroup() {
			order = 1
		}
		r.sites[i].occupancy = min(1, s.occupancy*order)
	}
}
