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
	"github.com/rigidflow/rigidflow/stages/internal/calculators/program"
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

// subject is a crystal, and the structure with which its relaxation begins.
type subject struct {
	system physics.System
	first  calculator.Structure
}

// subjects returns the crystals that a calculator can take, those with the fewest atoms first.
func (s *check) subjects() (all []subject, refusal error) {
	for _, in := range s.Systems {
		header, err := in.Header()
		if err != nil {
			return nil, err
		}
		if first, err := calculator.First(header.System); err != nil {
			refusal = cmp.Or(refusal, err)
		} else {
			all = append(all, subject{header.System, first})
		}
	}
	if all == nil {
		return nil, cmp.Or(refusal, errors.New("there is no crystal to check the calculator on"))
	}
	slices.SortFunc(all, func(a, b subject) int {
		return cmp.Or(len(a.first.Positions)-len(b.first.Positions), strings.Compare(a.system.Name, b.system.Name))
	})
	return all, nil
}

func (s *check) Run(ctx *pipeline.Context) error {
	ctx.Absent() // a crystal that failed is accounted for where crystals are compared
	all, err := s.subjects()
	if err != nil {
		return err
	}
	ctx.Notef("waiting for the first answer of %s", s.Calculator.Name)
	ctx.Progress(0, 1+calculator.CheckCalls)
	c := stored{access: &s.access, ctx: ctx, structure: all[0].system.Name, purpose: "check"}
	probe, err := c.recognise(all[0].first)
	// The fault may be that one crystal's, which then costs only itself.
	if err != nil && len(all) > 1 && ctx.Err() == nil && !errors.Is(err, program.ErrKilled) {
		c.structure = all[1].system.Name
		if other, failure := c.recognise(all[1].first); failure == nil {
			probe, err = other, nil
		}
	}
	if err != nil {
		return blame(ctx, err)
	}
	// A crystal that joins later does not make the check begin anew.
	chosen := all[max(0, slices.IndexFunc(all, func(s subject) bool { return s.system.Name == probe.Structure }))].system
	ctx.Notef("checking forces and stress")
	c.identity, c.structure, c.progress = probe.Identity, chosen.Name, func(done int) { ctx.Progress(done, 1+calculator.CheckCalls) }
	switch err := calculator.Check(ctx, c, chosen); {
	case errors.Is(err, pipeline.ErrInterrupted):
		return err
	case errors.Is(err, calculator.ErrInconsistent):
		// Whatever mends it may leave the probe's answer as it is, so the answers given so far are set aside.
		_, unsaved := pipeline.Call(ctx, refusedKey(probe.Identity), func() (CallRow, error) { return probe, nil })
		return errors.Join(fmt.Errorf("checking %s on %s: %w", s.Calculator.Name, chosen.Name, err), unsaved)
	case err != nil:
		return fmt.Errorf("checking %s on %s: %w", s.Calculator.Name, chosen.Name, err)
	}
	return s.Checked.Write(pipeline.NoHeader{}, CalculatorRow{s.Calculator.Name, probe.Identity, chosen.Name})
}

func refusedKey(identity string) string { return fmt.Sprint(callFormat, " refused ", identity) }

// refused reports whether the calculator failed its check under the present identity.
func (s stored) refused() bool {
	_, err := pipeline.Call(s.ctx, refusedKey(s.identity), func() (CallRow, error) { return CallRow{}, errors.New("not refused") })
	return err == nil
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
		if s.refused() {
			continue
		}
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
