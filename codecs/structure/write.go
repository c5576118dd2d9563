package structure

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Writer writes frames in a text format.
type Writer struct {
	out    io.Writer
	format Format
	frames int
	buffer bytes.Buffer
	blocks map[string]bool // the names of CIF data blocks so far
}

// NewWriter returns a writer of PDB, GRO, extended XYZ or CIF.
func NewWriter(out io.Writer, format Format) (*Writer, error) {
	if format != PDB && format != GRO && format != XYZ && format != CIF {
		return nil, fmt.Errorf("cannot write the format %q", format)
	}
	return &Writer{out: out, format: format, blocks: map[string]bool{}}, nil
}

// Write appends a frame.
func (w *Writer) Write(s Snapshot) error {
	w.frames++
	s.Title = strings.Join(strings.Fields(s.Title), " ")
	switch w.format {
	case PDB:
		w.pdb(s.Standard())
	case GRO:
		w.gro(s.Standard())
	case CIF:
		if s.Cell == (geom.Cell{}) {
			return errors.New("a CIF file needs a cell, and these molecules have none")
		}
		w.cif(s.Standard())
	default:
		w.xyz(s)
	}
	_, err := w.buffer.WriteTo(w.out)
	return err
}

// Close does nothing, since every frame is complete in itself. A PDB file
// gets no END after its last ENDMDL, which ASE would take for an empty frame.
func (w *Writer) Close() error { return nil }

func (w *Writer) printf(format string, values ...any) { fmt.Fprintf(&w.buffer, format, values...) }

func (w *Writer) xyz(s Snapshot) {
	sites := slices.Concat(s.placed()...)
	w.printf("%d\n", len(sites))
	if s.Cell != (geom.Cell{}) {
		c := geom.Mat(s.Cell).Scale(1 / angstrom)
		w.printf(`Lattice="%s" pbc="T T T" `, strings.Trim(fmt.Sprintf("%.8f", slices.Concat(c[0][:], c[1][:], c[2][:])), "[]"))
	}
	w.printf("%s\n", strings.TrimSpace("Properties=species:S:1:pos:R:3 "+s.Title))
	for _, site := range sites {
		r := site.Position.Scale(1 / angstrom)
		w.printf("%-2s %15.8f %15.8f %15.8f\n", cmp.Or(site.Element, "X"), r[0], r[1], r[2])
	}
}

func (w *Writer) pdb(s Snapshot) {
	if s.Title != "" {
		w.printf("REMARK   1 %s\n", s.Title)
	}
	if s.Cell != (geom.Cell{}) {
		lengths, angles := s.Cell.Parameters()
		lengths = lengths.Scale(1 / angstrom)
		w.printf("CRYST1%9.3f%9.3f%9.3f%7.2f%7.2f%7.2f P 1           1\n", lengths[0], lengths[1], lengths[2], angles[0], angles[1], angles[2])
	}
	w.printf("MODEL %8d\n", w.frames)
	molecules, serial := s.placed(), 0
	for m, residue := range residueNames(molecules, "HOH") {
		for i, name := range distinctNames(molecules[m]) {
			site := molecules[m][i]
			if serial++; len(site.Element) < 2 && len(name) < 4 {
				name = " " + name
			}
			r := site.Position.Scale(1 / angstrom)
			w.printf("HETATM%5d %-4.4s %3.3s A%4d    %8.3f%8.3f%8.3f  1.00  0.00          %2.2s  \n",
				serial%100000, name, residue, (m+1)%10000, r[0], r[1], r[2], pdbElement(site))
		}
	}
	w.printf("ENDMDL\n")
}

// distinctNames numbers the sites if their names repeat, since OpenMM keeps only one atom of a name in a residue.
func distinctNames(sites []molecule.Site) []string {
	names := make([]string, len(sites))
	for i, site := range sites {
		names[i] = fmt.Sprintf("%.4s", site.Name)
	}
	if sorted := slices.Sorted(slices.Values(names)); len(slices.Compact(sorted)) < len(names) || slices.Contains(names, "") {
		return labels(sites)
	}
	return names
}

// labels numbers the sites of each element.
func labels(sites []molecule.Site) []string {
	names, counts := make([]string, len(sites)), map[string]int{}
	for i, site := range sites {
		element := cmp.Or(site.Element, "X")
		counts[element]++
		names[i] = fmt.Sprint(element, counts[element])
	}
	return names
}

// pdbElement marks a virtual site as X, which ASE needs; but as EP where OpenMM would take its name for an element's.
func pdbElement(site molecule.Site) string {
	if site.Element == "" && Element(fmt.Sprintf("%.1s", site.Name)) != "" {
		return "EP"
	}
	return strings.ToUpper(cmp.Or(site.Element, "X"))
}

// gro keeps to three decimals, since OpenMM and ASE read no other width. GROMACS takes any "t=" in a title for the time.
func (w *Writer) gro(s Snapshot) {
	molecules, serial := s.placed(), 0
	w.printf("%s\n%5d\n", strings.ReplaceAll(cmp.Or(s.Title, "crystal"), "=", " "), len(slices.Concat(molecules...)))
	for m, residue := range residueNames(molecules, "SOL") {
		for _, site := range molecules[m] {
			serial++
			r := site.Position
			w.printf("%5d%-5s%5.5s%5d%8.3f%8.3f%8.3f\n", (m+1)%100000, residue, cmp.Or(site.Name, site.Element, "X"), serial%100000, r[0], r[1], r[2])
		}
	}
	c := s.Cell
	w.printf("%10.5f%10.5f%10.5f", c[0][0], c[1][1], c[2][2])
	if math.Abs(c[1][0])+math.Abs(c[2][0])+math.Abs(c[2][1]) > 1e-6 {
		// GROMACS wants the least skewed of the equivalent cells.
		for _, step := range [][2]int{{2, 1}, {2, 0}, {1, 0}} {
			edge, by := step[0], step[1]
			c[edge] = c[edge].Sub(c[by].Scale(math.Round(c[edge][by] / c[by][by])))
		}
		w.printf("%10.5f%10.5f%10.5f%10.5f%10.5f%10.5f", 0.0, 0.0, c[1][0], 0.0, c[2][0], c[2][1])
	}
	w.printf("\n")
}

// residueNames gives each molecule the format's name for water, by which other programs know it; an atom's
// symbol; or MOL, MO2, MO3 for one species after another, which no program takes for an amino acid.
func residueNames(molecules [][]molecule.Site, water string) []string {
	names, bySpecies, others := make([]string, len(molecules)), map[string]string{}, 0
	for m, sites := range molecules {
		var elements, species []string
		for _, site := range sites {
			elements, species = append(elements, site.Element), append(species, site.Element, site.Name)
		}
		key := strings.Join(species, " ")
		switch slices.Sort(elements); {
		case bySpecies[key] != "":
		case strings.Join(elements, "") == "HHO":
			bySpecies[key] = water
		case len(sites) == 1 && elements[0] != "":
			bySpecies[key] = strings.ToUpper(elements[0])
		case others == 0:
			bySpecies[key], others = "MOL", 1
		default:
			others++
			bySpecies[key] = strings.Replace(fmt.Sprintf("M%02d", others), "M0", "MO", 1)
		}
		names[m] = bySpecies[key]
	}
	return names
}

var notInBlockName = regexp.MustCompile(`[^\w.+-]+`)

func blockName(word string) string {
	return fmt.Sprintf("%.60s", cmp.Or(strings.Trim(notInBlockName.ReplaceAllString(word, "_"), "_"), "crystal"))
}

// cifComment returns a line in ASCII, or nothing for no text.
func cifComment(text string) string {
	if text == "" {
		return ""
	}
	return fmt.Sprintf("# %s\n", strings.Trim(strconv.QuoteToASCII(strings.ReplaceAll(text, `"`, "")), `"`))
}

// cif writes the whole cell in P 1, as a data block that is named after the title's first word.
func (w *Writer) cif(s Snapshot) {
	word, _, _ := strings.Cut(strings.TrimPrefix(s.Title, "structure="), " ")
	name := blockName(word)
	for w.blocks[strings.ToLower(name)] {
		name += fmt.Sprint("_", w.frames)
	}
	w.blocks[strings.ToLower(name)] = true
	w.printf("data_%s\n%s", name, cifComment(s.Title))
	lengths, angles := s.Cell.Parameters()
	lengths = lengths.Scale(1 / angstrom)
	for i, x := range slices.Concat(lengths[:], angles[:]) {
		w.printf("%-18s %.8f\n", cifCell[i], x)
	}
	w.printf("_symmetry_space_group_name_H-M 'P 1'\n_symmetry_Int_Tables_number 1\nloop_\n_symmetry_equiv_pos_as_xyz\n'x, y, z'\nloop_\n")
	w.printf("%s\n", strings.Join(slices.Concat(cifName[:1], []string{cifSymbol}, cifFractional, []string{cifOccupancy, cifFlag}), "\n"))
	sites, reciprocal := slices.Concat(s.placed()...), s.Cell.Reciprocal()
	for i, label := range labels(sites) {
		f, flag := reciprocal.Apply(sites[i].Position), "."
		if sites[i].Element == "" {
			flag = "dum"
		}
		w.printf("%-7s %-2s %13.9f %13.9f %13.9f 1 %s\n", label, cmp.Or(sites[i].Element, "X"), f[0], f[1], f[2], flag)
	}
}
