package stages

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/calculators"
	"github.com/rigidflow/rigidflow/stages/internal/calculators/program"
)

// CalculatorNames lists the calculators that need no file.
func CalculatorNames() []string { return program.Builtins() }

// Calculator is another program as a [calculator.Calculator], for use outside a pipeline. It makes one call at a time, and stores none.
type Calculator struct{ pool *program.Pool }

// OpenCalculator takes one of [CalculatorNames], or the path of a Python file or of a program, as the key calculator does.
// It finds what that needs, but starts nothing. A timeout of zero lets the calls so far decide when one has hung.
func OpenCalculator(name string, timeout time.Duration) (*Calculator, error) {
	spec := program.Spec{Path: name, Timeout: timeout}
	if slices.Contains(CalculatorNames(), name) {
		spec.Builtin, spec.Path = name, ""
	}
	pool, err := program.Open(spec)
	return &Calculator{pool}, err
}

// Calculate implements [calculator.Calculator].
func (c *Calculator) Calculate(ctx context.Context, reference calculator.Structure, structures []calculator.Structure) (results []calculator.Result, _ error) {
	for _, structure := range structures {
		result, err := c.pool.Call(ctx, reference, structure)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

// Close ends the program, and all that it has started.
func (c *Calculator) Close() error { return c.pool.Close() }

// StoredCalls yields each structure that a run folder's calculators have answered, with its answer.
func StoredCalls(folder *pipeline.Folder) iter.Seq2[extxyz.Frame, error] {
	return func(yield func(extxyz.Frame, error) bool) {
		for t, err := range folder.Calls() {
			if err == nil && t.Index("purpose") < 0 { // of another program's stage
				continue
			}
			var rows []calculators.CallRow
			if err == nil {
				rows, err = table.Rows[calculators.CallRow](t)
			}
			if err != nil {
				yield(extxyz.Frame{}, err)
				return
			}
			if rows[0].Purpose != calculators.ProbePurpose && !yield(rows[0].Frame(), nil) {
				return
			}
		}
	}
}
