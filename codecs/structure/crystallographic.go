package structure

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure/internal/spacegroup"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/packing"
	crystalsymmetry "github.com/rigidflow/rigidflow/physics/symmetry"
)

// Crystallographic is a crystal to be written as a refinement would be: its space group, and its asymmetric unit with displacement parameters.
type Crystallographic struct {
	packing.Structure
	// Name is that of the data block, and Comment a line of text.
	Name, Comment string
	// Temperature is in K, Pressure in bar and Density in g/cm³. Each is left out unless it is positive.
	Temperature, Pressure, Density float64
	// Displacements, unless it is nil, holds the covariance of each atom's position, in nm², molecule by molecule.
	Displacements [][]geom.Mat
}

// cifAtom is an atom in fractional coordinates, with their covariance.
type cifAtom struct {
	element      string
	position     geom.Vec
	displacement geom.Mat
	copies       int // in the cell
}

// CIF finds the space group, and returns the file with the group's symbol, such as "P 21/c". The cell is kept.
// The origin moves only if that is needed for the group's standard operations, and then as little as it can.
func (c Crystallographic) CIF() (text, group string) {
	if geom.Mat(c.Cell).Det() < 0 {
		c.Cell[2] = c.Cell[2].Scale(-1)
	}
	var atoms []cifAtom
	reciprocal := c.Cell.Reciprocal()
	for m, f := range c.Molecules {
		for a, atom := range f.Atoms {
			own := cifAtom{element: cmp.Or(atom.Element, "X"), position: reciprocal.Apply(atom.Position)}
			if c.Displacements != nil {
				own.displacement = reciprocal.Mul(c.Displacements[m][a]).Mul(reciprocal.T())
			}
			atoms = append(atoms, own)
		}
	}
	id, found := spacegroup.Identify(findOperations(c.Cell, atoms), c.Cell)
	if !found {
		id, _ = spacegroup.Identify(spacegroup.Operations{spacegroup.Translation(geom.Vec{})}, c.Cell)
	}
	for i := range atoms {
		atoms[i].position = atoms[i].position.Add(id.Shift)
	}
	if group, _, _ = strings.Cut(id.Name, ":"); id.Number >= 3 && id.Number <= 15 && strings.HasSuffix(group, " 1") && group[1:4] == " 1 " {
		group = group[:2] + group[4:len(group)-2]
	}
	var w Writer
	w.cifHead(c, id)
	w.cifAtoms(c, asymmetricUnit(c.Cell, atoms, id.Operations))
	return w.buffer.String(), group
}

// findOperations returns those that lay every atom on one of its element. Each atom stands for a molecule, so that labels cannot hide any.
func findOperations(cell geom.Cell, atoms []cifAtom) (ops spacegroup.Operations) {
	var elements []string
	var shapes []molecule.Model
	of, sites := make([]int, len(atoms)), make([]geom.Pose, len(atoms))
	for i, atom := range atoms {
		if !slices.Contains(elements, atom.element) {
			elements = append(elements, atom.element)
			shapes = append(shapes, molecule.Model{Sites: []molecule.Site{{Mass: float64(len(elements))}}})
		}
		of[i], sites[i] = slices.Index(elements, atom.element), geom.Pose{Centre: cell.Cartesian(atom.position), Orientation: geom.NoTurn()}
	}
	group := crystalsymmetry.Search(physics.System{Cell: cell}.With(molecule.NewTable(shapes, of), sites))
	if group.Order() > spacegroup.MaxOperations {
		return spacegroup.Operations{spacegroup.Translation(geom.Vec{})}
	}
	for t := range group.Cells() {
		for _, symmetric := range group.Operations {
			op, _ := spacegroup.FromCartesian(symmetric.Rotation, geom.Vec{}, cell)
			var first, mean geom.Vec
			for i, j := range symmetric.Image {
				shift := atoms[group.Translate(t, j)].position.Sub(op.Apply(atoms[i].position))
				if i == 0 {
					first = shift
				}
				mean = mean.Add(withinCell(shift.Sub(first)).Scale(1 / float64(len(atoms))))
			}
			ops = append(ops, spacegroup.Operation{Matrix: op.Matrix, Shift: withinCell(first.Add(mean))})
		}
	}
	return ops
}

func withinCell(f geom.Vec) geom.Vec {
	return geom.Vec{math.Remainder(f[0], 1), math.Remainder(f[1], 1), math.Remainder(f[2], 1)}
}

// asymmetricUnit returns the first atom of each orbit, averaged over the orbit, which puts it exactly on any special position.
func asymmetricUnit(cell geom.Cell, atoms []cifAtom, ops spacegroup.Operations) (unit []cifAtom) {
	covered, share := make([]bool, len(atoms)), 1/float64(len(ops))
	for i, atom := range atoms {
		if covered[i] {
			continue
		}
		mean := cifAtom{element: atom.element, position: atom.position}
		for _, op := range ops {
			image, back := op.Apply(atom.position), op.Matrix.Inverse()
			nearest, least := 0, math.Inf(1)
			for j, other := range atoms {
				if d := cell.Cartesian(withinCell(other.position.Sub(image))); other.element == atom.element && d.Dot(d) < least {
					nearest, least = j, d.Dot(d)
				}
			}
			mean.position = mean.position.Add(back.Apply(withinCell(atoms[nearest].position.Sub(image))).Scale(share))
			mean.displacement = mean.displacement.Add(back.Mul(atoms[nearest].displacement).Mul(back.T()).Scale(share))
			if !covered[nearest] {
				covered[nearest], mean.copies = true, mean.copies+1
			}
		}
		unit = append(unit, mean)
	}
	return unit
}

func (w *Writer) cifHead(c Crystallographic, id spacegroup.Identity) {
	item := func(tag, format string, values ...any) { w.printf("%-33s %s\n", tag, fmt.Sprintf(format, values...)) }
	w.printf("data_%s\n%s", blockName(c.Name), cifComment(c.Comment))
	formula, units := c.formula()
	item(cifFormula, "'%s'", formula)
	// The cell is given the symmetry that its noise hides.
	var metric geom.Mat
	for _, op := range id.Operations {
		edges := op.Matrix.T().Mul(geom.Mat(c.Cell))
		metric = metric.Add(edges.Mul(edges.T()).Scale(1 / float64(len(id.Operations))))
	}
	for a := range 3 {
		item(cifCell[a], "%.5f", math.Sqrt(metric[a][a])/angstrom)
	}
	for a := range 3 {
		i, j := (a+1)%3, (a+2)%3
		item(cifCell[3+a], "%.4f", math.Acos(metric[i][j]/math.Sqrt(metric[i][i]*metric[j][j]))*180/math.Pi)
	}
	item("_cell_volume", "%.3f", c.Cell.Volume()/(angstrom*angstrom*angstrom))
	item("_cell_formula_units_Z", "%d", units)
	if c.Density > 0 {
		item("_exptl_crystal_density_diffrn", "%.4f", c.Density)
	}
	if c.Temperature > 0 {
		item("_cell_measurement_temperature", "%g", c.Temperature)
		item("_diffrn_ambient_temperature", "%g", c.Temperature)
	}
	if c.Pressure > 0 {
		item("_diffrn_ambient_pressure", "%g", 100*c.Pressure) // kPa
	}
	systems := []string{"triclinic", "monoclinic", "orthorhombic", "tetragonal", "trigonal", "hexagonal", "cubic"}
	system, _ := slices.BinarySearch([]int{2, 15, 74, 142, 167, 194}, id.Number)
	item("_space_group_crystal_system", "%s", systems[system])
	item("_space_group_IT_number", "%d", id.Number)
	if id.Tabulated {
		item("_space_group_name_H-M_alt", "'%s'", strings.Replace(id.Name, ":", " :", 1))
	} else {
		w.printf("# The group is %s, in a cell that is not a conventional one.\n", id.Name)
	}
	item("_space_group_name_Hall", "'%s'", id.Hall)
	w.printf("loop_\n_space_group_symop_id\n%s\n", cifOperations[0])
	for n, op := range id.Operations {
		w.printf("%d '%s'\n", n+1, op)
	}
}

// formula returns that of the smallest whole set of molecules, in Hill's order, and how many such sets the cell holds.
func (c Crystallographic) formula() (text string, units int) {
	species, elements := map[string]int{}, map[string]int{}
	for _, f := range c.Molecules {
		species[f.Formula()]++
		for _, atom := range f.Atoms {
			elements[cmp.Or(atom.Element, "X")]++
		}
	}
	for _, n := range species {
		for n > 0 {
			units, n = n, units%n
		}
	}
	order := slices.Sorted(maps.Keys(elements))
	if elements["C"] > 0 {
		early := map[string]int{"C": 2, "H": 1}
		slices.SortStableFunc(order, func(a, b string) int { return early[b] - early[a] })
	}
	for i, element := range order {
		if n := elements[element] / units; n > 1 {
			order[i] += strconv.Itoa(n)
		}
	}
	return strings.Join(order, " "), units
}

func (w *Writer) cifAtoms(c Crystallographic, unit []cifAtom) {
	sites := make([]molecule.Site, len(unit))
	for i, atom := range unit {
		sites[i].Element = atom.element
	}
	names, edges := labels(sites), geom.Mat(c.Cell).Scale(1/angstrom)
	tags := slices.Concat(cifName[:1], []string{cifSymbol}, cifFractional, []string{cifOccupancy, "_atom_site_site_symmetry_multiplicity"})
	if c.Displacements != nil {
		tags = append(tags, "_atom_site_U_iso_or_equiv", "_atom_site_adp_type")
	}
	w.printf("loop_\n%s\n", strings.Join(tags, "\n"))
	for i, atom := range unit {
		w.printf("%-6s %-2s", names[i], atom.element)
		for _, x := range atom.position {
			w.printf(" %9.6f", math.Round(1e6*x)/1e6+0)
		}
		if w.printf(" 1 %d", atom.copies); c.Displacements != nil {
			u := edges.T().Mul(atom.displacement).Mul(edges)
			w.printf(" %.5f Uani", (u[0][0]+u[1][1]+u[2][2])/3)
		}
		w.printf("\n")
	}
	if c.Displacements == nil {
		return
	}
	pairs := [][2]int{{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}}
	w.printf("loop_\n_atom_site_aniso_label\n")
	for _, p := range pairs {
		w.printf("_atom_site_aniso_U_%d%d\n", p[0]+1, p[1]+1)
	}
	// U is the covariance of the fractional coordinates over a*ᵢ a*ⱼ (Trueblood et al., Acta Cryst. A52, 770, 1996).
	widths := geom.Cell(edges).Widths()
	for i, atom := range unit {
		w.printf("%-6s", names[i])
		for _, p := range pairs {
			w.printf(" %8.5f", math.Round(1e5*atom.displacement[p[0]][p[1]]*widths[p[0]]*widths[p[1]])/1e5+0)
		}
		w.printf("\n")
	}
}
