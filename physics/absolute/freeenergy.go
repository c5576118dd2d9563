package absolute

import (
	"context"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Options say which free energy is wanted, and how well. Only Temperature and Error must be set.
type Options struct {
	// Temperature is in K. Error is two standard deviations of βA/N.
	Temperature, Error float64
	// OtherError is one that βA/N has for other reasons. To go far below it would gain nothing, so the calculation also ends at a third of it.
	OtherError float64
	// Quick spends a fifth as much before the first estimate, which is all that a loose error needs.
	// It looks for no static minimum, and so gives no harmonic value.
	Quick bool
	// MaxEvaluations of the forces, once reached, end the calculation with a warning. Zero means no limit.
	MaxEvaluations int
	Seed           uint64
	// Starts may hold frames of the crystal, from the last of which the dynamics starts in place of the lattice.
	Starts [][]geom.Pose
	// Parallel shares out the work, which changes no result. Without it one core is used.
	Parallel modes.Parallel
	// Progress is told the present step, and the evaluations done and forecast. It is called between pieces of
	// work, when [Calculation.State] may be stored. An error from it ends the calculation.
	Progress func(step string, done, total int) error
}

// Result is a crystal's free energy, per molecule. Its numbers are NaN if it is [Result.Lost].
type Result struct {
	// Free is βA/N. It holds Turned, which is what frames with a turned or displaced molecule add.
	Free   estimate.Estimate
	Turned float64
	// Energy is the mean potential energy, in kJ/mol.
	Energy estimate.Measure
	// Harmonic is βA/N of the harmonic crystal. It is NaN if there is no minimum at the sites, or none was looked for.
	Harmonic float64
	// Evaluations counts the configurations whose forces were computed in sampling.
	Evaluations int
	// Warnings holds all reasons not to trust the result.
	Warnings warning.List
}

// Lost reports whether no crystal was left to have a free energy.
func (r Result) Lost() bool {
	return slices.ContainsFunc(r.Warnings, func(w warning.Warning) bool { return w.Kind.EndsCurve() })
}

// Unknown returns the result for a crystal that is lost, with the warnings that say so.
func Unknown(warnings warning.List) Result {
	none := math.NaN()
	return Result{
		Free:   estimate.Estimate{Value: none, Error: none, ESS: none, Overlap: none},
		Turned: none, Energy: estimate.Measure{Value: none, Error: none}, Harmonic: none, Warnings: warnings,
	}
}

// FreeEnergy samples a crystal until its free energy is known to the error, or until more would not help, which the
// warnings then say. It gives what the stage absolute does by the path, for the same seed. It gives up once ctx is cancelled.
func FreeEnergy(ctx context.Context, system physics.System, o Options) (Result, error) {
	c, err := NewCalculation(system, o)
	if err != nil {
		return Result{}, err
	}
	for {
		if result, revised, err := c.sample(ctx); !revised {
			return result, err
		}
	}
}

// SymmetryNumbers returns that of each species of a crystal, in order of appearance. βA holds −ln s for each molecule.
func SymmetryNumbers(system physics.System) (numbers []int) {
	var species []string
	for _, shape := range system.Table().Shapes {
		if !slices.Contains(species, shape.Name) {
			species, numbers = append(species, shape.Name), append(numbers, len(shape.Copies()))
		}
	}
	return numbers
}
