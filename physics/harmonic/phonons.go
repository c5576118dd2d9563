package harmonic

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Phonons is the infinite harmonic crystal of a calculator, at any temperature. Energies are in kJ/mol per molecule.
type Phonons struct {
	// Imaginary is the number of imaginary modes per molecule. Each counts by the size of its frequency, and adds 2 kB T to the error.
	Imaginary float64
	// Lowest is the least wavenumber, in 1/cm, of the waves that were looked at. It is negative for an imaginary mode.
	Lowest   float64
	Warnings warning.List

	vibration   estimate.Measure // β(A − U) at β = 1 mol/kJ
	modes       float64          // per molecule
	frequencies []float64        // of a cell of so many molecules
	molecules   float64
}

// Phonons takes the calculator's forces in each displaced structure. The force field's Hessian, with the difference of the two sets of force
// constants added, then goes the way of any other: the same coordinates, convention and extrapolation to the infinite crystal.
func (d *Displacements) Phonons(ctx context.Context, forces [][]geom.Vec, options Options) (*Phonons, error) {
	// The free energy is found with the first of these powers. What the second changes shows how much the range of the constants matters.
	const steep, gentle = 16, 8
	const light = 0.0299792458 // cm/ps
	if len(forces) != d.Len() || slices.ContainsFunc(forces, func(f []geom.Vec) bool { return len(f) != len(d.Reference.Positions) }) {
		return nil, fmt.Errorf("%s needs the forces on %d atoms in each of %d structures", d.primitive.Name, len(d.Reference.Positions), d.Len())
	}
	j := newJob(ctx, options)
	rows, err := d.difference(j, forces)
	if err != nil {
		return nil, err
	}
	j.correction = d.spread(rows, steep)
	limit, err := j.extrapolate(d.primitive, j.SizeError)
	if err != nil {
		return nil, err
	} else if limit.saddle != nil {
		return nil, fmt.Errorf("the force constants of %s give no finite free energy", d.primitive.Name)
	}
	// A long wave may be imaginary where those of the sample are not.
	sample := limit.sample
	if sample.unstable == nil && limit.largest.unstable != nil {
		sample = limit.largest
	}
	j.step("frequencies")
	squares, err := sample.squaredFrequencies(ctx, j.Parallel)
	if err != nil {
		return nil, err
	}
	p := &Phonons{Lowest: math.Inf(1), vibration: limit.vibration, molecules: sample.molecules(), modes: float64(sample.chart.Size()) / sample.molecules()}
	for _, square := range squares {
		omega := math.Sqrt(math.Abs(square))
		if p.frequencies, p.Lowest = append(p.frequencies, omega), min(p.Lowest, math.Copysign(omega, square)/(2*math.Pi*light)); square < 0 {
			p.Imaginary += 1 / p.molecules
		}
	}
	j.correction = d.spread(rows, gentle)
	other, err := j.vibrations(limit.largest.chart.System)
	if err != nil {
		return nil, err
	}
	ranged := 2 * (other.Classical(1) - limit.largest.Classical(1)) / other.molecules()
	if p.vibration.Error = floats.Norm([]float64{p.vibration.Error, ranged, 2 * p.Imaginary}, 2); p.Imaginary > 0 {
		p.Warnings = warning.New(warning.Imaginary, "the calculator's %s has %.2g imaginary modes per molecule, down to %.0fi cm⁻¹; each counts by its size, and is in the error. "+
			"The crystal may be a saddle in its space group, or the forces too noisy, or their supercell too small", d.primitive.Name, p.Imaginary, -p.Lowest).About(d.primitive.Name)
	}
	return p, nil
}

// Thermal is a calculator's harmonic crystal at one temperature, in kJ/mol per molecule.
type Thermal struct {
	// Classical is A − U of the infinite crystal.
	Classical estimate.Measure
	// Quantum is what quantum nuclei add to that. The others are what they add to the enthalpy and, per K, to the heat capacity.
	Quantum, QuantumEnthalpy, QuantumCapacity float64
}

// At returns the crystal at a temperature in K. Remaining is what the relaxation left to gain.
func (p *Phonons) At(temperature, remaining float64) (t Thermal) {
	// The vibrations are not stationary in the geometry. A dilation ε is worth B V ε²/2 in energy and about 25 ε in β(A − U), with B V near 900 kJ/mol.
	const perRootEnergy = 1.2
	beta := physics.Beta(temperature)
	t.Classical = estimate.Measure{Value: (p.vibration.Value + p.modes/2*math.Log(beta)) / beta, Error: math.Hypot(p.vibration.Error, perRootEnergy*math.Sqrt(remaining)) / beta}
	t.Quantum = quantumCorrection(p.frequencies, beta) / beta / p.molecules
	t.QuantumEnthalpy, t.QuantumCapacity = quantumHeat(p.frequencies, beta, p.molecules)
	return t
}

// absoluteLogDet is [hessian.logDet] with each curvature taken by its size.
func (h hessian) absoluteLogDet(j *job) (float64, error) {
	parts := make([]float64, len(h.chart.Waves))
	err := h.eachStar(j.ctx, j.Parallel, func(wave, count int) {
		logDet, _ := mat.LogDet(h.chart.Block(h.rows, wave, 1))
		parts[wave] = float64(count) * logDet
	})
	return floats.Sum(parts), err
}
