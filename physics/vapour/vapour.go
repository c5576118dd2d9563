// Package vapour gives the free energy of an isolated molecule, with all its conformers, and from it a crystal's sublimation pressure.
//
// Energies are in kJ/mol per molecule, and errors are two standard deviations. Read annealing.go for the method, and conformers.go for where it starts.
package vapour

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// thermalLength is Λ of every absolute free energy, in nm.
const thermalLength = 0.1

// Options say which free energies are wanted, and how well.
type Options struct {
	// Temperatures are in K.
	Temperatures []float64
	// Error is in kB T, and so is the relative error of a pressure. Zero means 0.1.
	Error float64
	Seed  uint64
	// Parallel, unless it is nil, shares out the work, which changes no result.
	Parallel func(n int, body func(worker, i int))
	// Progress, unless it is nil, hears of the energies evaluated so far, and of how many will be.
	Progress func(done, total int)
}

// State is a gas at one temperature.
type State struct {
	Temperature float64
	// Free is the molecule's free energy without its translation, and Energy its mean potential energy. A flexible molecule's Free has the
	// convention of a crystal's. A rigid one's is its own energy plus kB T ln s, both of which the crystal's G must be given too.
	Free, Energy estimate.Measure
}

// Gas is the isolated molecules of one compound, at each temperature that was asked for.
type Gas struct {
	States   []State
	Warnings warning.List
}

// Pressure returns that of the ideal gas over a crystal, in Pa: kB T Λ⁻³ exp(βG − βa).
func (s State) Pressure(gibbs estimate.Measure) estimate.Measure {
	const pascals = 1e5 / physics.Bar
	beta := physics.Beta(s.Temperature)
	p := pascals / beta / (thermalLength * thermalLength * thermalLength) * math.Exp(beta*(gibbs.Value-s.Free.Value))
	return estimate.Measure{Value: p, Error: p * beta * math.Hypot(gibbs.Error, s.Free.Error)}
}

// Gibbs is the inverse of Pressure: the chemical potential of the gas at a pressure in Pa.
func (s State) Gibbs(pressure float64) float64 {
	return s.Free.Value + math.Log(pressure/s.Pressure(s.Free).Value)/physics.Beta(s.Temperature)
}

// Sublimation returns the enthalpy that takes a molecule from a crystal with the given one into the gas.
func (s State) Sublimation(enthalpy estimate.Measure) estimate.Measure {
	return estimate.Measure{Value: s.Energy.Value + physics.Boltzmann*s.Temperature - enthalpy.Value, Error: math.Hypot(s.Energy.Error, enthalpy.Error)}
}

// Over returns the gas over each of some crystals of one compound. That over a racemate holds both hands, and so has twice the pressure of one.
// The conformers of a rigid molecule are those that the crystals hold, and their mirror images.
func Over(ctx context.Context, crystals []physics.System, o Options) ([]Gas, error) {
	var shapes []molecule.Model
	for _, c := range crystals {
		shapes = append(shapes, c.Table().Shapes...)
	}
	for _, shape := range shapes {
		if !crystal.SameSpecies(shape, shapes[0]) || crystal.CheckIsomers(fragments(shape), fragments(shapes[0])) != nil {
			return nil, errors.New("the crystals hold several compounds")
		}
	}
	var one Gas
	if !shapes[0].Flexible() {
		one = rigid(shapes, o.Temperatures)
	} else if gas, err := Isolated(ctx, shapes[0], o); err != nil {
		return nil, err
	} else {
		one = gas
	}
	var all []Gas
	for _, c := range crystals {
		gas := Gas{slices.Clone(one.States), one.Warnings}
		if _, both := fragments(c.Table().Shapes...).Hands(); both {
			for i, s := range gas.States {
				gas.States[i].Free.Value -= physics.Boltzmann * s.Temperature * math.Ln2
			}
		}
		all = append(all, gas)
	}
	return all, nil
}

func fragments(shapes ...molecule.Model) (all crystal.Fragments) {
	for _, shape := range shapes {
		all = append(all, crystal.Molecules(physics.System{Molecule: shape, Sites: []geom.Pose{{Orientation: geom.NoTurn()}}})...)
	}
	return all
}

// rigid sums over the distinct shapes. One that differs from its mirror image counts twice, unless that is the other enantiomer.
func rigid(shapes []molecule.Model, temperatures []float64) (gas Gas) {
	var distinct []molecule.Model
	var weights []float64
	for _, shape := range shapes {
		// Shapes from a file differ by their noise, and their energies are not known.
		if slices.ContainsFunc(distinct, func(known molecule.Model) bool {
			return shape.Geometry == molecule.FromFile || len(known.Onto(shape)) > 0
		}) {
			continue
		}
		weight := 1 / float64(len(shape.Copies()))
		if chiral, _ := fragments(shape).Hands(); !chiral && shape.Angles() == 3 && shape.Geometry != molecule.FromFile && len(shape.PointGroup()) == len(shape.Copies()) {
			weight *= 2
		}
		distinct, weights = append(distinct, shape), append(weights, weight)
	}
	lowest := slices.MinFunc(distinct, func(a, b molecule.Model) int { return cmp.Compare(a.Energy, b.Energy) }).Energy
	for _, t := range temperatures {
		var sum, energy float64
		for k, shape := range distinct {
			share := weights[k] * math.Exp(physics.Beta(t)*(lowest-shape.Energy))
			sum, energy = sum+share, energy+share*shape.Energy
		}
		gas.States = append(gas.States, State{t, estimate.Measure{Value: lowest - math.Log(sum)/physics.Beta(t)}, estimate.Measure{Value: energy / sum}})
	}
	return gas
}

// Isolated returns the gas of one enantiomer of a flexible molecule, with no cutoff. It covers every conformer, and one labelling of the atoms.
func Isolated(ctx context.Context, shape molecule.Model, o Options) (Gas, error) {
	if !shape.Flexible() || len(o.Temperatures) == 0 || !(slices.Min(o.Temperatures) > 0) {
		return Gas{}, errors.New("an isolated molecule must be flexible, and needs temperatures above zero")
	}
	if o.Error = cmp.Or(o.Error, 0.1); o.Parallel == nil {
		o.Parallel = func(n int, body func(worker, i int)) {
			for i := range n {
				body(0, i)
			}
		}
	}
	labellings, err := fragments(shape)[0].Labellings()
	if err != nil {
		return Gas{}, fmt.Errorf("the conformers of %s cannot be counted: %w", shape.Name, err)
	}
	r, err := newReference(ctx, shape, labellings, slices.Max(o.Temperatures), o.Seed)
	if err != nil {
		return Gas{}, err
	}
	gas, err := r.anneal(ctx, o)
	for i, s := range gas.States {
		gas.States[i].Free.Value += physics.Boltzmann * s.Temperature * (math.Log(labellings.Count) + 3*float64(len(shape.Sites)-1)*math.Log(thermalLength))
	}
	return gas, err
}
