package harmonic

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Sampled is a crystal at a temperature and a pressure.
type Sampled struct {
	// System has the cell of that state, and Static is the same periodic cell relaxed at 0 K under that pressure.
	System, Static physics.System
	// Temperature is in K.
	Temperature float64
	// Frames are independent samples of System. Sixteen are enough, and at least two are needed.
	Frames [][]geom.Pose
}

// Corrections is what the choices of a simulation leave out of its free energy, in kJ/mol per molecule.
type Corrections struct {
	// Size is what an infinite crystal adds. It is NaN if the cell has no minimum near the sites.
	Size estimate.Measure
	// Cutoff is what Lennard-Jones without a cutoff adds, and StaticCutoff the same for the static crystal's energy.
	Cutoff       estimate.Measure
	StaticCutoff float64
	// Basin is the enthalpy of the minimum that the frames lie in, less that of the static crystal. It is no
	// correction, but near 0 only if the two are one structure. It is NaN if it could not be found.
	Basin float64
	// Warnings says so if they are not, or if the frames have left what a learned potential was fitted to.
	Warnings warning.List
}

// Correct finds the corrections of a sampled crystal. The options must have its Pressure. It gives up once ctx is cancelled.
func Correct(ctx context.Context, s Sampled, options Options) (Corrections, error) {
	if options.Pressure == nil || len(s.Frames) < 2 {
		return Corrections{}, errors.New("the corrections need a crystal whose cell was relaxed to a pressure, and at least two of its frames")
	}
	j, none := newJob(ctx, options), math.NaN()
	j.step("the cutoff")
	c := Corrections{Size: estimate.Measure{Value: none, Error: none}, Cutoff: s.cutoff(), StaticCutoff: staticCutoffCorrection(s.Static), Basin: none}
	if c.Warnings = learned.CheckFrames(s.System, s.Temperature, s.Frames); c.Warnings != nil {
		return c, nil
	}
	j.step("relaxing")
	minimum, err := crystal.Minimum(ctx, s.System, nil)
	held := err == nil && crystal.CheckResemblance(s.System, minimum) == nil
	if !held {
		minimum = s.System
	}
	cell, err := j.vibrations(minimum)
	if err == nil && held && cell.Stable {
		c.Size, err = j.thermalSize(cell, s.Temperature)
	}
	if err == nil {
		c.Basin, err = j.basin(s, cell)
	}
	if err != nil {
		c.Warnings = warning.New(warning.NoHarmonic, "it is not known whether %s keeps its static structure at %g K: %v", s.System.Name, s.Temperature, err)
	} else {
		c.Warnings = s.basinWarnings(c.Basin)
	}
	return c, ctx.Err()
}

// cutoff perturbs the frames to second order (Zwanzig, J. Chem. Phys. 22, 1420, 1954).
func (s Sampled) cutoff() estimate.Measure {
	const unconverged = 0.003 // kJ/mol
	mean, variance := stat.MeanVariance(cutoffCorrections(s.System, s.Frames), nil)
	second := physics.Beta(s.Temperature) * float64(s.System.Molecules()) * variance / 2
	return estimate.Measure{Value: mean - second, Error: math.Hypot(2*math.Sqrt(variance/float64(len(s.Frames))), math.Hypot(second, unconverged))}
}

// thermalSize is the size correction of the harmonic crystal in the cell at temperature, whose expansion has softened the long waves.
func (j *job) thermalSize(cell *Vibrations, temperature float64) (estimate.Measure, error) {
	beta, n := physics.Beta(temperature), cell.molecules()
	limit, err := j.extrapolate(cell.chart.System, phase.Remainder/2/n)
	if err != nil || limit.saddle != nil {
		return estimate.Measure{Value: math.NaN(), Error: math.NaN()}, err
	}
	return estimate.Measure{Value: limit.sizeCorrection(cell, beta) / beta, Error: math.Hypot(limit.vibration.Error, phase.Remainder/n) / beta}, nil
}

// basin returns the enthalpy of the minimum that the frames lie in, less the static crystal's. It quenches a few frames at fixed cell.
// What relaxing the cell would then gain is computed for the lattice sites, whose symmetry makes that cheap.
func (j *job) basin(s Sampled, sites *Vibrations) (float64, error) {
	const quenched, noise = 3, 0.05 // kJ/mol per molecule
	energies, err := j.quench(sites, s.Frames[max(0, len(s.Frames)-quenched):])
	if err != nil {
		return math.NaN(), err
	}
	j.step("relaxing")
	cold, err := crystal.Minimum(j.ctx, sites.chart.System, j.pressure())
	if err != nil {
		return math.NaN(), err
	}
	slices.Sort(energies)
	below := (energies[len(energies)/2] - sites.Energy) / sites.molecules()
	above := j.enthalpy(cold) - j.enthalpy(s.Static)
	// Heat may have restored a symmetry whose saddle the static crystal was followed down from.
	if above > noise && packing.Resembles(s.Static, cold) {
		var down descent
		if _, err := j.settle(cold, &down); err != nil {
			return math.NaN(), err
		}
		return above + min(below, -down.drop) + max(0, below), nil
	}
	return above + below, nil
}

func (s Sampled) basinWarnings(basin float64) warning.List {
	const apart = 0.5 // kJ/mol per molecule
	if math.Abs(basin) < apart {
		return nil
	}
	side := "above"
	if basin < 0 {
		side = "below"
	}
	return warning.New(warning.OtherBasin, "at %g K %s lies in another basin: its frames quench to %.2g kJ/mol %s its static minimum, so this model does not hold the structure given; "+
		"its G is that of the new one, and its anharmonic part, or a G with other lattice energies, is off by as much", s.Temperature, s.System.Name, math.Abs(basin), side)
}
