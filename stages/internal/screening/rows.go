package screening

import "github.com/rigidflow/rigidflow/physics/warning"

// HarmonicRow is the static and the harmonic crystal at one temperature, per molecule.
type HarmonicRow struct {
	Structure     string   `col:"structure" doc:"the crystal's name"`
	Molecules     int      `col:"molecules" doc:"in the periodic cell"`
	Temperature   float64  `col:"temperature" unit:"K" doc:"of the free energies"`
	Pressure      float64  `col:"pressure" unit:"bar" doc:"to which the cell was relaxed, here or upstream; empty if it was not"`
	Volume        float64  `col:"volume" unit:"nm^3" doc:"per molecule"`
	Energy        float64  `col:"energy" unit:"kJ/mol" doc:"potential energy per molecule at the minimum"`
	OwnEnergy     float64  `col:"own_energy" unit:"kJ/mol" doc:"what rigid molecules from a force-field file hold within themselves, per molecule; no other column includes it"`
	LatticeEnergy float64  `col:"lattice_energy" unit:"kJ/mol" doc:"the energy less that of the isolated molecules, each flexible one relaxed to its nearest minimum"`
	Descent       float64  `col:"descent" unit:"kJ/mol" doc:"how much lower the crystal is than the saddle on which the symmetry that was given held it; usually 0"`
	Stable        bool     `col:"stable" doc:"false if this periodic cell is at a saddle too flat to follow down, which has no harmonic free energy"`
	Harmonic      float64  `col:"harmonic" unit:"kJ/mol" doc:"classical harmonic Helmholtz free energy per molecule of this periodic cell, with the energy"`
	Size          float64  `col:"size_correction" unit:"kJ/mol" doc:"add it to a free energy of this periodic cell for that of the infinite crystal; it holds what that gains along an unstable wave too long for this cell"`
	SizeError     float64  `col:"size_error" unit:"kJ/mol" doc:"of the extrapolation, within the harmonic approximation"`
	Quantum       float64  `col:"quantum_correction" unit:"kJ/mol" doc:"add it to a classical free energy for quantum nuclei, to harmonic order"`
	Warnings      []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	Cutoff        float64  `col:"cutoff_correction" unit:"kJ/mol" optional:"true" doc:"add it to an energy for Lennard-Jones without a cutoff; no other column includes it"`
	warning.Tags
	QuantumEnthalpy float64 `col:"quantum_enthalpy" unit:"kJ/mol" optional:"true" doc:"what quantum nuclei add to the enthalpy"`
	QuantumCapacity float64 `col:"quantum_heat_capacity" unit:"J/mol/K" optional:"true" doc:"and to the heat capacity"`
	ThermalCutoff   float64 `col:"thermal_cutoff_correction" unit:"kJ/mol" optional:"true" doc:"add it to harmonic, beside cutoff_correction, for the vibrations without a cutoff"`
}

// The levels that a candidate can reach, from the lowest.
const (
	Unread      = "unread"      // it did not become a crystal of the model's molecules
	Unrelaxed   = "built"       // its cell found no minimum
	Static      = "relaxed"     // it has a lattice energy, but no harmonic free energy
	Harmonic    = "harmonic"    // it has both
	Shortlisted = "shortlisted" // it is passed on
)

// CandidateRow says how far one candidate came, and why no further. Energies are per molecule.
type CandidateRow struct {
	Structure     string   `col:"structure" doc:"the file's name without its extension, and -2, -3, … for its later structures"`
	Level         string   `col:"level" doc:"the last that it reached: unread, built, relaxed, harmonic or shortlisted"`
	Reason        string   `col:"reason" doc:"why it went no further"`
	Place         int      `col:"place" doc:"the rank on the shortlist, from 1; 0 if it is not on it"`
	SameAs        string   `col:"same_as" doc:"the candidate that relaxes to the same structure, and stands for both"`
	Molecules     int      `col:"molecules" doc:"in the relaxed primitive cell"`
	Density       float64  `col:"density" unit:"g/cm^3" doc:"of the static crystal, at the first pressure"`
	LatticeEnergy float64  `col:"lattice_energy" unit:"kJ/mol" doc:"at the first pressure, from the lowest isolated molecules that any candidate relaxes to"`
	Enthalpy      float64  `col:"delta_h" unit:"kJ/mol" doc:"static U + PV above the lowest candidate's, at the pressure where that is least; empty for a duplicate"`
	Gibbs         float64  `col:"delta_g" unit:"kJ/mol" doc:"harmonic G of the infinite crystal above the lowest candidate's, at the temperature and pressure where that is least; empty for a duplicate or a saddle"`
	Warnings      []string `col:"warnings" doc:"reasons not to trust the row"`
	warning.Tags
}
