package calculators

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// LearnStage is the stage "learn".
var LearnStage = pipeline.Define[learn](pipeline.Info{
	Name: "learn", Version: 1,
	Doc: "Fits one cheap potential to a calculator for all forms of a compound. In each round it samples small strained cells, labels the frames that teach most, and fits again.",
})

type learn struct {
	user
	Temperatures []float64      `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"the potential is learned for the range that they span"`
	Error        float64        `key:"error" unit:"kJ/mol" default:"0.3" above:"0" doc:"go on until the model would add no more to the error of a form's G"`
	UnseenFrames int            `key:"unseen_frames" default:"64" min:"8" doc:"that the stage unseen will have at a state, on which that error depends"`
	MaxCalls     int            `key:"max_calls" default:"160" min:"16" doc:"for one form, with its relaxations; reaching so many is a warning"`
	Atoms        int            `key:"atoms" default:"120" min:"2" max:"2000" doc:"the most in one call, unless two primitive cells have more"`
	Frames       *pipeline.File `key:"frames" doc:"extended XYZ that the same calculator has labelled already, to start from"`

	Paths     pipeline.Gather[stream.SystemHeader, PathRow]           `port:"paths" doc:"of each form's relaxation at each pressure"`
	Potential pipeline.Out[stream.PotentialHeader, stream.LearnedRow] `port:"potential" doc:"one row for each form"`
	Rounds    pipeline.Out[pipeline.NoHeader, RoundRow]               `port:"rounds" result:"learning" doc:"one row for each round and form"`

	leftOut  warning.List            // of the frames given
	upstream map[string]warning.List // by form
	answered func()                  // is told of each call of a round
}

// RoundRow is how well a potential predicted the frames of one round, before it was fitted to them.
type RoundRow struct {
	Round     int     `col:"round" doc:"its number, from 1; in the first the potential is the force field"`
	Structure string  `col:"structure" doc:"the crystal's name; empty for frames that were given"`
	Calls     int     `col:"calls" doc:"for that crystal so far"`
	Sigma     float64 `col:"sigma" unit:"kJ/mol" doc:"root mean square miss of a cell's energy, over the root of its number of molecules"`
	Miss      float64 `col:"miss" unit:"kJ/mol" doc:"root mean square miss per molecule"`
	Force     float64 `col:"force_miss" unit:"kJ/mol/nm" doc:"root mean square miss of a force's component"`
	Left      int     `col:"left" doc:"replicas, of 32, that left what had been fitted"`
	Error     float64 `col:"expected_error" unit:"kJ/mol" doc:"what the model would add to the error of G, by this round and the one before"`
}

func roundRow(r learned.Round) RoundRow {
	return RoundRow{r.Number, r.Form, r.Calls, r.Sigma, r.Miss, r.Force, r.Left, r.Error}
}

type learnCheckpoint struct {
	State string `col:"state" doc:"the rounds so far and their geometries, as JSON"`
}

func (s *learn) Validate() error {
	if len(s.Temperatures) == 0 {
		return pipeline.Invalid("temperatures", "needs at least one")
	}
	_, err := readFrames(s.Frames)
	return err
}

func (s *learn) Forecast(map[string]any) (pipeline.Forecast, error) {
	return pipeline.Forecast{Notes: []string{fmt.Sprintf("for each form at least %d calls if its limit allows, and with its relaxation at most %d; each of up to %d atoms, or two primitive cells",
		learned.FewestRounds*learned.RoundCalls, s.MaxCalls, s.Atoms)}}, nil
}

func (s *learn) starts() (starts []learned.Start, crystals []physics.System, _ error) {
	s.upstream = map[string]warning.List{}
	for _, in := range s.Paths {
		header, rows, err := in.All()
		if err != nil {
			return nil, nil, err
		}
		s.upstream[header.System.Name] = s.upstream[header.System.Name].With(header.TypedWarnings())
		start := learned.Start{System: header.System, Pressure: rows[0].Pressure, Calls: rows[0].Calls}
		if header.TypedWarnings().Has(warning.BondsChanged) { // the terms follow the force field's bonds
			continue
		}
		for _, row := range rows {
			system := header.System
			system.Cell = geom.Cell(vectorsOf(row.Cell))
			result := calculator.Result{Energy: row.Energy, Forces: vectorsOf(row.Forces), Stress: new(geom.Mat(vectorsOf(row.Stress)))}
			start.Path = append(start.Path, learned.Labelled{System: system, Positions: vectorsOf(row.Positions), Result: result})
		}
		starts, crystals = append(starts, start), append(crystals, header.System)
	}
	if starts == nil {
		return nil, nil, errors.New("the calculator has relaxed no crystal with its bonds as they were, so there is nothing to learn; the correction harmonic can do without that")
	}
	return starts, crystals, nil
}

// resume returns the learner, at the checkpoint if there is one.
func (s *learn) resume(ctx *pipeline.Context) (*learned.Learner, error) {
	starts, crystals, err := s.starts()
	if err != nil {
		return nil, err
	}
	var given []learned.Labelled
	if given, s.leftOut, err = labelledFrames(s.Frames, crystals); err != nil {
		return nil, err
	}
	c, checked, err := s.open(ctx, "", "learn")
	if err != nil {
		return nil, err
	}
	var state learned.State
	saved, resumed, err := pipeline.Restore[learnCheckpoint](ctx)
	if err == nil && resumed {
		err = json.Unmarshal([]byte(saved.State), &state)
	} else if err == nil {
		err = s.Rounds.Start(pipeline.NoHeader{})
	}
	if err != nil {
		return nil, err
	}
	ctx.Notef("fitting what is labelled already")
	s.answered = func() {}
	return learned.NewLearner(ctx, starts, given, learned.Options{
		Temperatures: [2]float64{slices.Min(s.Temperatures), slices.Max(s.Temperatures)}, Error: s.Error, UnseenFrames: s.UnseenFrames,
		MaxCalls: s.MaxCalls, Atoms: s.Atoms, Seed: ctx.Seed(), Name: checked.Calculator, Parallel: ctx.Parallel,
		Calculator: func(form string) calculator.Calculator {
			own := c
			own.structure, own.progress = form, func(int) { s.answered() }
			return own
		},
	}, state)
}

func (s *learn) Run(ctx *pipeline.Context) error {
	ctx.Absent() // a crystal that failed is accounted for where crystals are compared
	l, err := s.resume(ctx)
	for more := err == nil; more; more = more && err == nil {
		if more, err = l.Choose(ctx); more {
			err = s.round(ctx, l)
		}
	}
	if ctx.Err() != nil {
		return pipeline.ErrInterrupted
	} else if err != nil {
		return err
	}
	potential, outcomes, err := l.Result()
	if err != nil {
		return err
	}
	var rows []stream.LearnedRow
	for _, o := range outcomes {
		cell := l.Unseen(o.Form).Cell
		row := stream.LearnedRow{Structure: o.Form, Calls: o.Calls, Sigma: o.Sigma, Unseen: [9]float64(flatten(cell[:]))}
		row.Warnings, row.Tags = s.upstream[o.Form].With(s.leftOut, o.Warnings).Split()
		rows = append(rows, row)
	}
	return s.Potential.Write(stream.PotentialHeader{Potential: potential}, rows...)
}

// round saves the chosen geometries before it labels them, so that no call is lost to a run that samples otherwise.
func (s *learn) round(ctx *pipeline.Context, l *learned.Learner) error {
	state, err := json.Marshal(l.State)
	if err := cmp.Or(err, pipeline.Save(ctx, learnCheckpoint{string(state)})); err != nil {
		return err
	}
	var done atomic.Int64
	before, most := l.Progress()
	standing := s.standing(l.Rounds)
	show := func(calls int) {
		ctx.Notef("%s done, at most %d to come%s", counted(calls, "call"), most-calls, standing)
		ctx.Progress(calls, most)
	}
	show(before)
	s.answered = func() { show(before + int(done.Add(1))) }
	rounds, err := l.Label(ctx)
	for k := 0; err == nil && k < len(rounds); k++ {
		err = s.Rounds.Send(roundRow(rounds[k]))
	}
	return err
}

// standing describes the form that did worst in the last round.
func (s *learn) standing(rounds []learned.Round) string {
	if len(rounds) == 0 {
		return ""
	}
	worst := slices.MaxFunc(rounds, func(a, b learned.Round) int { return cmp.Or(a.Number-b.Number, cmp.Compare(a.Error, b.Error)) })
	return fmt.Sprintf("; round %d left %s at σ = %.2g, ±%.2g kJ/mol where %.2g is wanted", worst.Number, worst.Form, worst.Sigma, worst.Error, s.Error)
}
