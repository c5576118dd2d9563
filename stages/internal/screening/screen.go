package screening

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// ScreenStage is the stage "screen".
var ScreenStage = pipeline.Define[screen](pipeline.Info{
	Name: "screen", Version: 1,
	Doc: "Relaxes the cell and the molecules of every structure in some files at 0 K, and takes its harmonic free energy. A structure that fails gets a row that says why.",
})

// screenTolerance, in kB T, is far below any useful window.
const screenTolerance = 0.02

type screen struct {
	structures.Collection
	Pressures []float64 `key:"pressures" unit:"bar" default:"[1]" min:"-1e5" max:"1e7" doc:"in rising order; each cell is relaxed under one after the other"`
	Part      int       `key:"part" default:"1" min:"1" doc:"which of the parts this node takes"`
	Parts     int       `key:"parts" default:"1" min:"1" doc:"deal the structures out to so many nodes, for a cluster"`
	KeepGiven bool      `key:"keep_given" since:"3" doc:"also pass on each structure as its file has it, for a calculator"`

	Screened pipeline.Out[pipeline.NoHeader, ScreenedRow] `port:"screened" doc:"one row for each structure"`
}

// ScreenedRow is one candidate as a static and harmonic crystal. Its lists have an element for each pressure, which is NaN if that failed.
type ScreenedRow struct {
	Number     int       `col:"number" doc:"among all structures of the files, from 0"`
	Structure  string    `col:"structure" doc:"its name"`
	Level      string    `col:"level" doc:"unread, built, relaxed or harmonic"`
	Reason     string    `col:"reason" doc:"why it went no further"`
	Pressures  []float64 `col:"pressures" unit:"bar" doc:"under which it was relaxed"`
	Enthalpies []float64 `col:"enthalpies" unit:"kJ/mol" doc:"U + PV per molecule, with the energy within rigid molecules"`
	Vibrations []float64 `col:"vibrations" doc:"harmonic β(A − U) per molecule of the infinite crystal, at β = 1 mol/kJ"`
	Isolated   float64   `col:"isolated" unit:"kJ/mol" doc:"energy per molecule when each is alone, at its nearest minimum"`
	System     string    `col:"system" doc:"the primitive cell under the first pressure, as JSON"`
	Warnings   []string  `col:"warnings" doc:"reasons not to trust the row"`
	warning.Tags
	Given string `col:"given" optional:"true" doc:"with keep_given, the crystal before it was relaxed, as JSON"`
}

type screenState struct {
	Done int `col:"done" doc:"structures that have been sent"`
}

func (s *screen) Validate() error {
	if s.Part > s.Parts {
		return pipeline.Invalid("part", "cannot be more than parts, which is %d", s.Parts)
	}
	if len(s.Pressures) == 0 || !slices.IsSorted(s.Pressures) {
		return pipeline.Invalid("pressures", "needs at least one, and in rising order")
	}
	return s.Collection.Validate()
}

func (s *screen) Run(ctx *pipeline.Context) error {
	state, _, err := pipeline.Restore[screenState](ctx)
	if err != nil {
		return err
	}
	members, err := s.Members(ctx)
	if err != nil {
		return err
	}
	var own []structures.Member
	number := 0
	for member := range members {
		if number++; (number-1)%s.Parts == s.Part-1 {
			own = append(own, member)
		}
	}
	for batch := range slices.Chunk(own[state.Done:], 4*ctx.Workers()) {
		ctx.Progress(state.Done, len(own))
		rows := s.judge(ctx, batch)
		for i := range rows {
			rows[i].Number = (state.Done+i)*s.Parts + s.Part - 1
		}
		err := s.Screened.Send(rows...)
		if state.Done += len(rows); err == nil && ctx.Due() {
			err = pipeline.Save(ctx, state)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// judge returns a row for each member or, once the run is interrupted, for the first few.
func (s *screen) judge(ctx *pipeline.Context, batch []structures.Member) []ScreenedRow {
	rows, systems := make([]ScreenedRow, len(batch)), make([]physics.System, len(batch))
	for i, member := range batch {
		rows[i] = ScreenedRow{Structure: member.Name, Level: Unread, Pressures: s.Pressures, Isolated: math.NaN()}
		rows[i].attempt(func() error {
			built, err := member.Build()
			if err == nil {
				systems[i], rows[i].Level = built.System, Unrelaxed
				rows[i].warn(built.TypedWarnings())
			}
			if err == nil && s.KeepGiven {
				var text []byte
				text, err = json.Marshal(stream.SystemHeader{System: built.System, Warnings: rows[i].Warnings, Tags: rows[i].Tags})
				rows[i].Given = string(text)
			}
			return err
		})
	}
	left := make([]bool, len(batch))
	ctx.Parallel(len(batch), func(_, i int) {
		if ctx.Err() == nil && rows[i].Level != Unread {
			rows[i].attempt(func() error { return rows[i].relax(ctx, systems[i]) })
		}
		left[i] = ctx.Err() != nil
	})
	return rows[:slices.Index(append(left, true), true)]
}

// attempt keeps whatever goes wrong with one candidate from the others.
func (row *ScreenedRow) attempt(step func() error) {
	defer func() {
		if cause := recover(); cause != nil {
			row.Level, row.Reason = Unrelaxed, fmt.Sprintf("internal error: %v", cause)
		}
	}()
	if err := step(); err != nil {
		row.Reason = err.Error()
	}
}

// relax fills in the row. An error at a later pressure is only a warning.
func (row *ScreenedRow) relax(ctx context.Context, system physics.System) error {
	row.Enthalpies = slices.Repeat([]float64{math.NaN()}, len(row.Pressures))
	row.Vibrations = slices.Clone(row.Enthalpies)
	for k, bar := range row.Pressures {
		relaxed, err := harmonic.RelaxInfinite(ctx, system, harmonic.Options{Pressure: &bar, SizeError: screenTolerance})
		if err != nil && k > 0 {
			row.warn(warning.New(warning.RelaxationFailed, "%s was not screened from %g bar on: %v", row.Structure, bar, err))
			break
		} else if err == nil && k == 0 {
			err = row.describe(relaxed)
		}
		if err != nil {
			return err
		}
		system, row.Enthalpies[k], row.Vibrations[k] = relaxed.System, relaxed.Enthalpy, relaxed.Vibration
		if row.warn(relaxed.Warnings); !math.IsNaN(relaxed.Vibration) {
			row.Level, row.Reason = Harmonic, ""
		} else if row.Level != Harmonic {
			row.Reason = "its static lattice is a saddle too flat to follow down"
		}
	}
	return nil
}

func (row *ScreenedRow) warn(warnings warning.List) {
	warning.Append(&row.Warnings, &row.Tags, warnings.About(row.Structure))
}

func (row *ScreenedRow) describe(relaxed harmonic.Infinite) error {
	text, err := json.Marshal(relaxed.System)
	if err != nil {
		return err
	}
	row.System, row.Level = string(text), Static
	if row.Isolated, err = relaxed.Isolated(); err != nil {
		row.warn(warning.Of(warning.RelaxationFailed, err.Error()))
	}
	return nil
}
