package calculators

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// UnseenStage is the stage "unseen".
var UnseenStage = pipeline.Define[unseen](pipeline.Info{
	Name: "unseen", Version: 1,
	Doc: "Takes a learned potential's G at one state to the calculator's, and gives the model's error, from Boltzmann samples in a small cell whose shape the fit has not seen.",
})

type unseen struct {
	user
	Error    float64 `key:"error" unit:"kJ/mol" default:"0.3" above:"0" doc:"draw as many frames as the learning says that this needs"`
	MaxCalls int     `key:"max_calls" default:"250" min:"8" doc:"for the form, with its relaxations and its learning"`
	States   int     `key:"states" default:"1" min:"1" doc:"the nodes that share what is left of those"`
	Repeat   [3]int  `key:"repeat" default:"[1, 1, 1]" min:"1" max:"4" doc:"copies of the small cell along each edge, to test its size"`

	Samples   pipeline.In[stream.Ensemble, stream.DrawnFrame]        `port:"samples" doc:"of an absolute node under the potential; only its crystal and its state are used"`
	Crystal   pipeline.In[stream.SystemHeader, stream.SiteRow]       `port:"crystal" doc:"the same supercell before it was relaxed, of the stage use_potential"`
	Potential pipeline.In[stream.PotentialHeader, stream.LearnedRow] `port:"potential" doc:"of the stage learn"`
	Rows      pipeline.Out[stream.SystemHeader, UnseenRow]           `port:"unseen" result:"unseen" doc:"one row"`
}

// UnseenRow compares a learned potential with its calculator at one state, per molecule.
type UnseenRow struct {
	Structure     string    `col:"structure" doc:"the crystal's name"`
	Calculator    string    `col:"calculator" doc:"its name"`
	Temperature   float64   `col:"temperature" unit:"K" doc:"of the state"`
	Pressure      float64   `col:"pressure" unit:"bar" doc:"of the state"`
	Molecules     int       `col:"molecules" doc:"in the small cell"`
	Frames        int       `col:"frames" doc:"each is one call"`
	Learning      int       `col:"learning_calls" doc:"that the crystal had cost before"`
	Gibbs         float64   `col:"gibbs_correction" unit:"kJ/mol" doc:"add it to G of the potential"`
	GibbsError    float64   `col:"model_error" unit:"kJ/mol" doc:"two standard deviations of the noise, with the higher orders, the miss of the stress and the size of the cell"`
	Enthalpy      float64   `col:"enthalpy_correction" unit:"kJ/mol" doc:"add it to the enthalpy"`
	EnthalpyError float64   `col:"enthalpy_error" unit:"kJ/mol" doc:"two standard deviations"`
	Mean          float64   `col:"mean_miss" unit:"kJ/mol" doc:"the calculator's energy less the potential's"`
	Sigma         float64   `col:"sigma" unit:"kJ/mol" doc:"standard deviation of that for the cell, over the root of its number of molecules"`
	Force         float64   `col:"force_miss" unit:"kJ/mol/nm" doc:"root mean square miss of a force's component"`
	Stress        float64   `col:"stress_miss" unit:"bar" doc:"the size of the mean miss of the stress tensor"`
	Model         []float64 `col:"model_energies" unit:"kJ/mol" doc:"of each frame"`
	Calculated    []float64 `col:"calculator_energies" unit:"kJ/mol" doc:"of each frame, from the potential's zero"`
	Warnings      []string  `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

func (s *unseen) Forecast(map[string]any) (pipeline.Forecast, error) {
	return pipeline.Forecast{Notes: []string{fmt.Sprintf("at least %d calls at each state, and at most what the learning leaves of %d for a form", learned.FewestUnseen, s.MaxCalls)}}, nil
}

func (s *unseen) Run(ctx *pipeline.Context) error {
	ensemble, drawn, err := s.Samples.All()
	if err != nil {
		return err
	} else if len(drawn) == 0 {
		return pipeline.PassOver("the sampling of %s ended without frames", ensemble.System.Name)
	}
	fitted, forms, err := s.Potential.All()
	if err != nil {
		return err
	}
	built, err := s.Crystal.Header()
	if err != nil {
		return err
	}
	header, temperature := ensemble.SystemHeader, ensemble.Temperatures[0]
	form := slices.IndexFunc(forms, func(r stream.LearnedRow) bool { return r.Structure == header.System.Name && r.Calls > 0 })
	if form < 0 || header.System.Interactions != fitted.Potential.Interactions || header.Pressure == nil {
		return fmt.Errorf("%s was not sampled under this potential, in a cell that was relaxed at its state", header.System.Name)
	} else if built.System.Interactions != header.System.Interactions || built.System.Molecules() != header.System.Molecules() {
		return fmt.Errorf("the port crystal does not have the supercell of %s under this potential", header.System.Name)
	}
	for _, w := range header.TypedWarnings() {
		if w.Kind.EndsCurve() {
			return pipeline.PassOver("%s", w.Text)
		}
	}
	c, checked, err := s.open(ctx, header.System.Name, "unseen")
	if err != nil {
		return err
	}
	cell := forms[form].UnseenCell()
	for axis, copies := range s.Repeat {
		cell[axis] = cell[axis].Scale(float64(copies))
	}
	small, doubts := learned.SmallCell(header.System, built.System, cell)
	frames := learned.FramesFor(s.Error, forms[form].Sigma, temperature, small.Molecules(), (s.MaxCalls-forms[form].Calls)/s.States)
	ctx.Notef("drawing %d frames", frames)
	draw, err := learned.DrawUnseen(ctx, small, temperature, frames, ctx.Seed())
	if ctx.Err() != nil {
		return pipeline.ErrInterrupted
	} else if errors.Is(err, learned.ErrNotHeld) {
		return pipeline.PassOver("%v", err)
	} else if err != nil {
		return err
	}
	c.progress = func(done int) {
		ctx.Notef("%s of %d atoms done, %d to come", counted(done, "call"), len(draw.Positions[0]), frames-done)
		ctx.Progress(done, frames)
	}
	found, err := draw.Correct(ctx, c, s.Error)
	if err != nil {
		return err
	}
	header.RaiseWarnings(ctx, doubts.With(found.Warnings))
	return s.Rows.Write(header, UnseenRow{
		header.System.Name, checked.Calculator, temperature, *header.Pressure, draw.System.Molecules(), frames, forms[form].Calls,
		found.Gibbs.Value, found.Gibbs.Error, found.Enthalpy.Value, found.Enthalpy.Error, found.Mean, found.Sigma, found.Force, found.Stress,
		found.Model, found.Calculator, header.Warnings, header.Tags,
	})
}
