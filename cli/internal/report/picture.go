package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// pictured is an atom as a picture shows it.
type pictured struct {
	Molecule int     `col:"molecule" doc:"its number in the picture"`
	Element  string  `col:"element" doc:"chemical symbol"`
	X        float64 `col:"x" unit:"nm" doc:"to the right"`
	Y        float64 `col:"y" unit:"nm" doc:"upwards"`
	Z        float64 `col:"z" unit:"nm" doc:"towards the reader"`
}

// radius is the covalent one, roughly.
func (p pictured) radius() float64 { return cmp.Or(radii[p.Element], 0.11) }

func (p pictured) bonded(q pictured) bool {
	d := geom.Vec{p.X - q.X, p.Y - q.Y, p.Z - q.Z}.Norm()
	return d > 0 && d < 1.2*(p.radius()+q.radius())
}

var radii = map[string]float64{"H": 0.035, "C": 0.076, "N": 0.071, "O": 0.066, "F": 0.06, "": 0.07}

var elementColours = map[string]string{"H": "#f4f4f4", "C": "#666", "N": "#3465d0", "O": "#d9382c", "S": "#e0c020", "P": "#e58a20", "F": "#8fd070", "Cl": "#35a845", "Br": "#952f25"}

// pictures draws the named crystals, all to one scale.
func (r *run) pictures(files fileSet, names []string) (all []drawing, err error) {
	type surfaces struct {
		Crystals []struct {
			System physics.System `json:"system"`
		} `json:"crystals"`
	}
	type noRow struct {
		Structure string `col:"structure"`
	}
	header, _ := readPort[surfaces, noRow](r, r.done("gibbs")[0].Name, "surfaces")
	var cells []physics.System
	wide := 1.5 // nm
	for _, name := range names[:min(len(names), 12)] {
		for _, c := range header.Crystals {
			if c.System.Name == name {
				cells = append(cells, crystal.Primitive(c.System, symmetry.Search(c.System)))
				cells[len(cells)-1].Name = name
				wide = max(wide, 4.5*math.Cbrt(c.System.Cell.Volume()/float64(c.System.Molecules())))
				break
			}
		}
	}
	for _, system := range cells {
		atoms, a, b := view(system, wide)
		d := drawing{Name: "crystal-" + system.Name, Title: system.Name, svg: ballsAndSticks(atoms, a, b, wide), Caption: fmt.Sprintf("%.3f g/cm³.", packing.Density(system))}
		if d.numbers, err = table.From(atoms); err == nil {
			err = files.add(&d)
		}
		if err != nil {
			return nil, err
		}
		all = append(all, d)
	}
	return all, nil
}

// view returns a slab one cell deep, seen along the shortest edge, and the other two edges as they look from there.
func view(system physics.System, wide float64) (atoms []pictured, a, b geom.Vec) {
	cell := system.Cell.Reduced()
	slices.SortStableFunc(cell[:], func(x, y geom.Vec) int { return cmp.Compare(math.Round(1e3*x.Norm()), math.Round(1e3*y.Norm())) })
	var axes geom.Mat
	axes[2] = cell[0].Scale(1 / cell[0].Norm())
	axes[0] = cell[2].Sub(axes[2].Scale(axes[2].Dot(cell[2])))
	axes[0] = axes[0].Scale(1 / axes[0].Norm())
	axes[1] = axes[2].Cross(axes[0])
	a, b = axes.Apply(cell[2]), axes.Apply(cell[1])
	shapes, lattice, middle := system.Table(), system.Lattice(), a.Add(b).Scale(0.5)
	reach := int(wide/math.Abs(b[1])) + 1
	for i, site := range system.Sites {
		f := cell.Fractional(site.Centre.Sub(system.Sites[0].Centre))
		for k := range (2*reach + 1) * (2*reach + 1) {
			centre := axes.Apply(cell.Cartesian(geom.Vec{0, f[1] - math.Floor(f[1]) + float64(k%(2*reach+1)-reach), f[2] - math.Floor(f[2]) + float64(k/(2*reach+1)-reach)})).Sub(middle)
			centre[2] = math.Remainder(centre[2]+f[0]*cell[0].Norm(), cell[0].Norm())
			if math.Abs(centre[0]) > 0.75*wide || math.Abs(centre[1]) > 0.65*wide {
				continue
			}
			number := 0
			if len(atoms) > 0 {
				number = atoms[len(atoms)-1].Molecule + 1
			}
			for s, at := range shapes.Positions(lattice, i) {
				if own := shapes.Shape(i).Sites[s]; own.Mass > 0 {
					x := centre.Add(axes.Apply(at.Sub(site.Centre)))
					atoms = append(atoms, pictured{number, own.Element, x[0], x[1], x[2]})
				}
			}
		}
	}
	return atoms, a, b
}

// ballsAndSticks paints the atoms from the back, each with its half of its bonds, and the cell over them.
func ballsAndSticks(atoms []pictured, a, b geom.Vec, wide float64) []byte {
	const width, height = 240.0, 180.0
	scale := width / wide
	at := func(x, y float64) (float64, float64) { return width/2 + scale*x, height/2 - scale*y }
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g"><rect width="%[1]g" height="%[2]g" fill="#fff"/><g stroke="#333" stroke-width="0.4">`, width, height)
	molecules := groupBy(atoms, func(p pictured) int { return p.Molecule })
	for _, p := range slices.SortedStableFunc(slices.Values(atoms), func(p, q pictured) int { return cmp.Compare(p.Z, q.Z) }) {
		x, y := at(p.X, p.Y)
		if math.Abs(x-width/2) > width/2+10 || math.Abs(y-height/2) > height/2+10 {
			continue
		}
		for _, q := range molecules[p.Molecule] {
			if p.bonded(q) {
				mx, my := at((p.X+q.X)/2, (p.Y+q.Y)/2)
				fmt.Fprintf(&svg, `<path d="M%.1f %.1fL%.1f %.1f" stroke="#888" stroke-width="%.1f"/>`, x, y, mx, my, 0.022*scale)
			}
		}
		fmt.Fprintf(&svg, `<circle cx="%.1f" cy="%.1f" r="%.1f" fill="%s"/>`, x, y, (0.012+0.3*p.radius())*scale, cmp.Or(elementColours[p.Element], "#b070b0"))
	}
	svg.WriteString(`</g><polygon fill="none" stroke="#0072b2" stroke-width="1.2" points="`)
	for _, corner := range [][2]float64{{-0.5, -0.5}, {0.5, -0.5}, {0.5, 0.5}, {-0.5, 0.5}} {
		x, y := at(corner[0]*a[0]+corner[1]*b[0], corner[0]*a[1]+corner[1]*b[1])
		fmt.Fprintf(&svg, "%.1f,%.1f ", x, y)
	}
	return []byte(svg.String() + `"/></svg>`)
}
