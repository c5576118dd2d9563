package stability

import (
	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// SurfaceHeader has each crystal at its first state.
type SurfaceHeader struct {
	Crystals []stream.SystemHeader `json:"crystals"`
	// OwnEnergies says that G holds the user's lattice energies, and with them what the molecules' shapes cost.
	OwnEnergies bool `json:"own_energies,omitempty"`
	// Quantum says that G holds the correction for quantum nuclei.
	Quantum bool `json:"quantum,omitempty"`
	// Warnings are about every comparison of them.
	Warnings []string `json:"warnings,omitempty"`
	warning.Tags
	// Level is static or harmonic if nothing was sampled.
	Level string `json:"level,omitempty"`
	// Forms says what became of the crystals that are not whole.
	Forms []verdict.Form `json:"forms,omitempty"`
	// Calculator names the one whose energies G holds, as far as its Correction goes: static or harmonic. OwnEnergies is then set too.
	Calculator string `json:"calculator,omitempty"`
	Correction string `json:"correction,omitempty"`
}

// SurfaceRow is one crystal at one state, per molecule.
type SurfaceRow struct {
	Crystal     int      `col:"crystal" doc:"its number in the header, from 0"`
	Structure   string   `col:"structure" doc:"name of the crystal"`
	Temperature float64  `col:"temperature" unit:"K" doc:"of the state"`
	Pressure    float64  `col:"pressure" unit:"bar" doc:"of the state"`
	Gibbs       float64  `col:"gibbs" unit:"kJ/mol" doc:"G of the supercell"`
	GibbsError  float64  `col:"gibbs_error" unit:"kJ/mol" doc:"two standard deviations, with the error of the interpolation"`
	Size        float64  `col:"size_effect" unit:"kJ/mol" doc:"what an infinite crystal adds to gibbs"`
	SizeError   float64  `col:"size_effect_error" unit:"kJ/mol" doc:"what may remain of the size"`
	Volume      float64  `col:"volume" unit:"nm^3" doc:"per molecule"`
	Static      float64  `col:"static" unit:"kJ/mol" doc:"the part of G that is the energy of the static crystal"`
	Harmonic    float64  `col:"harmonic" unit:"kJ/mol" doc:"the part that is classical harmonic vibration of the infinite crystal"`
	Anharmonic  float64  `col:"anharmonic" unit:"kJ/mol" doc:"the rest, but for PV"`
	Quantum     float64  `col:"quantum_correction" unit:"kJ/mol" doc:"for quantum nuclei; gibbs includes it only if that was asked for"`
	Lattice     float64  `col:"lattice_energy" unit:"kJ/mol" doc:"the static energy less that of isolated molecules, or the user's"`
	Warnings    []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
	SurfaceHeat
	Steps
}

// FormRow says what became of one crystal.
type FormRow struct {
	Structure string   `col:"structure" doc:"name of the crystal"`
	Molecules int      `col:"molecules" doc:"in its supercell"`
	Outcome   string   `col:"outcome" doc:"whole; partial if its curve ends early or lacks a state; duplicate; or lost if it has no G at all"`
	States    int      `col:"states" doc:"sampled states that its G rests on; below the level full, pressures"`
	SameAs    string   `col:"same_as" doc:"the crystal that a duplicate relaxes to at every state, and that stands for both"`
	Reason    string   `col:"reason" doc:"why it is not whole"`
	Warnings  []string `col:"warnings" doc:"all that its rows have"`
	warning.Tags
}

// CheckRow is the interpolation at a state that was left out of it.
type CheckRow struct {
	Structure   string   `col:"structure" doc:"name of the crystal"`
	Temperature float64  `col:"temperature" unit:"K" doc:"of the state left out"`
	Pressure    float64  `col:"pressure" unit:"bar" doc:"of the state left out"`
	Along       string   `col:"along" doc:"where its two neighbours lie: temperature or pressure"`
	Miss        float64  `col:"miss" unit:"kJ/mol" doc:"G from those less the sampled one; with the state, the interpolation is about 16 times closer"`
	MissError   float64  `col:"miss_error" unit:"kJ/mol" doc:"two standard deviations"`
	Passed      bool     `col:"passed" doc:"whether noise and the width of the interval explain the miss"`
	Warnings    []string `col:"warnings" doc:"those of the state left out"`
	warning.Tags
}
