package structure

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// bohr is the atomic unit of length in nm.
const bohr = 0.0529177210903

var (
	xyzLattice = regexp.MustCompile(`(?i)\blattice\s*=\s*["'{\[]+([^"'}=]*)`)
	// xyzCell is a keyword, i-PI's form of the numbers, a separator, the numbers, and the word after them.
	xyzCell       = regexp.MustCompile(`(?i)\b(?:cell|box|lattice)(?:[(\[{](abcabc|genh|h)[)\]}])?(\s*[:=]|\s)\s*["'{\[]*((?:[-+.\d−][^\s"'}=]*\s*|\[)+)([a-z]*)`)
	xyzProperties = regexp.MustCompile(`(?i)\bproperties\s*=\s*["']?([^\s"']+)`)
	xyzOpen       = regexp.MustCompile(`(?i)\bpbc\s*=\s*["'{\[][^"'}\]]*\b(f|false)\b`)
	xyzBrackets   = strings.NewReplacer("[", " ", "]", " ", ", ", " ")
	ipiTag        = regexp.MustCompile(`\b([a-z_]+)\{([a-z_]*)\}`)
)

var lengthUnits = map[string]float64{
	"angstrom": angstrom, "ase": angstrom, "atomic_unit": bohr, "automatic": bohr, "": bohr, "bohr": bohr,
	"nanometer": 1, "nm": 1, "picometer": 1e-3, "meter": 1e9,
}

// ipiUnits are the units in nm that tags such as positions{angstrom} state; 0 where there is no tag.
type ipiUnits struct{ positions, cell float64 }

func (s *scanner) ipiUnits(comment string) (units ipiUnits, err error) {
	for _, tag := range ipiTag.FindAllStringSubmatch(strings.ToLower(comment[:min(len(comment), maxLine)]), -1) {
		unit, known := lengthUnits[tag[2]]
		switch what := tag[1]; {
		case slices.Contains([]string{"velocities", "forces", "momenta", "v_centroid", "f_centroid", "p_centroid", "kinetic_cv", "kinetic_od", "r_gyration"}, what):
			return units, s.errorf("the tag %s says that these numbers are not positions", tag[0])
		case what != "cell" && what != "positions" && what != "x_centroid" || tag[0] == "cell{abcabc}" || tag[0] == "cell{h}" || tag[0] == "cell{genh}":
		case !known:
			return units, s.errorf("the unit in %s is not known; use angstrom, atomic_unit, nanometer or picometer", excerpt(tag[0]))
		case what == "cell":
			units.cell = unit
		default:
			units.positions = unit
		}
	}
	return units, nil
}

// xyzHeader is what the comment line says about the rest of a frame.
type xyzHeader struct {
	layout xyzLayout
	units  ipiUnits
	ipi    bool // the cell is in one of i-PI's forms
}

func (h *xyzHeader) read(comment string, frame *listing) (err error) {
	frame.Line, frame.Title = frame.line, strings.TrimSpace(comment)
	if h.units, err = frame.ipiUnits(comment); err != nil {
		return err
	}
	if err := h.readCell(comment, frame); err != nil {
		return err
	}
	if frame.Cell != (geom.Cell{}) && xyzOpen.MatchString(comment) {
		return frame.errorf("pbc says that the cell is not periodic in every direction, as a crystal's must be")
	}
	if match := xyzProperties.FindStringSubmatch(comment); match != nil {
		h.layout, err = frame.xyzLayout(match[1])
	}
	return err
}

func (h *xyzHeader) readCell(comment string, frame *listing) (err error) {
	if match := xyzLattice.FindStringSubmatch(comment); match != nil {
		frame.Cell, err = frame.xyzCell(numbers(columns(xyzBrackets.Replace(match[1]))))
		return err
	}
	var failure error
	for _, match := range xyzCell.FindAllStringSubmatch(comment, -1) {
		form, separator, after := strings.ToLower(match[1]), strings.TrimSpace(match[2]), strings.ToLower(match[4])
		words := columns(xyzBrackets.Replace(match[3] + " "))
		if frame.Cell, err = frame.xyzCell(numbers(words)); err != nil {
			if separator != "" && len(words) > 1 { // else it is prose, as in "water box 16 molecules"
				failure = cmp.Or(failure, err)
			}
			continue
		}
		if h.ipi = form != ""; form == "h" { // the edges are its columns
			frame.Cell = geom.Cell(geom.Mat(frame.Cell).T())
		}
		if after == "nm" || after == "bohr" {
			h.units.cell = lengthUnits[after]
		}
		return nil
	}
	if words := columns(comment); len(numbers(words)) == len(words) {
		if cell, err := frame.xyzCell(numbers(words)); err == nil {
			frame.Cell = cell
			frame.warn(frame.line, "the numbers in the comment line are taken for the cell, in Å")
		}
	}
	return failure
}

func (s *scanner) xyzCell(v []float64) (geom.Cell, error) {
	switch len(v) {
	case 3:
		return s.cellOf(s.line, append(v, 90, 90, 90))
	case 6:
		return s.cellOf(s.line, v)
	case 9:
		return geom.Cell(geom.Mat{geom.Vec(v), geom.Vec(v[3:]), geom.Vec(v[6:])}.Scale(angstrom)), nil
	}
	return geom.Cell{}, s.errorf("the cell has %d numbers; it needs 9 (three vectors), 6 (lengths and angles) or 3 (lengths), with a point for decimals", len(v))
}

// applyUnits converts a frame. Without a tag i-PI means bohr, but people often mean Å; the two differ sevenfold in density.
func (h *xyzHeader) applyUnits(frame *listing) {
	const sparsest = 0.33 // filling: between ice in Å and a dense crystal in bohr
	units := h.units
	if h.ipi && units.cell == 0 && frame.filling(frame.sites) < sparsest {
		units.cell = bohr
		frame.warn(frame.Line, "the cell has no tag such as cell{angstrom}; it is taken to be in bohr, as i-PI does")
	}
	if h.ipi && units.positions == 0 && units.cell == bohr {
		units.positions = bohr
		frame.warn(frame.Line, "the atoms have no tag such as positions{angstrom}; they are taken to be in bohr, as i-PI does")
	}
	frame.convert(cmp.Or(units.positions, angstrom), cmp.Or(units.cell, angstrom))
}
