// Package calculators has the stages that ask a calculator: calculator checks it, relax finds its minimum, displace gets its
// forces about that, and phonons makes its harmonic free energy of them; learn fits a potential to it, and unseen corrects that.
// All answers go through the run folder's store of calls.
package calculators

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/calculators/program"
)

// access is the keys with which a stage starts a calculator.
type access struct {
	Calculator pipeline.File `key:"calculator" required:"true" doc:"pbe-d3 or pbe-d3-tight, which run Quantum ESPRESSO; a Python file that defines calculator(atoms); or a program that answers extended XYZ"`
	Timeout    float64       `key:"timeout" unit:"s" min:"0" max:"1e7" doc:"a call that takes longer has hung; by default a minute and 20 times the slowest so far, and six hours for the first"`
}

// Choices names the built-in calculators.
func (a *access) Choices(key string) []string {
	return map[string][]string{"calculator": program.Builtins()}[key]
}

// InPlace keeps a calculator's file beside its weights.
func (a *access) InPlace() []string { return []string{a.Calculator.Path} }

func (a *access) pool(ctx *pipeline.Context) (*program.Pool, error) {
	spec := program.Spec{Builtin: a.Calculator.Builtin, Path: a.Calculator.Path, Timeout: time.Duration(a.Timeout * float64(time.Second)), LogDir: ctx.LogDir()}
	return pipeline.Resource(ctx, fmt.Sprint("calculator ", spec), func() (*program.Pool, error) { return program.Open(spec) })
}

// callFormat is the version of a [CallRow], and of its key.
const callFormat = 1

// CallRow is one stored answer.
type CallRow struct {
	Format     int       `col:"format" doc:"the version of this row"`
	Calculator string    `col:"calculator" doc:"its name"`
	Identity   string    `col:"identity" doc:"which changes with the calculator's file, its identity() and its answers"`
	Structure  string    `col:"structure" doc:"the crystal that it was first asked for"`
	Purpose    string    `col:"purpose" doc:"check, relax, displace, learn or unseen; or probe, for the copy of a call by which the calculator is known again"`
	Elements   []string  `col:"elements" doc:"of the atoms"`
	Positions  []float64 `col:"positions" unit:"nm" doc:"x, y and z of each atom"`
	Cell       []float64 `col:"cell" unit:"nm" doc:"its three edges"`
	Energy     float64   `col:"energy" unit:"kJ/mol" doc:"of the whole cell"`
	Forces     []float64 `col:"forces" unit:"kJ/mol/nm" doc:"x, y and z for each atom"`
	Stress     []float64 `col:"stress" unit:"kJ/mol/nm^3" doc:"the slope of the energy against strain, over the volume: nine numbers, or none"`
	Seconds    float64   `col:"seconds" unit:"s" doc:"that the call took"`
}

func flatten(vectors []geom.Vec) (values []float64) {
	for _, v := range vectors {
		values = append(values, v[:]...)
	}
	return values
}

func vectorsOf(values []float64) (vectors []geom.Vec) {
	for v := range slices.Chunk(values, 3) {
		vectors = append(vectors, geom.Vec(v))
	}
	return vectors
}

// Frame returns the structure with its answer.
func (r CallRow) Frame() extxyz.Frame {
	f := extxyz.Frame{
		Structure: calculator.Structure{Elements: r.Elements, Positions: vectorsOf(r.Positions), Cell: geom.Cell(vectorsOf(r.Cell))},
		Result:    &calculator.Result{Energy: r.Energy, Forces: vectorsOf(r.Forces)},
		Info:      map[string]string{"name": r.Structure, "config_type": r.Purpose, "calculator": r.Calculator, "identity": r.Identity},
	}
	if len(r.Stress) > 0 {
		f.Result.Stress = new(geom.Mat(vectorsOf(r.Stress)))
	}
	return f
}

// stored is a calculator that asks nothing which the run folder holds an answer to. It starts no program until it must.
type stored struct {
	*access
	ctx                          *pipeline.Context
	identity, structure, purpose string
	// progress, unless it is nil, is told how many of a batch are done.
	progress func(done int)
}

func (s stored) key(reference, structure calculator.Structure) string {
	return string(extxyz.Frame{Structure: structure}.Append(extxyz.Frame{Structure: reference}.Append(fmt.Appendln(nil, callFormat, s.identity))))
}

// ask makes a call whatever is stored.
func (s stored) ask(reference, structure calculator.Structure) (CallRow, error) {
	pool, err := s.pool(s.ctx)
	if err != nil {
		return CallRow{}, err
	}
	began := time.Now()
	result, err := pool.Call(s.ctx.Context, reference, structure)
	row := CallRow{
		callFormat, s.Calculator.Name, s.identity, s.structure, s.purpose, structure.Elements, flatten(structure.Positions), flatten(structure.Cell[:]),
		result.Energy, flatten(result.Forces), nil, time.Since(began).Seconds(),
	}
	if result.Stress != nil {
		row.Stress = flatten(result.Stress[:])
	}
	return row, err
}

// Calculate shares a batch among the free cores. After a failure it begins no further call.
func (s stored) Calculate(_ context.Context, reference calculator.Structure, structures []calculator.Structure) ([]calculator.Result, error) {
	results, failures := make([]calculator.Result, len(structures)), make([]error, len(structures))
	var done atomic.Int64
	var failed atomic.Bool
	s.ctx.Parallel(len(structures), func(_, k int) {
		if failed.Load() || s.ctx.Err() != nil {
			return
		}
		row, err := pipeline.Call(s.ctx, s.key(reference, structures[k]), func() (CallRow, error) { return s.ask(reference, structures[k]) })
		if failures[k] = err; err != nil {
			failed.Store(true)
		} else if results[k] = *row.Frame().Result; s.progress != nil {
			s.progress(int(done.Add(1)))
		}
	})
	return results, blame(s.ctx, cmp.Or(failures...))
}

// blame marks a calculator's failure, which is never final: its cause lies outside the pipeline.
func blame(ctx *pipeline.Context, err error) error {
	switch {
	case ctx.Err() != nil:
		return pipeline.ErrInterrupted
	case errors.Is(err, program.ErrKilled):
		return pipeline.Transient(err)
	}
	return pipeline.Fleeting(err)
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
