package calculator

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Relaxation says how a crystal is relaxed.
type Relaxation struct {
	// Pressure is in bar.
	Pressure float64
	// Tolerance is the energy that may be left to gain, in kJ/mol per molecule. A smaller one makes the same calls, and then more.
	Tolerance float64
	// MaxCalls, once reached, end the search with a warning. Zero means 300.
	MaxCalls int
	// Progress, unless it is nil, is told before each call how many were made, and how many are expected in all.
	Progress func(done, total int)
}

// Minimum is a crystal that a calculator has relaxed. Energies are in kJ/mol per molecule.
type Minimum struct {
	// System is its primitive cell, with flexible molecules. Its force field is the model's, whose minimum it is not.
	System physics.System
	// Energy is the calculator's, without PV. Remaining is what is thought left to gain.
	Energy, Remaining float64
	Calls             int
	Warnings          warning.List
	// Path holds each call, with the atoms of System.
	Path []Step
}

// Step is a structure with its answer.
type Step struct {
	Structure
	Result
}

// start is a primitive cell as a relaxation begins with it.
type start struct {
	system     physics.System
	operations []physics.Operation
	layout     atoms.Layout
	group      atoms.Group
}

func newStart(given physics.System) (s start, err error) {
	if given.Field != nil {
		return s, fmt.Errorf("%s is not a crystal", given.Name)
	}
	primitive, operations := atoms.Primitive(given)
	if primitive, err = Flexible(primitive); err != nil {
		return s, err
	}
	s.layout, s.group = atoms.LayoutOf(primitive.Table()), atoms.GroupOf(primitive, operations)
	s.system = WithNuclearHydrogens(primitive)
	for _, op := range operations {
		s.operations = append(s.operations, physics.Operation(op))
	}
	return s, nil
}

// Relax takes the molecules and the cell of a crystal to the calculator's nearest minimum of E + PV, in the structure's space group.
// The steps are taken in the molecules' own coordinates, and preconditioned by the crystal's force field.
func Relax(ctx context.Context, c Calculator, given physics.System, how Relaxation) (Minimum, error) {
	s, err := newStart(given)
	if err != nil {
		return Minimum{}, err
	}
	n, most, calls := float64(s.system.Molecules()), cmp.Or(how.MaxCalls, 300), 0
	var path []Step
	found, err := s.relax(ctx, how, most, func(reference, structure Structure, gain float64) ([]Result, error) {
		if calls++; how.Progress != nil {
			how.Progress(calls-1, min(most, calls+callsToGain(gain/n, how.Tolerance)))
		}
		results, err := withStress(ctx, c, reference, structure)
		if err == nil {
			path = append(path, Step{structure, results[0]})
		}
		return results, err
	})
	if err != nil {
		return Minimum{}, err
	}
	m := Minimum{System: found.System, Energy: found.Energy / n, Remaining: found.Gain / n, Calls: found.Calls, Path: path}
	if m.Calls >= most && m.Remaining > how.Tolerance {
		m.Warnings = warning.New(warning.CallLimit, "the relaxation of %s ended at its limit of %d calls, with about %.2g kJ/mol left to gain, which is in its error; allow more calls",
			given.Name, most, m.Remaining)
	}
	if err := crystal.CheckResemblance(s.system, m.System); err != nil {
		m.Warnings = m.Warnings.With(warning.New(warning.StructureChanged, "with the calculator, %v", err))
	}
	m.Warnings = m.Warnings.With(s.changedBonds(m.System)).About(given.Name)
	return m, nil
}

// relax asks for each structure with the first of all as its reference.
func (s start) relax(ctx context.Context, how Relaxation, most int, ask func(reference, structure Structure, gain float64) ([]Result, error)) (physics.CostlyMinimum, error) {
	var reference Structure
	energy := physics.Costly{Tolerance: how.Tolerance * float64(s.system.Molecules()), MostCalls: most}
	energy.Evaluate = func(cell geom.Cell, frame []geom.Pose, wrenches []geom.Wrench, virial *geom.Mat, gain float64) (float64, error) {
		structure := Structure{s.layout.Elements, s.group.Symmetrise(cell, s.layout.Positions(frame)), cell}
		if reference.Positions == nil {
			reference = structure
		}
		results, err := ask(reference, structure, gain)
		if err != nil {
			return 0, err
		}
		clear(wrenches)
		within := s.layout.AddForces(wrenches, frame, withoutDrift(s.group.Average(cell, results[0].Forces)))
		*virial = results[0].Stress.Scale(-cell.Volume()).Add(within.Scale(-1))
		return results[0].Energy, nil
	}
	return s.system.MinimumOf(ctx, energy, physics.Relaxation{Pressure: new(how.Pressure * physics.Bar), Symmetry: s.operations})
}

// withoutDrift takes off the net force that a grid leaves.
func withoutDrift(forces []geom.Vec) []geom.Vec {
	var mean geom.Vec
	for _, force := range forces {
		mean = mean.Add(force.Scale(1 / float64(len(forces))))
	}
	for a := range forces {
		forces[a] = forces[a].Sub(mean)
	}
	return forces
}

// ExpectedCalls returns about how many a relaxation of an experimental structure needs, for a tolerance in kJ/mol per molecule.
func ExpectedCalls(tolerance float64) int { return 1 + callsToGain(math.Inf(1), tolerance) }

// callsToGain takes each call to halve what is left to gain.
func callsToGain(gain, tolerance float64) int {
	const first = 20 // kJ/mol per molecule
	return int(math.Ceil(math.Log2(max(1, min(gain, first)/max(tolerance, 1e-9)))))
}

// changedBonds compares the molecules that covalent radii find before and after.
func (s start) changedBonds(after physics.System) warning.List {
	census := func(system physics.System) (found crystal.Fragments, bonds []string) {
		all := make([]crystal.Atom, len(s.layout.Elements))
		for a, position := range s.layout.Positions(system.Lattice()) {
			all[a] = crystal.Atom{Element: s.layout.Elements[a], Position: position}
		}
		found, _ = crystal.Census(system.Cell, all) // an endless chain gives none
		for _, f := range found {
			for a, bonded := range f.Neighbours {
				var around []string
				for _, b := range bonded {
					around = append(around, f.Atoms[b].Element)
				}
				slices.Sort(around)
				bonds = append(bonds, fmt.Sprint(f.Formula(), f.Atoms[a].Element, around))
			}
		}
		slices.Sort(bonds)
		return found, bonds
	}
	before, bondsBefore := census(s.system)
	now, bondsNow := census(after)
	what := brokenBond(after)
	switch {
	case slices.Equal(bondsBefore, bondsNow) && what == "":
		return nil
	case now != nil && now.String() != before.String():
		what += fmt.Sprintf(", and the cell holds %s where it held %s", now, before)
	}
	return warning.New(warning.BondsChanged, "the calculator has moved a proton or changed a bond in %s%s; its energy is that of the new structure, which the force field does not describe", after.Name, what)
}

// brokenBond names the first of the model's bonds that has grown by a quarter, after a colon.
func brokenBond(system physics.System) string {
	for _, shape := range system.Table().Shapes {
		if !shape.Flexible() {
			continue
		}
		for _, bond := range shape.Terms.Bonds {
			a, b := shape.Sites[bond.Atoms[0]], shape.Sites[bond.Atoms[1]]
			if length := a.Position.Sub(b.Position).Norm(); length > 1.25*bond.Length {
				return fmt.Sprintf(": %s–%s of %s is now %.2f Å long", a.Name, b.Name, shape.Name, 10*length)
			}
		}
	}
	return ""
}
