package report

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

const (
	torsionBins      = 90
	lowestAngle      = -90 // degrees; the axis then cuts neither the planar nor the staggered peaks
	torsionsInFigure = 6
	mostTorsions     = 18     // of a species; the widest are drawn
	mostMolecules    = 20_000 // looked at, over all frames of a node
)

// framePorts names the port on which each stage gives configurations of a crystal.
var framePorts = map[string]string{"md": "frames", "import": "frames", "absolute": "samples"}

type framesHeader struct {
	System       physics.System `json:"system"`
	Temperatures []float64      `json:"temperatures"`
}

type frameRow struct {
	stages.FrameID
	stages.Poses
	Weight float64 `col:"weight" optional:"true"`
}

// torsionTally is the weighted histogram of one torsion, over all molecules of a species.
type torsionTally struct {
	species *molecule.Model
	name    string
	bins    [torsionBins]float64
	weight  float64
	about   complex128 // Σ weight·exp(i·change from the crystal's own value)
}

// narrowness is one for a torsion that stands still, and zero for one that turns freely.
func (t *torsionTally) narrowness() float64 { return cmplx.Abs(t.about) / t.weight }

func (r *run) torsions() section {
	s := section{
		ID: "torsions", Title: "Torsions",
		Lead: "One torsion for each bond of the flexible molecules. Mirror images give peaks at opposite angles, " +
			"and a symmetric group such as methyl counts as at its nearest copy. Any other peak is another conformer.",
	}
	headers := map[string]framesHeader{}
	nodes := slices.DeleteFunc(slices.Clone(r.Nodes), func(n pipeline.NodeInfo) bool {
		if framePorts[n.Stage] == "" || n.State != pipeline.Done {
			return true
		}
		header, err := pipeline.ReadHeader[framesHeader](r.Folder, n.Name, framePorts[n.Stage])
		r.note("The header of "+n.Name, err)
		headers[n.Name] = header
		return len(header.Temperatures) == 0 || header.System.Table().Entries() == header.System.Molecules()
	})
	var figures []figure.Figure
	for _, n := range s.first(nodes) {
		system, hottest := headers[n.Name].System, slices.Max(headers[n.Name].Temperatures)
		frames := r.someFrames(n, hottest, max(1, mostMolecules/system.Molecules()))
		about := fmt.Sprintf("%s, N = %d: %d frames at %.6g K.", system.Name, system.Molecules(), len(frames), hottest)
		for _, species := range groupBy(tallyTorsions(system, frames), func(t *torsionTally) *molecule.Model { return t.species }) {
			figures = append(figures, torsionFigures(n.Name, about, species)...)
		}
	}
	s.add("", figures...)
	return s
}

// someFrames returns about so many frames of one temperature, spread evenly over the whole run.
func (r *run) someFrames(n pipeline.NodeInfo, temperature float64, most int) (kept []frameRow) {
	every := 1
	for t, err := range r.Tables(n.Name, framePorts[n.Stage]) {
		var rows []frameRow
		if err == nil && t.Len() > 0 {
			rows, err = table.Rows[frameRow](t)
		}
		r.note("The frames of "+n.Name, err)
		for _, row := range rows {
			if t.Index("weight") < 0 {
				row.Weight = 1
			}
			if row.Temperature != temperature || row.Index%every != 0 || !(row.Weight > 0) || math.IsInf(row.Weight, 0) {
				continue
			}
			row.Poses = stages.NewPoses(row.Unpack()) // a copy, which lets the table go
			if kept = append(kept, row); len(kept) > most && row.Index > 0 {
				every *= 2
				kept = slices.DeleteFunc(kept, func(f frameRow) bool { return f.Index%every != 0 })
			}
		}
	}
	return kept
}

func tallyTorsions(system physics.System, frames []frameRow) (tallies []*torsionTally) {
	type key struct {
		species *molecule.Model
		atoms   [4]int
	}
	order, shapes, found := observe.NewOrder(system), system.Table(), map[key]*torsionTally{}
	species := make([]*molecule.Model, len(shapes.Shapes))
	for s, shape := range shapes.Shapes {
		species[s] = &shapes.Shapes[slices.IndexFunc(shapes.Shapes, shape.SameSpecies)]
	}
	for _, row := range frames {
		frame := row.Unpack()
		for i, shape := range shapes.Of {
			for torsion, angle := range order.Torsions(frame, i) {
				if math.IsNaN(angle) {
					continue
				}
				k := key{species[shape], torsion.Atoms}
				if found[k] == nil {
					found[k] = &torsionTally{species: k.species, name: torsion.Name}
					tallies = append(tallies, found[k])
				}
				t := found[k]
				t.bins[int((angle*180/math.Pi-lowestAngle+360)*torsionBins/360)%torsionBins] += row.Weight
				t.weight, t.about = t.weight+row.Weight, t.about+cmplx.Rect(row.Weight, angle-torsion.Rest)
			}
		}
	}
	return tallies
}

func torsionFigures(node, about string, tallies []*torsionTally) (figures []figure.Figure) {
	const width = 360.0 / torsionBins
	angle := figure.Axis{Name: "torsion", Unit: "°", Min: lowestAngle, Max: lowestAngle + 360}
	for degrees := -60.0; degrees < angle.Max; degrees += 60 {
		angle.Ticks = append(angle.Ticks, figure.Tick{Value: degrees, Label: fmt.Sprint(degrees)})
	}
	if len(tallies) > mostTorsions {
		about += fmt.Sprintf(" Of %d torsions, the widest %d are drawn.", len(tallies), mostTorsions)
		slices.SortStableFunc(tallies, func(a, b *torsionTally) int { return cmp.Compare(a.narrowness(), b.narrowness()) })
	}
	name := tallies[0].species.Name
	for some := range slices.Chunk(tallies[:min(len(tallies), mostTorsions)], torsionsInFigure) {
		f := figure.Figure{
			Name: fmt.Sprintf("torsions-%s-%s", node, name), Title: fmt.Sprintf("Torsions of %s (%s)", name, node), Caption: about,
			X: angle, Y: figure.Axis{Name: "probability density", Unit: "1/°"},
		}
		for i, t := range some {
			line := figure.Series{Name: t.name, Colour: figure.Colour(i)}
			for bin, weight := range t.bins {
				line.Points = append(line.Points, figure.Point{X: (float64(bin)+0.5)*width + lowestAngle, Y: weight / t.weight / width})
			}
			f.Series = append(f.Series, line)
		}
		figures = append(figures, f)
	}
	return figures
}
