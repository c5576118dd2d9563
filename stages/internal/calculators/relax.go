package calculators

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// RelaxStage is the stage "relax".
var RelaxStage = pipeline.Define[relax](pipeline.Info{
	Name: "relax", Version: 1,
	Doc: "Relaxes a crystal's molecules and cell with a calculator, at 0 K and in its space group. The force field's Hessian saves most of the steps.",
})

type relax struct {
	user
	Pressure  float64 `key:"pressure" unit:"bar" default:"1" min:"-1e5" max:"1e7" doc:"under which the cell is relaxed"`
	Tolerance float64 `key:"tolerance" unit:"kJ/mol" default:"0.0001" above:"0" doc:"the energy per molecule that may be left to gain; a smaller one makes the same calls, and then more"`
	MaxCalls  int     `key:"max_calls" min:"0" doc:"reaching so many is a warning; the check's count if it was made on this crystal. By default 300"`
	Reserve   bool    `key:"reserve" doc:"keep back from max_calls those that the stage displace will need"`

	Given   pipeline.In[stream.SystemHeader, stream.SiteRow]  `port:"system" doc:"the crystal as its file has it, best with flexible molecules"`
	Relaxed pipeline.Out[stream.SystemHeader, RelaxedRow]     `port:"relaxed" result:"relaxations" doc:"one row"`
	System  pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"its primitive cell at the calculator's minimum"`
	Path    pipeline.Out[stream.SystemHeader, PathRow]        `port:"path" doc:"each call on the way, for the stage learn"`
}

// PathRow is one call of a relaxation. Its atoms are those of the header's crystal, molecule by molecule.
type PathRow struct {
	Pressure  float64   `col:"pressure" unit:"bar" doc:"under which the crystal was relaxed"`
	Calls     int       `col:"calls" doc:"of the whole relaxation, as its own row counts them"`
	Positions []float64 `col:"positions" unit:"nm" doc:"x, y and z of each atom"`
	Cell      []float64 `col:"cell" unit:"nm" doc:"its three edges"`
	Energy    float64   `col:"energy" unit:"kJ/mol" doc:"of the whole cell"`
	Forces    []float64 `col:"forces" unit:"kJ/mol/nm" doc:"x, y and z for each atom"`
	Stress    []float64 `col:"stress" unit:"kJ/mol/nm^3" doc:"nine numbers"`
}

// RelaxedRow is a crystal at a calculator's minimum, per molecule.
type RelaxedRow struct {
	Structure  string   `col:"structure" doc:"the crystal's name"`
	Calculator string   `col:"calculator" doc:"its name"`
	Pressure   float64  `col:"pressure" unit:"bar" doc:"under which it was relaxed"`
	Molecules  int      `col:"molecules" doc:"in the primitive cell"`
	Volume     float64  `col:"volume" unit:"nm^3" doc:"per molecule"`
	Energy     float64  `col:"energy" unit:"kJ/mol" doc:"per molecule, from the calculator's own zero"`
	Remaining  float64  `col:"remaining" unit:"kJ/mol" doc:"what is thought left to gain"`
	Calls      int      `col:"calls" doc:"that it rests on, with those of the check if that was made on this crystal"`
	Warnings   []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

// fewestCalls is less than any relaxation needs.
const fewestCalls = 3

// budget returns the calls that are left for the relaxation itself, or zero for any number.
func (s *relax) budget(displacements func() (*harmonic.Displacements, error), checking int) (int, error) {
	if s.MaxCalls == 0 {
		return 0, nil
	}
	reserved := 0
	if s.Reserve {
		d, err := displacements()
		if err != nil {
			return 0, err
		}
		reserved = d.Len()
	}
	if least := checking + reserved + fewestCalls; s.MaxCalls < least {
		return 0, fmt.Errorf("%d calls are too few: the check takes %d, the force constants %d, and a relaxation about %d", s.MaxCalls, checking, reserved, calculator.ExpectedCalls(s.Tolerance))
	}
	return s.MaxCalls - checking - reserved, nil
}

func (s *relax) Forecast(inputs map[string]any) (f pipeline.Forecast, _ error) {
	outlook, calls := stream.OutlookOf(inputs, "system"), calculator.ExpectedCalls(s.Tolerance)
	if s.MaxCalls > 0 {
		calls = min(calls, s.MaxCalls)
	}
	if f.Notes, f.Outputs = []string{fmt.Sprintf("about %d calls", calls)}, map[string]any{"relaxed": outlook}; outlook.Given == nil {
		return f, nil
	}
	if d, err := harmonic.NewDisplacements(outlook.Given(), 0); err == nil {
		f.Notes[0] += " of " + counted(len(d.Reference.Positions), "atom")
		_, err = s.budget(func() (*harmonic.Displacements, error) { return d, nil }, 0)
		return f, err
	}
	return f, nil
}

func (s *relax) Run(ctx *pipeline.Context) error {
	header, err := s.Given.Header()
	if err != nil {
		return err
	}
	c, checked, err := s.open(ctx, header.System.Name, "relax")
	if err != nil {
		return err
	}
	checking := 0
	if checked.Structure == header.System.Name {
		checking = calculator.CheckCalls
	}
	how := calculator.Relaxation{Pressure: s.Pressure, Tolerance: s.Tolerance, Progress: func(done, total int) {
		ctx.Notef("%s done, about %d to come", counted(done, "call"), total-done)
		ctx.Progress(done, total)
	}}
	if how.MaxCalls, err = s.budget(func() (*harmonic.Displacements, error) { return harmonic.NewDisplacements(header.System, 0) }, checking); err != nil {
		return err
	}
	m, err := calculator.Relax(ctx, c, header.System, how)
	if err != nil {
		return err
	}
	header.System = m.System
	header.RaiseWarnings(ctx, m.Warnings)
	n := m.System.Molecules()
	var path []PathRow
	for _, step := range m.Path {
		path = append(path, PathRow{s.Pressure, m.Calls + checking, flatten(step.Positions), flatten(step.Cell[:]), step.Energy, flatten(step.Forces), flatten(step.Stress[:])})
	}
	return errors.Join(s.Path.Write(header, path...), s.System.Write(header, stream.SiteRows(m.System)...), s.Relaxed.Write(header, RelaxedRow{
		m.System.Name, checked.Calculator, s.Pressure, n, m.System.Cell.Volume() / float64(n), m.Energy, m.Remaining, m.Calls + checking, header.Warnings, header.Tags,
	}))
}
