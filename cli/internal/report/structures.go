package report

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
)

type structureRow struct {
	Node          string     `col:"node"`
	Structure     string     `col:"structure"`
	Temperature   float64    `col:"temperature"`
	Pressure      float64    `col:"pressure"`
	Group         string     `col:"space_group"`
	InputGroup    string     `col:"input_space_group"`
	LengthChanges [3]float64 `col:"length_changes"`
	AngleChanges  [3]float64 `col:"angle_changes"`
	Density       float64    `col:"density"`
	RMSD          float64    `col:"rmsd"`
	File          string     `col:"file"`
	Calculator    string     `col:"calculator" optional:"true"`
	Warnings      []string   `col:"warnings"`
}

// source names the energy that made a row's crystal. It is empty if all the rows are the force field's.
func (row structureRow) source(among []structureRow) string {
	if !slices.ContainsFunc(among, func(other structureRow) bool { return other.Calculator != "" }) {
		return ""
	}
	return cmp.Or(row.Calculator, "force field")
}

type peakRow struct {
	File      string  `col:"file"`
	Input     bool    `col:"input"`
	Angle     float64 `col:"two_theta"`
	Intensity float64 `col:"intensity"`
}

type overlayRow struct {
	File     string     `col:"file"`
	Input    bool       `col:"input" doc:"whether the atom is the input's"`
	Molecule int        `col:"molecule" doc:"its number in the cluster"`
	Element  string     `col:"element" doc:"chemical symbol"`
	Position [3]float64 `col:"position" unit:"nm" doc:"in the input's frame"`
}

// addCIFs adds the files that the table structures names.
func (r *run) addCIFs(files fileSet) {
	type cifRow struct {
		File string `col:"file"`
		Text string `col:"text"`
	}
	for _, n := range r.done("structures") {
		_, rows := readPort[pipeline.NoHeader, cifRow](r, n.Name, "files")
		for _, row := range rows {
			if known := files[row.File]; known != nil && string(known) != row.Text {
				r.problems = append(r.problems, fmt.Sprintf("%s is another node's; the port files of %s has its own.", row.File, n.Name))
			} else if path.Dir(row.File) == structureDir && filepath.IsLocal(row.File) {
				files[row.File] = []byte(row.Text)
			}
		}
	}
}

func (r *run) structureSheet() sheet {
	s := sheet{Title: "The crystals that were computed", leads: true, Note: "Changes are from the input's cell. The RMSD is that of a cluster of molecules, without hydrogens. " +
		"Each crystal is a CIF in the folder " + structureDir + "."}
	for _, text := range []string{"structure", "energy", "space group", "T (K)", "P (bar)", "g/cm³", "Δa", "Δb", "Δc", "Δα", "Δβ", "Δγ", "RMSD (Å)"} {
		s.Columns = append(s.Columns, heading{text, len(s.Columns) > 2})
	}
	all := readResults[structureRow](r, "structures")
	for _, rows := range groupBy(all, func(row structureRow) string { return row.Structure }) {
		for _, row := range rows {
			group := strings.ReplaceAll(row.Group, " ", "")
			if row.InputGroup != row.Group && row.InputGroup != "" {
				group += ", was " + strings.ReplaceAll(row.InputGroup, " ", "")
			}
			cells := []string{row.Structure, row.source(all), group, number(row.Temperature), number(row.Pressure), fmt.Sprintf("%.3f", row.Density)}
			for _, change := range row.LengthChanges {
				cells = append(cells, shownIf(!math.IsNaN(change), "%+.1f%%", math.Round(10*change)/10+0))
			}
			for _, change := range row.AngleChanges {
				cells = append(cells, shownIf(math.Abs(change) >= 0.05, "%+.1f°", change))
			}
			s.add(row.Warnings, append(cells, shownIf(!math.IsNaN(row.RMSD), "%.2f", 10*row.RMSD))...)
		}
	}
	s.dropEmptyColumns()
	return s
}

func shownIf(shown bool, format string, x float64) string {
	if !shown {
		return ""
	}
	return fmt.Sprintf(format, x)
}

// structures overlays each crystal on its input, at the state nearest to room temperature on the lowest isobar. A calculator's minimum goes before the force field's crystals.
func (r *run) structures() section {
	const room = 295
	s := section{ID: "structures", Title: "Structures", Lead: "Each computed crystal, in colour, beside the structure that was given, in grey."}
	rows := slices.DeleteFunc(readResults[structureRow](r, "structures"), func(row structureRow) bool { return row.File == "" })
	for _, ofNode := range groupBy(rows, func(row structureRow) string { return row.Node }) {
		_, peaks := readPort[pipeline.NoHeader, peakRow](r, ofNode[0].Node, "peaks")
		_, atoms := readPort[pipeline.NoHeader, overlayRow](r, ofNode[0].Node, "overlays")
		for _, states := range groupBy(ofNode, func(row structureRow) string { return row.Structure }) {
			if len(s.Groups) == mostNodes {
				s.LeftOut++
				continue
			}
			shown := states[0]
			for _, row := range states {
				if row.Pressure == shown.Pressure && row.Calculator == shown.Calculator && math.Abs(row.Temperature-room) < math.Abs(shown.Temperature-room) {
					shown = row
				}
			}
			title := fmt.Sprintf("%s at %g K and %g bar", shown.Structure, shown.Temperature, shown.Pressure)
			if source := shown.source(ofNode); source != "" {
				title += " (" + source + ")"
			}
			s.add(title, powder(shown, peaks))
			own := slices.DeleteFunc(slices.Clone(atoms), func(atom overlayRow) bool { return atom.File != shown.File })
			if numbers, err := table.From(own); err == nil && len(own) > 0 {
				s.Groups[len(s.Groups)-1].Drawings = []drawing{{
					Name: "overlay-" + shown.Structure, Title: "Overlay", CIF: shown.File, svg: sticks(own), numbers: numbers,
					Caption: fmt.Sprintf("%d molecules without their hydrogens; the RMSD is %.2f Å.", own[len(own)-1].Molecule+1, 10*shown.RMSD),
				}}
			}
		}
	}
	return s
}

// powder draws the computed pattern upwards, and the input's downwards.
func powder(of structureRow, peaks []peakRow) figure.Figure {
	const first, last, step, width = 4.0, 45.0, 0.04, 0.09 // degrees; the width is a Gaussian's σ
	f := figure.Figure{
		Name: "powder-" + of.Structure, Title: "Powder pattern", X: figure.Axis{Name: "2θ", Unit: "degree", Min: first, Max: last},
		Y:       figure.Axis{Name: "intensity", Min: -105, Max: 105, Ticks: []figure.Tick{{Value: -100, Label: "100"}, {Value: 0, Label: "0"}, {Value: 100, Label: "100"}}},
		Caption: "Cu Kα₁, for atoms at rest and a powder without texture.",
	}
	for _, series := range []figure.Series{{Name: "computed", Colour: figure.Colour(0)}, {Name: "input", Colour: figure.Grey}} {
		heights, sign := make([]float64, int(math.Round((last-first)/step))+1), 1.0
		if series.Name == "input" {
			sign = -1
		}
		for _, p := range peaks {
			if p.File != of.File || p.Input != (sign < 0) {
				continue
			}
			for i := max(0, int((p.Angle-first-5*width)/step)); i < min(len(heights), int((p.Angle-first+5*width)/step)); i++ {
				x := (first + float64(i)*step - p.Angle) / width
				heights[i] += p.Intensity * math.Exp(-x*x/2)
			}
		}
		highest := slices.Max(heights)
		for i, height := range heights {
			if highest > 0 && (i == 0 || i == len(heights)-1 || slices.Max(heights[i-1:i+2]) > 0.004*highest) {
				series.Points = append(series.Points, figure.Point{X: first + float64(i)*step, Y: sign * 100 * height / highest})
			}
		}
		f.Series = append(f.Series, series)
	}
	return f
}

// sticks draws the bonds of both clusters, from the side on which the molecules hide each other least.
func sticks(atoms []overlayRow) []byte {
	const width, height = 360.0, 270.0
	axes := clearestView(atoms)
	var low, high geom.Vec
	shown := make([]pictured, len(atoms))
	for i, atom := range atoms {
		x := axes.Apply(atom.Position)
		shown[i] = pictured{2 * atom.Molecule, atom.Element, x[0], x[1], x[2]}
		if atom.Input {
			shown[i].Molecule++
		}
		low, high = geom.Vec{min(low[0], x[0]), min(low[1], x[1])}, geom.Vec{max(high[0], x[0]), max(high[1], x[1])}
	}
	scale, middle := 0.92*min(width/(high[0]-low[0]+0.05), height/(high[1]-low[1]+0.05)), low.Add(high).Scale(0.5)
	at := func(p pictured) string {
		return fmt.Sprintf("%.1f %.1f", width/2+scale*(p.X-middle[0]), height/2-scale*(p.Y-middle[1]))
	}
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g"><rect width="%[1]g" height="%[2]g" fill="#fff"/><g fill="none" stroke-linecap="round">`, width, height)
	for _, molecule := range groupBy(shown, func(p pictured) int { return p.Molecule }) {
		colour, thickness := "#0072b2", 1.5
		if molecule[0].Molecule%2 == 1 {
			colour, thickness = "#b3b3b3", 3.2
		}
		if len(molecule) == 1 {
			thickness *= 3.5
		}
		fmt.Fprintf(&svg, `<path stroke="%s" stroke-width="%g" d="`, colour, thickness)
		for i, p := range molecule {
			for _, q := range molecule[:i+1] {
				if p.bonded(q) || len(molecule) == 1 {
					fmt.Fprintf(&svg, "M%sL%s", at(p), at(q))
				}
			}
		}
		svg.WriteString(`"/>`)
	}
	return []byte(svg.String() + "</g></svg>")
}

// clearestView returns the axes of the picture as rows, the last towards the reader.
func clearestView(atoms []overlayRow) (axes geom.Mat) {
	const directions, mostPoints, blur = 48, 120, 0.12 // the last in nm
	points := slices.DeleteFunc(slices.Clone(atoms), func(atom overlayRow) bool { return !atom.Input })
	stride, least := len(points)/mostPoints+1, math.Inf(1)
	for k := range directions { // a spiral over half the sphere
		z := (float64(k) + 0.5) / directions
		sin, cos := math.Sincos(float64(k) * math.Pi * (3 - math.Sqrt(5)))
		view := geom.Vec{cos * math.Sqrt(1-z*z), sin * math.Sqrt(1-z*z), z}
		var hidden float64
		for i := 0; i < len(points); i += stride {
			for j := 0; j < i; j += stride {
				across := geom.Vec(points[i].Position).Sub(points[j].Position).Cross(view)
				hidden += max(0, 1-across.Dot(across)/(4*blur*blur))
			}
		}
		if hidden < least {
			axes, least = geom.Mat{view.Across().Unit(), view.Cross(view.Across()).Unit(), view}, hidden
		}
	}
	return axes
}
