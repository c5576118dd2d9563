package stability

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// CurveStage is the stage "curve".
var CurveStage = pipeline.Define[curve](pipeline.Info{
	Name: "curve", Version: 1, Cheap: true,
	Doc: "Carries one absolute free energy along a ladder by MBAR, in the same cell, to give it as a curve over temperature.",
})

type curve struct {
	Temperatures []float64 `key:"temperatures" unit:"K" above:"0" doc:"where to give the curve, beside the anchor's temperature; by default at points spread evenly over the ladder"`
	Points       int       `key:"points" default:"21" min:"2" max:"1000" doc:"how many such points"`

	Anchor pipeline.In[stream.Ensemble, stream.AbsoluteRow] `port:"anchor" doc:"the absolute free energy at one temperature within the ladder"`
	Frames pipeline.In[stream.Ensemble, stream.Frame]       `port:"frames" doc:"a ladder of the same system"`
	Curve  pipeline.Out[stream.SystemHeader, CurveRow]      `port:"curve" result:"curves" doc:"one row for each temperature"`
}

// CurveRow is one point of a curve.
type CurveRow struct {
	Structure   string   `col:"structure" doc:"name of the crystal"`
	Molecules   int      `col:"molecules" doc:"number of molecules, N"`
	Temperature float64  `col:"temperature" unit:"K" doc:"of this point"`
	TAnchor     float64  `col:"t_anchor" unit:"K" doc:"of the absolute value that was carried here"`
	Value       float64  `col:"value" unit:"kB T" doc:"absolute Helmholtz free energy per molecule, βA/N"`
	Error       float64  `col:"error" unit:"kB T" doc:"two standard deviations, of the anchor and the ladder together"`
	Helmholtz   float64  `col:"helmholtz" unit:"kJ/mol" doc:"A/N"`
	HelmholtzE  float64  `col:"helmholtz_error" unit:"kJ/mol" doc:"two standard deviations"`
	Warnings    []string `col:"warnings" doc:"reasons not to trust the value, with those raised upstream"`
	warning.Tags
}

// Unused is for the engine's notes.
func (s *curve) Unused(map[string]any) map[string]string {
	u := stream.Unused{}
	u.If(len(s.Temperatures) > 0, "beside temperatures", "without them", "points")
	return u
}

func (s *curve) Run(ctx *pipeline.Context) error {
	ensemble, ladder, err := stream.SolveLadder(ctx, []*pipeline.In[stream.Ensemble, stream.Frame]{&s.Frames})
	if err != nil {
		return err
	}
	header, anchors, err := s.Anchor.All()
	if err != nil {
		return err
	}
	if len(anchors) != 1 || !stream.SameSystem(header.System, ensemble.System) {
		return fmt.Errorf("%s must give one value for the crystal, cell and model of %s", s.Anchor.Source().Node, s.Frames.Source().Node)
	}
	anchor, n := anchors[0], header.System.Molecules()
	header.AddWarnings(warning.Join(anchor.Warnings, anchor.Tags), ensemble.TypedWarnings())
	var rows []CurveRow
	raised := header.SystemHeader
	for _, temperature := range s.grid(ladder.Temperatures(), anchor.Temperature) {
		step, err := ladder.Difference(anchor.Temperature, temperature)
		if err != nil {
			return err
		}
		step = step.Per(n)
		raised.RaiseWarnings(ctx, step.TypedWarnings())
		value, bar := anchor.Value+step.Value, math.Hypot(anchor.Error, step.Error)
		if stream.SetOf(header, stream.EveryRung).SameSimulation(stream.SetOf(ensemble, stream.EveryRung)) { // the two errors may be correlated, and their sum is an upper bound
			bar = anchor.Error + step.Error
		}
		kT := physics.Boltzmann * temperature
		texts, tags := header.TypedWarnings().With(step.TypedWarnings()).About(header.System.Name).Split()
		rows = append(rows, CurveRow{
			header.System.Name, n, temperature, anchor.Temperature, value, bar, kT * value, kT * bar, texts, tags,
		})
	}
	return s.Curve.Write(header.SystemHeader, rows...)
}

func (s *curve) grid(rungs []float64, anchor float64) []float64 {
	grid := append([]float64{anchor}, s.Temperatures...)
	for i := 0; i < s.Points && len(s.Temperatures) == 0; i++ {
		t := float64(i) / float64(s.Points-1)
		// Rounding lets the curves of different crystals, and their anchors, meet at equal temperatures.
		grid = append(grid, math.Round(1e6*((1-t)*slices.Min(rungs)+t*slices.Max(rungs)))/1e6)
	}
	slices.Sort(grid)
	return slices.Compact(grid)
}
