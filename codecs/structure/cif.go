package structure

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure/internal/spacegroup"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Tags are kept in lower case, with the dots of mmCIF and DDLm as underscores.
var (
	cifCell       = []string{"_cell_length_a", "_cell_length_b", "_cell_length_c", "_cell_angle_alpha", "_cell_angle_beta", "_cell_angle_gamma"}
	cifFractional = []string{"_atom_site_fract_x", "_atom_site_fract_y", "_atom_site_fract_z"}
	cifCartesian  = []string{"_atom_site_cartn_x", "_atom_site_cartn_y", "_atom_site_cartn_z"}
	cifName       = []string{"_atom_site_label", "_atom_site_label_atom_id", "_atom_site_auth_atom_id"}
	cifOperations = []string{"_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"}
	cifHall       = []string{"_space_group_name_hall", "_symmetry_space_group_name_hall"}
	cifNames      = []string{
		"_space_group_name_h-m_full", "_symmetry_pdbx_full_space_group_name_h-m", "_space_group_name_h-m_alt",
		"_symmetry_space_group_name_h-m", "_space_group_name_h-m", "_symmetry_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m_full",
	}
	cifNumber = []string{"_space_group_it_number", "_symmetry_int_tables_number", "_space_group_name_h-m_ref"}
	cifGroup  = []string{"_atom_site_disorder_group", "_atom_site_label_alt_id"}
	cifWanted = slices.Concat(cifCell, cifFractional, cifCartesian, cifName, cifOperations, cifHall, cifNames, cifNumber, cifGroup, cifScale(),
		[]string{cifSymbol, cifOccupancy, cifFlag, cifAssembly, cifModel, cifOrigin, cifFormula})
)

const (
	cifSymbol    = "_atom_site_type_symbol"
	cifOccupancy = "_atom_site_occupancy"
	cifFlag      = "_atom_site_calc_flag"
	cifAssembly  = "_atom_site_disorder_assembly"
	cifFormula   = "_chemical_formula_sum"
	cifModel     = "_atom_site_pdbx_pdb_model_num"
	cifOrigin    = "_space_group_it_coordinate_system_code"
)

// cifScale returns the tags of mmCIF's form of SCALEn, row by row.
func cifScale() (tags []string) {
	for _, row := range []string{"[1]", "[2]", "[3]"} {
		for _, entry := range []string{"matrix" + row + "[1]", "matrix" + row + "[2]", "matrix" + row + "[3]", "vector" + row} {
			tags = append(tags, "_atom_sites_fract_transf_"+entry)
		}
	}
	return tags
}

type cifReader struct {
	began int  // the line of the last block
	lost  bool // that block could not be read to its end
	lexer
	started bool
	title   string   // of the last data block
	values  cifBlock // of that block
	models  [][]int  // the rows of atoms of each of its models that are still to come
}

// frame returns the block's next model, or reads data blocks until one has atoms.
func (r *cifReader) frame() (*Frame, error) {
	var err error
	if !r.started {
		r.started, err = true, r.advance()
	}
	for err == nil && len(r.models) == 0 {
		if r.current.line == 0 {
			return nil, nil
		}
		if r.title = ""; r.current.hasPrefix("data_") {
			r.title = r.current.text[len("data_"):]
		}
		r.began = r.current.line
		r.values, err = r.block()
		r.models = r.values.models()
	}
	if r.lost = err != nil; r.lost {
		return nil, err
	}
	rows := r.models[0]
	r.models = r.models[1:]
	return r.build(r.values, rows)
}

// skip goes to the next data block, unless the error left the reader at one.
func (r *cifReader) skip(s *scanner) {
	if !r.lost {
		return
	}
	if r.models = nil; r.current.hasPrefix("data_") && r.current.line > r.began {
		return
	}
	for line, ok := s.peek(); ok && !strings.HasPrefix(strings.ToLower(strings.TrimSpace(line)), "data_"); line, ok = s.peek() {
		s.next()
	}
	*r = cifReader{lexer: newLexer(s)}
}

// coordinates returns the tags that the atoms' positions are under.
func (b cifBlock) coordinates() []string {
	if b.value(0, cifFractional[0]).absent() && b[cifCartesian[0]] != nil {
		return cifCartesian
	}
	return cifFractional
}

func (b cifBlock) models() (models [][]int) {
	index := map[string]int{}
	for row := range b[b.coordinates()[0]] {
		model := b.value(row, cifModel).text
		if _, seen := index[model]; !seen {
			index[model], models = len(models), append(models, nil)
		}
		models[index[model]] = append(models[index[model]], row)
	}
	return models
}

// text returns a value, or "" if it is absent.
func (b cifBlock) text(row int, tags ...string) string {
	if t := b.value(row, tags...); !t.absent() {
		return t.text
	}
	return ""
}

func (r *cifReader) build(block cifBlock, rows []int) (*Frame, error) {
	tags := block.coordinates()
	firstLine, fractional := block[tags[0]][rows[0]].line, tags[0] == cifFractional[0]
	frame := r.newListing()
	frame.Line, frame.Title, frame.measured = block.value(0, cifCell[0]).line, r.title, true
	frame.formula = parseFormula(block.text(0, cifFormula))
	var err error
	if frame.Cell, err = r.cell(block, firstLine); err != nil {
		return nil, err
	}
	for _, row := range rows {
		if strings.EqualFold(block.text(row, cifFlag), "dum") {
			continue
		}
		atom := block.site(row)
		atom.line = block[tags[0]][row].line
		words := []string{block.value(row, tags[0]).text, block.value(row, tags[1]).text, block.value(row, tags[2]).text}
		v, ok := vector(words, 1)
		if !ok && atom.occupancy != 0 {
			return nil, r.errorAt(atom.line, "expected the three coordinates of atom %s, found %s", excerpt(atom.Name), excerpt(strings.Join(words, " ")))
		}
		if r.current.line == 0 && r.last == block.value(row, tags[2]) && r.cutShort(words) {
			frame.warn(atom.line, "the file may be truncated in the last coordinate of atom %s", atom.Name)
		}
		if atom.Position = v.Scale(angstrom); fractional {
			atom.Position = frame.Cell.Cartesian(v)
		}
		if !ok {
			frame.warn(atom.line, "atom %s has no position and occupancy 0, and is left out", atom.Name)
		} else if err := frame.add(atom); err != nil {
			return nil, err
		}
	}
	if frame.dropEmpty(); len(frame.sites) == 0 {
		return nil, r.errorAt(firstLine, "every atom is a dummy or has occupancy 0")
	}
	if frame.symmetry, err = r.symmetry(block); err != nil {
		return nil, err
	}
	if !fractional {
		frame.orient(block.fractionaliser(), true)
	}
	return frame.complete()
}

// site returns an atom without its position.
func (b cifBlock) site(row int) site {
	atom := site{occupancy: 1, assembly: b.text(row, cifAssembly), group: b.text(row, cifGroup...)}
	atom.Name = cmp.Or(b.text(row, cifName...), b.text(row, cifSymbol))
	atom.setType(b.text(row, cifSymbol))
	if occupancy, stated := number(b.text(row, cifOccupancy)); stated {
		atom.occupancy = min(occupancy, 1)
	}
	if b[cifGroup[0]] == nil { // a location's letter means the same in every residue
		atom.assembly = "all"
	}
	return atom
}

func (b cifBlock) fractionaliser() (f fractionaliser) {
	for i, tag := range cifScale() {
		if x, _ := number(b.text(0, tag)); i%4 == 3 {
			f.shift[i/4] = x
		} else {
			f.matrix[i/4][i%4] = x
		}
	}
	return f
}

func (r *cifReader) cell(block cifBlock, atomLine int) (geom.Cell, error) {
	p := []float64{0, 0, 0, 90, 90, 90} // the dictionary's default angles
	for i, tag := range cifCell {
		t := block.value(0, tag)
		if t.absent() && i < 3 {
			return geom.Cell{}, r.errorAt(atomLine, "there is no cell for these atoms: %s is missing", tag)
		} else if t.absent() {
			continue
		}
		var ok bool
		if p[i], ok = number(t.text); !ok {
			return geom.Cell{}, r.errorAt(t.line, "expected a number for %s, found %s", tag, excerpt(t.text))
		}
	}
	return r.cellOf(block.value(0, cifCell[0]).line, p)
}

func (r *cifReader) symmetry(block cifBlock) (symmetry, error) {
	s := symmetry{hall: block.value(0, cifHall...), number: block.value(0, cifNumber...)}
	for _, tag := range cifNames {
		s.names = append(s.names, block.value(0, tag))
	}
	if code := block.text(0, cifOrigin); strings.HasPrefix(code, "1") || strings.HasPrefix(code, "2") {
		s.origin = ":" + code[:1]
	}
	listed := block.column(cifOperations...)
	if len(listed) > spacegroup.MaxOperations {
		return s, r.errorAt(listed[0].line, "%d symmetry operations are more than the limit of %d", len(listed), spacegroup.MaxOperations)
	}
	for _, t := range listed {
		op, ok := spacegroup.ParseOperation(t.text)
		if !ok {
			return s, r.errorAt(t.line, "expected a symmetry operation such as '-x,y+1/2,-z', found %s", excerpt(t.text))
		}
		s.listed, s.listedLine = append(s.listed, op), listed[0].line
	}
	return s, nil
}
