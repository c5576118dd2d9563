package laboratory

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/calculators"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// StructuresStage is the stage "structures".
var StructuresStage = pipeline.Define[computed](pipeline.Info{
	Name: "structures", Version: 1, Cheap: true,
	Doc: "Describes each computed crystal beside the file that it came from: its mean structure as a CIF in that file's cell and setting, with space group and " +
		"displacement parameters; the change of the cell; the RMSD of a cluster; and both powder patterns. The report writes the CIFs into the run folder.",
})

type computed struct {
	Files   []pipeline.File `key:"structures" required:"true" doc:"the files or built-in crystals that the crystals were built from; each finds its own by its name"`
	Cluster int             `key:"cluster" default:"15" min:"4" max:"100" doc:"molecules in the cluster of the RMSD"`
	Far     float64         `key:"far" unit:"nm" default:"0.08" above:"0" doc:"a larger RMSD gives a warning"`

	Systems  pipeline.Gather[stream.SystemHeader, stream.SiteRow]         `port:"systems" doc:"the crystals as they entered"`
	Samples  pipeline.Gather[stream.Ensemble, stream.DrawnFrame]          `port:"samples" optional:"true" doc:"of absolute nodes, each in the cell of its state"`
	Static   pipeline.Gather[stream.SystemHeader, screening.HarmonicRow]  `port:"static" optional:"true" doc:"the same supercells relaxed at 0 K, to be described as they are"`
	Relaxed  pipeline.Gather[stream.SystemHeader, calculators.RelaxedRow] `port:"relaxed" optional:"true" doc:"a calculator's minima of the same crystals"`
	Rows     pipeline.Out[pipeline.NoHeader, stream.StructureRow]         `port:"structures" result:"structures" doc:"one row for each crystal and state"`
	CIFs     pipeline.Out[pipeline.NoHeader, CIFRow]                      `port:"files" doc:"the text of each CIF"`
	Peaks    pipeline.Out[pipeline.NoHeader, PeakRow]                     `port:"peaks" doc:"the powder pattern of each CIF and of its input, for Cu Kα₁ up to 2θ = 50°"`
	Overlays pipeline.Out[pipeline.NoHeader, OverlayRow]                  `port:"overlays" doc:"the two clusters behind each RMSD"`
}

// CIFRow is one file.
type CIFRow struct {
	File string `col:"file" doc:"as in the table structures"`
	Text string `col:"text" doc:"all of it"`
}

// PeakRow is one peak of a powder pattern.
type PeakRow struct {
	File      string   `col:"file" doc:"as in the table structures"`
	Input     bool     `col:"input" doc:"whether the peak is the input's, and not the computed crystal's"`
	Angle     float64  `col:"two_theta" unit:"degree" doc:"of the peak"`
	Intensity float64  `col:"intensity" doc:"100 for the pattern's strongest; of atoms at rest"`
	Indices   [3]int64 `col:"hkl" doc:"of its strongest reflection"`
}

// OverlayRow is one atom of a cluster.
type OverlayRow struct {
	File     string     `col:"file" doc:"as in the table structures"`
	Input    bool       `col:"input" doc:"whether the atom is the input's, and not the computed crystal's"`
	Molecule int        `col:"molecule" doc:"its number in the cluster, from 0 for the central one"`
	Element  string     `col:"element" doc:"chemical symbol"`
	Position [3]float64 `col:"position" unit:"nm" doc:"in the input's frame, from the central molecule"`
}

func (s *computed) Choices(key string) []string {
	return map[string][]string{"structures": crystal.Names()}[key]
}

func (s *computed) Validate() error {
	if len(s.Samples)+len(s.Static)+len(s.Relaxed) == 0 {
		return errors.New("connect samples, static or relaxed")
	}
	return nil
}

func (s *computed) Run(ctx *pipeline.Context) error {
	headers, err := headersOf(ctx, s.Systems)
	if err != nil {
		return err
	}
	origins := s.origins(headers)
	var none pipeline.NoHeader
	if err := errors.Join(s.Rows.Start(none), s.CIFs.Start(none), s.Peaks.Start(none), s.Overlays.Start(none)); err != nil {
		return err
	}
	var files []string
	describe := func(state crystalState) error {
		if slices.ContainsFunc(state.TypedWarnings(), func(w warning.Warning) bool { return w.Kind.EndsCurve() }) {
			return nil
		}
		d := s.describe(state, origins[state.System.Name+"\n"+state.Arrangement], freeName(state, files))
		files = append(files, strings.ToLower(d.row.File))
		stream.Announce(ctx, state.SystemHeader, d.row.Warnings)
		return errors.Join(s.Rows.Send(d.row), s.CIFs.Send(d.cifs...), s.Peaks.Send(d.peaks...), s.Overlays.Send(d.overlays...))
	}
	for _, in := range s.Relaxed {
		header, rows, err := in.All()
		if err == nil && len(rows) > 0 {
			err = describe(crystalState{SystemHeader: header, pressure: rows[0].Pressure, calculator: rows[0].Calculator})
		}
		if err != nil {
			return err
		}
	}
	for _, in := range s.Static {
		header, rows, err := in.All()
		if err == nil && len(rows) > 0 {
			header.AddWarnings(warning.Join(rows[0].Warnings, rows[0].Tags))
			err = describe(crystalState{SystemHeader: header, pressure: rows[0].Pressure})
		}
		if err != nil {
			return err
		}
	}
	for i, in := range s.Samples {
		ctx.Progress(i, len(s.Samples))
		header, drawn, err := in.All()
		if frames := resampled(drawn); err == nil && frames != nil {
			err = describe(crystalState{SystemHeader: header.SystemHeader, temperature: header.Temperatures[0], pressure: stream.OrDefault(header.Pressure, math.NaN()), frames: frames})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// resampled returns frames of equal weight, evenly spread over the drawn ones, or nil if none has any.
func resampled(drawn []stream.DrawnFrame) (frames [][]geom.Pose) {
	const most = 256
	weights := make([]float64, len(drawn))
	for i, d := range drawn {
		weights[i] = d.Weight
	}
	step := floats.Sum(weights) / float64(min(most, len(drawn)))
	for i, below := 0, step/2; i < len(drawn) && step > 0 && stream.IsFinite(step); i++ {
		for below += weights[i]; below >= step; below -= step {
			frames = append(frames, drawn[i].Unpack())
		}
	}
	return frames
}

var unsafeInFileName = regexp.MustCompile(`[^\pL\pN_.+-]+`)

// freeName returns a path for a state's CIF that differs from the taken ones, also where case does not count.
func freeName(state crystalState, taken []string) string {
	base := fmt.Sprintf("%.50s", cmp.Or(strings.Trim(unsafeInFileName.ReplaceAllString(state.System.Name, "_"), "_.-"), "crystal"))
	if state.Arrangement != "" {
		base += "-" + state.Arrangement
	}
	if base += fmt.Sprintf("-%gK", state.temperature); !math.IsNaN(state.pressure) {
		base += fmt.Sprintf("-%gbar", state.pressure)
	}
	if state.calculator != "" {
		base += "-calculator"
	}
	name := "structures/" + base + ".cif"
	for n := 2; slices.Contains(taken, strings.ToLower(name)); n++ {
		name = fmt.Sprintf("structures/%s-%d.cif", base, n)
	}
	return name
}

// origins returns what is known of each crystal's input, by its name and arrangement.
func (s *computed) origins(headers []stream.SystemHeader) map[string]*origin {
	origins, wanted := map[string]*origin{}, map[string][]*origin{}
	for _, header := range headers {
		o := &origin{start: header.System, warnings: header.TypedWarnings(), err: errors.New("none of the structures has its name")}
		origins[o.start.Name+"\n"+header.Arrangement], wanted[o.start.Name] = o, append(wanted[o.start.Name], o)
	}
	for _, file := range s.Files {
		if file.Builtin != "" {
			for _, o := range wanted[file.Builtin] {
				o.setBuiltin(file.Builtin)
			}
			delete(wanted, file.Builtin)
			continue
		}
		needed, count := false, 0
		for name := range wanted {
			needed = needed || strings.HasPrefix(name, structure.Stem(file.Name))
		}
		if !needed {
			continue
		}
		for frame, err := range structure.ReadEach(file.Path) {
			if count++; err != nil {
				continue
			}
			for _, o := range wanted[structures.FrameName(file, count)] {
				molecules, err := crystal.Census(frame.Cell, frame.Atoms)
				o.set(packing.Structure{Cell: frame.Cell, Molecules: molecules}, err)
			}
			delete(wanted, structures.FrameName(file, count))
		}
	}
	return origins
}

// crystalState is a crystal at one state, with its frames unless it is static.
type crystalState struct {
	stream.SystemHeader
	temperature, pressure float64
	frames                [][]geom.Pose
	calculator            string // whose minimum it is; empty for the force field
}

// source names the energy that made the crystal.
func (c crystalState) source() string {
	if !c.System.Interactions.Learned.IsZero() {
		return "the learned potential"
	} else if c.calculator == "" {
		return "the force field"
	}
	return "the calculator " + c.calculator
}

// origin is a crystal's input.
type origin struct {
	packing.Structure
	start    physics.System
	setting  packing.Setting
	group    string
	peaks    []packing.Peak
	warnings warning.List
	err      error // why it is not known
}
