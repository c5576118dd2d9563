package reaction

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/elastic"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/vapour"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// WaterOptions say which chemical potentials of water are wanted.
type WaterOptions struct {
	// Temperatures are in K.
	Temperatures []float64
	// Interactions are those of the hydrates, and CorrectCutoff says whether their G has what the cutoff leaves out.
	Interactions  forcefield.Settings
	CorrectCutoff bool
	// Sampled says whether their G is. Otherwise the ice is harmonic, or with Static has no vibrations.
	Sampled, Static bool
	Seed            uint64
	Parallel        modes.Parallel
}

// Water is the chemical potential of liquid water at 1 bar and one temperature, with the molecule's own energy and symmetry number in it.
type Water struct {
	Temperature float64
	// Liquid is anchored on Ice, which is G of the model's ice Ih. Its error leaves out the model.
	Liquid estimate.Measure
	Ice    float64
	// Quantum is the ice's harmonic correction for quantum nuclei, which neither includes.
	Quantum float64
	// ByVapour is anchored on the model's ideal gas in its place. A model that fits the condensed phases is a poor gas, so this is only a second opinion.
	ByVapour float64
}

// The range of temperatures, in K, in which the measured vapour pressures can be used.
const coldestWater, hottestWater = 110, 380

// icePressure and liquidPressure are measured vapour pressures in Pa (Murphy and Koop, Q. J. R. Meteorol. Soc. 131, 1539, 2005).
func icePressure(t float64) float64 {
	return math.Exp(9.550426 - 5723.265/t + 3.53068*math.Log(t) - 0.00728332*t)
}

func liquidPressure(t float64) float64 {
	return math.Exp(54.842763 - 6763.22/t - 4.210*math.Log(t) + 0.000367*t + math.Tanh(0.0415*(t-218.8))*(53.878-1331.22/t-9.44523*math.Log(t)+0.014025*t))
}

// Anchor gives liquid water the G of the model's ice Ih, with Pauling's entropy, plus the measured difference between liquid and ice.
// Some models' ice melts far below 273 K, so it is sampled cold. It is carried to each temperature as a harmonic crystal, and what
// expansion and anharmonicity add to that grows as T², their leading order. Where no liquid has been measured, the values are NaN.
func Anchor(ctx context.Context, model molecule.Model, o WaterOptions) (all []Water, warnings warning.List, _ error) {
	const (
		arrangements, molecules = 4, 64
		sampledAt               = 100.0 // K
		higherOrders            = 0.25  // of the anharmonic part, at 300 K
	)
	unit, err := crystal.Builtin(crystal.DisorderedIce, model)
	if err == nil {
		unit, err = unit.Roundest(molecules)
	}
	if err != nil {
		return nil, nil, err
	}
	var first *harmonic.Crystal
	var energies []float64
	for k := range arrangements {
		ice, err := unit.Rearranged(uint64(k + 1))
		var relaxed physics.System
		if err == nil && k == 0 { // the others differ from it in little but their energy
			if first, err = harmonic.Relax(ctx, ice.System(o.Interactions), harmonic.Options{Pressure: new(1.0), SizeError: 0.05, Parallel: o.Parallel}); err == nil {
				relaxed, warnings = first.System, first.Warnings
			}
		} else if err == nil {
			relaxed, err = crystal.Minimum(ctx, ice.System(o.Interactions), new(physics.Bar))
		}
		if err != nil {
			return nil, nil, fmt.Errorf("ice Ih of %s: %w", model.Name, err)
		}
		energy := []float64{0}
		relaxed.NewEvaluator().Evaluate([][]geom.Pose{relaxed.Lattice()}, energy, nil)
		energies = append(energies, energy[0]/float64(relaxed.Molecules()))
	}
	states, more, err := harmonicStates(ctx, first, append([]float64{sampledAt}, o.Temperatures...), o.Static)
	if err != nil {
		return nil, nil, err
	}
	var anharmonic estimate.Measure
	if warnings = warnings.With(more); o.Sampled {
		if anharmonic, more, err = anharmonicPart(ctx, first.System, states[0], o); err != nil {
			return nil, nil, fmt.Errorf("ice Ih of %s: %w", model.Name, err)
		}
		warnings = warnings.With(more)
	}
	gas, err := vapour.Over(ctx, []physics.System{first.System}, vapour.Options{Temperatures: o.Temperatures, Seed: o.Seed, Parallel: o.Parallel})
	if err != nil {
		return nil, nil, err
	}
	energy, spread := stat.MeanStdDev(energies, nil)
	own := phase.ConformersOf(first.System.Table())
	for i, s := range states[1:] {
		t, kT, growth := s.Temperature, physics.Boltzmann*s.Temperature, s.Temperature*s.Temperature/(sampledAt*sampledAt)
		w := Water{Temperature: t, Ice: energy + own.Energy + physics.Bar*s.Volume, Quantum: s.Quantum, ByVapour: gas[0].States[i].Gibbs(liquidPressure(t))}
		if w.Liquid.Error = 3.3 * spread / math.Sqrt(arrangements); !o.Static { // Student's t
			w.Ice += s.Harmonic + s.Size - s.Energy + growth*anharmonic.Value + kT*(own.LogSymmetry-crystal.PaulingEntropy)
			w.Liquid.Error = math.Hypot(math.Hypot(w.Liquid.Error, s.SizeError), growth*math.Hypot(anharmonic.Error, higherOrders*anharmonic.Value*(t-sampledAt)/200))
		}
		if o.CorrectCutoff {
			w.Ice += s.Cutoff
		}
		if w.Liquid.Value = w.Ice + kT*math.Log(liquidPressure(t)/icePressure(t)); t < coldestWater || t > hottestWater {
			w.Liquid.Value, w.ByVapour = math.NaN(), math.NaN()
		}
		all = append(all, w)
	}
	return all, warnings.With(gas[0].Warnings), nil
}

func harmonicStates(ctx context.Context, ice *harmonic.Crystal, temperatures []float64, static bool) (states []harmonic.State, _ warning.List, _ error) {
	if !static {
		return ice.At(ctx, temperatures...)
	}
	state, warnings := ice.Static()
	for _, state.Temperature = range temperatures {
		states = append(states, state)
	}
	return states, warnings, nil
}

// anharmonicPart returns G of the sampled ice, in its cell at 1 bar, less that of the static one with its harmonic vibrations.
func anharmonicPart(ctx context.Context, ice physics.System, static harmonic.State, o WaterOptions) (estimate.Measure, warning.List, error) {
	step := dynamics.LongestTimestep(ice.Table())
	cell, err := elastic.FindCell(ctx, ice, elastic.Settings{
		Temperature: static.Temperature, Pressure: physics.Bar, Timestep: step, Frames: 320, Stride: 10, Tolerance: 0.002, Rounds: 20, Barostat: true, Seed: o.Seed,
	})
	if err != nil {
		return estimate.Measure{}, nil, err
	}
	result, err := absolute.FreeEnergy(ctx, cell.System, absolute.Options{Temperature: static.Temperature, Error: 0.01, Quick: true, Seed: o.Seed, Parallel: o.Parallel})
	kT, expansion := physics.Boltzmann*static.Temperature, cell.System.Cell.Volume()/float64(ice.Molecules())-static.Volume
	return estimate.Measure{Value: kT*result.Free.Value + physics.Bar*expansion - static.Harmonic, Error: kT * result.Free.Error}, cell.Warnings.With(result.Warnings), err
}

// At returns the chemical potential at a pressure in bar and a relative humidity in per cent, which is a hundred times the activity.
func At(liquid float64, state phase.State, humidity float64) float64 {
	const volume = 0.0300 // nm³, of a molecule in the liquid
	return liquid + physics.Bar*(state.Pressure-1)*volume + physics.Boltzmann*state.Temperature*math.Log(humidity/100)
}

// Humidity returns the one, in per cent, at which a reaction that takes up so much water is at equilibrium. Its free energy is that from the liquid.
func Humidity(gibbs estimate.Measure, water, temperature float64) estimate.Measure {
	beta := physics.Beta(temperature) / water
	humidity := 100 * math.Exp(beta*gibbs.Value)
	return estimate.Measure{Value: humidity, Error: humidity * beta * gibbs.Error}
}
