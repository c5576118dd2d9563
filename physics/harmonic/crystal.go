package harmonic

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Crystal is a periodic cell at a minimum of its energy.
type Crystal struct {
	// System is the relaxed crystal.
	System physics.System
	// Descent is how far it lies below the saddle on which its symmetry held it, in kJ/mol per molecule. As a rule it is 0.
	Descent float64
	// Warnings say whether it may have become another structure. They bear on all that is computed from System.
	Warnings warning.List

	options Options
	cell    *Vibrations // nil if it is too large
	large   error
}

// State is the static and the harmonic crystal at one temperature. Energies are in kJ/mol per molecule.
type State struct {
	// Temperature is in K, and Volume in nm³ per molecule.
	Temperature, Volume float64
	// Energy is U at the minimum. It leaves out OwnEnergy, which rigid molecules hold within themselves.
	Energy, OwnEnergy float64
	// LatticeEnergy is Energy less that of the isolated molecules, each flexible one at its nearest minimum.
	LatticeEnergy float64
	// Cutoff is what Lennard-Jones without a cutoff would add to each energy. None includes it.
	// ThermalCutoff is what it would add to the harmonic free energy beside that.
	Cutoff, ThermalCutoff float64
	// Stable is false if the periodic cell is a saddle.
	Stable bool
	// Harmonic is the classical Helmholtz free energy of the periodic cell, with Energy.
	Harmonic float64
	// Size is what the infinite crystal adds to that, and SizeError the error of its extrapolation.
	Size, SizeError float64
	// Quantum is what quantum nuclei add.
	Quantum float64
	// QuantumEnthalpy and QuantumCapacity, in kJ/mol/K, are what they add to the enthalpy and the heat capacity.
	QuantumEnthalpy, QuantumCapacity float64
}

// Relax takes a crystal to the nearest minimum in its space group and, if that is a saddle
// of the periodic cell, down from there to a minimum. It gives up once ctx is cancelled.
func Relax(ctx context.Context, given physics.System, options Options) (*Crystal, error) {
	if given.Field != nil {
		return nil, fmt.Errorf("%s is not a crystal", given.Name)
	}
	j, c := newJob(ctx, options), &Crystal{options: options}
	j.step("relaxing")
	var err error
	if c.System, err = crystal.Minimum(ctx, given, j.pressure()); err != nil {
		return nil, err
	}
	var down descent
	c.cell, err = j.settle(c.System, &down)
	if _, large := errors.AsType[tooLarge](err); large {
		c.large = err
	} else if err != nil {
		return nil, err
	} else {
		c.System, c.Descent = c.cell.chart.System, down.drop
	}
	c.Warnings = down.warnings(given.Name).With(changed(given, c.System), learned.CheckFrames(c.System, 0, [][]geom.Pose{c.System.Lattice()}))
	return c, nil
}

func changed(before, after physics.System) warning.List {
	if err := crystal.CheckResemblance(before, after); err != nil {
		return warning.Of(warning.StructureChanged, err.Error())
	}
	return nil
}

// negligible, in kJ/mol per molecule, is too little to change a ranking of harmonic crystals.
const negligible = 0.1

// warnings reports a descent from a saddle that went so far that the minimum may be another structure.
func (d descent) warnings(name string) warning.List {
	const deep = 2 // kJ/mol per molecule, the gap between most polymorphs
	why := "that is as much as most polymorphs differ by"
	if d.spread > negligible {
		why = fmt.Sprintf("other ways down end up to %.2g kJ/mol higher", d.spread)
	} else if d.drop <= deep {
		return nil
	}
	return warning.New(warning.StructureChanged, "this force field does not hold the symmetry of %s, which goes on from a minimum %.2g kJ/mol lower; "+
		"%s, so it may have become another structure", name, d.drop, why)
}

// Static returns the state at 0 K, in which all that needs the vibrations is NaN.
func (c *Crystal) Static() (State, warning.List) {
	none, n := math.NaN(), float64(c.System.Molecules())
	s := State{
		Volume: c.System.Cell.Volume() / n, OwnEnergy: ownEnergy(c.System), Cutoff: staticCutoffCorrection(c.System),
		Harmonic: none, Size: none, SizeError: none, Quantum: none, QuantumEnthalpy: none, QuantumCapacity: none,
	}
	if c.cell == nil {
		s.Energy = enthalpy(c.System, 0)
	} else {
		s.Energy, s.Stable = c.cell.Energy/n, c.cell.Stable
	}
	alone, err := isolated(c.System)
	if s.LatticeEnergy = s.Energy - alone; err != nil {
		return s, warning.Of(warning.RelaxationFailed, err.Error())
	}
	return s, nil
}

// At returns the state at each temperature, in K, with the warnings that bear on those alone. Its only error is that of a cancelled ctx.
func (c *Crystal) At(ctx context.Context, temperatures ...float64) (states []State, _ warning.List, _ error) {
	static, warnings := c.Static()
	for _, temperature := range temperatures {
		static.Temperature = temperature
		states = append(states, static)
	}
	if c.cell == nil {
		return states, warnings.With(warning.New(warning.NoHarmonic, "%s has no harmonic free energy: %v", c.System.Name, c.large)), nil
	}
	j := newJob(ctx, c.options)
	// A wave that is too long for the periodic cell may still lead down.
	var down descent
	bottom, limit, err := j.unbounded(c.System, &down)
	var frequencies []float64
	var cutoff float64
	if err == nil && c.System.Interactions.Learned.IsZero() {
		cutoff, err = j.thermalCutoffCorrection(limit.sample)
	}
	if err == nil {
		j.step("frequencies")
		frequencies, err = limit.sample.frequencies(ctx, j.Parallel)
	}
	if err != nil {
		return states, warnings.With(warning.New(warning.NoHarmonic, "%s has no harmonic free energy: %v", c.System.Name, err)), ctx.Err()
	}
	for i := range states {
		s, beta := &states[i], physics.Beta(temperatures[i])
		s.Harmonic = s.Energy + c.cell.Classical(beta)/beta/c.cell.molecules()
		s.Size, s.ThermalCutoff = limit.sizeCorrection(c.cell, beta)/beta-down.drop, cutoff/beta
		s.SizeError = math.Hypot(limit.vibration.Error/beta, down.drop) + 0*s.Size
		s.Quantum = quantumCorrection(frequencies, beta) / beta / limit.sample.molecules()
		s.QuantumEnthalpy, s.QuantumCapacity = quantumHeat(frequencies, beta, limit.sample.molecules())
	}
	if c.System.Interactions.Tail == forcefield.OpenMMTail {
		warnings = warnings.With(warning.New(warning.Cutoff, "the size correction leaves out that the tail openmm depends on the size too; use tail: standard"))
	}
	if down.drop > negligible {
		warnings = warnings.With(warning.New(warning.Saddle, "the static lattice of %s is unstable along a wave too long for its cell of %d molecules, and falls by %.2g kJ/mol along it; "+
			"the infinite crystal's harmonic free energy is that of the lower structure, with the fall in its error", bottom.Name, c.System.Molecules(), down.drop))
	}
	return states, warnings.With(limit.warnings(bottom.Name, c.cell.Stable)), nil
}

// warnings reports a saddle from which no minimum was found.
func (limit infinite) warnings(name string, stable bool) warning.List {
	switch {
	case !stable || math.IsNaN(limit.vibration.Value):
		return warning.New(warning.Saddle, "the static lattice of %s is a saddle too flat to follow down, so it has no harmonic free energy; it may still be stable at temperature", name)
	case limit.saddle != nil:
		return warning.New(warning.Saddle, "in a cell of %.0f molecules the static lattice of %s is a saddle, along a wave too long or too flat to follow down; "+
			"its harmonic free energy is extrapolated from smaller cells", limit.saddle.molecules(), name)
	}
	return nil
}

// Infinite is a crystal without bounds at a minimum of its energy. Energies are in kJ/mol per molecule.
type Infinite struct {
	// System is its primitive cell.
	System physics.System
	// Enthalpy is U + PV, with what rigid molecules hold within themselves.
	Enthalpy float64
	// Vibration is the harmonic β(A − U) per molecule at β = 1 mol/kJ. It is NaN at a saddle that no way leads down from.
	Vibration float64
	// Warnings are the reasons not to trust these.
	Warnings warning.List
}

// RelaxInfinite is [Relax] for a crystal without a periodic cell of its own, which follows a saddle down into whatever supercell that needs.
func RelaxInfinite(ctx context.Context, given physics.System, options Options) (c Infinite, err error) {
	j, primitive := newJob(ctx, options), func(s physics.System) physics.System { return crystal.Primitive(s, symmetry.Search(s)) }
	given = primitive(given)
	if c.System, err = crystal.Minimum(ctx, given, j.pressure()); err != nil {
		return c, err
	}
	if err := crystal.Of(c.System).CheckDensity(); err != nil {
		return c, err
	}
	var down descent
	bottom, limit, err := j.unbounded(primitive(c.System), &down)
	if err != nil {
		return c, err
	}
	warnings := changed(given, c.System).With(down.warnings(given.Name), limit.warnings(given.Name, true))
	return Infinite{bottom, j.enthalpy(bottom) + ownEnergy(bottom), limit.vibration.Value, warnings}, nil
}

// Isolated returns the energy per molecule when each is alone, a flexible one at its nearest minimum.
func (c Infinite) Isolated() (float64, error) {
	flexible, err := isolated(c.System)
	return ownEnergy(c.System) + flexible, err
}
