package calculators

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// CalculatorStage is the stage "calculator".
var CalculatorStage = pipeline.Define[check](pipeline.Info{
	Name: "calculator", Version: 1,
	Doc: "Checks a new calculator's forces and stress against its energies, in four calls on the smallest crystal. In each later run it repeats one of those, " +
		"unless the calculator's file has an identity(), so that answers are not reused after its weights or its environment have changed.",
})

type check struct {
	access
	Systems pipeline.Gather[stream.SystemHeader, stream.SiteRow] `port:"systems" doc:"the crystals, as their files have them"`
	Checked pipeline.Out[pipeline.NoHeader, CalculatorRow]       `port:"calculator" doc:"one row"`
}

// CalculatorRow is a calculator that has passed its check.
type CalculatorRow struct {
	Calculator string `col:"calculator" doc:"its name"`
	Identity   string `col:"identity" doc:"under which its calls are stored"`
	Structure  string `col:"structure" doc:"the crystal that it was checked on"`
}

// Volatile is true of the user's own calculators.
func (s *check) Volatile() bool { return s.Calculator.Builtin == "" }

func (s *check) Forecast(map[string]any) (pipeline.Forecast, error) {
	return pipeline.Forecast{Notes: []string{fmt.Sprintf("%d calls to check %s", calculator.CheckCalls, s.Calculator.Name)}}, nil
}

func (s *check) Run(ctx *pipeline.Context) error {
	ctx.Absent() // a crystal that failed is accounted for where crystals are compared
	var systems []physics.System
	for _, in := range s.Systems {
		header, err := in.Header()
		if err != nil {
			return err
		}
		systems = append(systems, header.System)
	}
	chosen := slices.MinFunc(systems, func(a, b physics.System) int {
		return cmp.Or(a.Molecules()-b.Molecules(), strings.Compare(a.Name, b.Name))
	})
	first, err := calculator.First(chosen)
	if err != nil {
		return err
	}
	ctx.Notef("waiting for the first answer of %s", s.Calculator.Name)
	ctx.Progress(0, 1+calculator.CheckCalls)
	c := stored{access: &s.access, ctx: ctx, structure: chosen.Name, purpose: "check"}
	probe, err := c.recognise(first)
	if err != nil {
		return blame(ctx, err)
	}
	// A crystal that joins later does not make the check begin anew.
	if k := slices.IndexFunc(systems, func(s physics.System) bool { return s.Name == probe.Structure }); k >= 0 {
		chosen = systems[k]
	}
	ctx.Notef("checking forces and stress")
	c.identity, c.structure, c.progress = probe.Identity, chosen.Name, func(done int) { ctx.Progress(done, 1+calculator.CheckCalls) }
	if err := calculator.Check(ctx, c, chosen); errors.Is(err, pipeline.ErrInterrupted) {
		return err
	} else if err != nil {
		return fmt.Errorf("checking %s on %s: %w", s.Calculator.Name, chosen.Name, err)
	}
	return s.Checked.Write(pipeline.NoHeader{}, CalculatorRow{s.Calculator.Name, probe.Identity, chosen.Name})
}

// recognise returns the first call of the calculator as it is now, whose identity is that of all its calls. One file may have
// had several, each with such a probe, and one call on their common structure tells which of them it is, or that it is none.
func (s stored) recognise(first calculator.Structure) (CallRow, error) {
	pool, err := s.pool(s.ctx)
	if err != nil {
		return CallRow{}, err
	}
	stated, complete, err := pool.Identity(s.ctx.Context)
	var present *CallRow
	answer := func(on calculator.Structure) (CallRow, error) {
		if present != nil {
			return *present, nil
		}
		row, err := s.ask(on, on)
		present = &row
		return row, err
	}
	for version := 0; err == nil; version++ {
		s.identity = fmt.Sprintf("%016x", xxh3.HashString(fmt.Sprint(stated, " ", version)))
		var probe, now CallRow
		if probe, err = pipeline.Call(s.ctx, fmt.Sprint(callFormat, " probe ", s.identity), func() (CallRow, error) {
			row, err := answer(first)
			row.Identity, row.Purpose = s.identity, ProbePurpose
			return row, err
		}); err != nil {
			break
		}
		if now, first, s.structure = probe, probe.Frame().Structure, probe.Structure; !complete {
			now, err = answer(first)
		}
		if err == nil && now.Frame().Result.Agrees(*probe.Frame().Result) {
			probe.Purpose = "relax"
			return pipeline.Call(s.ctx, s.key(first, first), func() (CallRow, error) { return probe, nil })
		} else if err == nil && version == 0 {
			stream.Remark(s.ctx, fmt.Sprintf("%s answers otherwise than when this folder first asked it, so it counts as another calculator", s.Calculator.Name))
		}
	}
	return CallRow{}, err
}

// ProbePurpose marks a stored call that is the copy of another.
const ProbePurpose = "probe"

// user is the keys and the input of a stage that asks a checked calculator.
type user struct {
	access
	Checked pipeline.In[pipeline.NoHeader, CalculatorRow] `port:"calculator" doc:"the same calculator, once it is checked"`
}

func (u *user) open(ctx *pipeline.Context, structure, purpose string) (stored, CalculatorRow, error) {
	_, rows, err := u.Checked.All()
	if err != nil {
		return stored{}, CalculatorRow{}, err
	} else if rows[0].Calculator != u.Calculator.Name {
		return stored{}, rows[0], fmt.Errorf("its calculator is %s, but its input has checked %s", u.Calculator.Name, rows[0].Calculator)
	}
	return stored{access: &u.access, ctx: ctx, identity: rows[0].Identity, structure: structure, purpose: purpose}, rows[0], nil
}
