package stream

import "github.com/rigidflow/rigidflow/physics/warning"

// StructureRow is the crystal that was computed at one state, in the cell and setting of its file.
type StructureRow struct {
	Structure    string     `col:"structure" doc:"name of the crystal"`
	Temperature  float64    `col:"temperature" unit:"K" doc:"of the state; 0 for a static crystal"`
	Pressure     float64    `col:"pressure" unit:"bar" doc:"of the state"`
	SpaceGroup   string     `col:"space_group" doc:"of the mean structure, as its Hermann-Mauguin symbol"`
	InputGroup   string     `col:"input_space_group" doc:"of the atoms in the input file, to 0.0015 nm, whatever group that names"`
	Lengths      [3]float64 `col:"lengths" unit:"nm" doc:"a, b, c"`
	Angles       [3]float64 `col:"angles" unit:"degree" doc:"α, β, γ"`
	LengthChange [3]float64 `col:"length_changes" unit:"%" doc:"of a, b and c from the input's"`
	AngleChange  [3]float64 `col:"angle_changes" unit:"degree" doc:"of α, β and γ from the input's"`
	Density      float64    `col:"density" unit:"g/cm^3" doc:"with the model's masses"`
	RMSD         float64    `col:"rmsd" unit:"nm" doc:"of a cluster of molecules from the input's, without hydrogens"`
	File         string     `col:"file" doc:"its CIF, relative to the run folder; empty if there is none"`
	Calculator   string     `col:"calculator" doc:"the one whose minimum this is; empty for a crystal of the force field"`
	Warnings     []string   `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

// VapourRow is the ideal gas over one crystal at one temperature, per molecule.
type VapourRow struct {
	Structure   string   `col:"structure" doc:"name of the crystal"`
	Temperature float64  `col:"temperature" unit:"K" doc:"of the gas"`
	Free        float64  `col:"free_energy" unit:"kJ/mol" doc:"of the isolated molecule with all its conformers, less kB T ln 2 over a racemate; for a rigid one, its own energy plus kB T ln s. Empty if it could not be found"`
	FreeError   float64  `col:"free_energy_error" unit:"kJ/mol" doc:"two standard deviations"`
	Energy      float64  `col:"energy" unit:"kJ/mol" doc:"its mean potential energy"`
	EnergyError float64  `col:"energy_error" unit:"kJ/mol" doc:"two standard deviations"`
	Warnings    []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

// WaterRow is the chemical potential of liquid water at 1 bar and one temperature, in the hydrates' force field.
type WaterRow struct {
	Temperature float64  `col:"temperature" unit:"K" doc:"of the water"`
	Liquid      float64  `col:"liquid" unit:"kJ/mol" doc:"ice, plus the measured difference between liquid and ice; empty outside 110 to 380 K"`
	LiquidError float64  `col:"liquid_error" unit:"kJ/mol" doc:"two standard deviations, with the extrapolation from 100 K but without the model"`
	Ice         float64  `col:"ice" unit:"kJ/mol" doc:"G of the model's ice Ih, with Pauling's entropy and kB T ln s"`
	Quantum     float64  `col:"quantum_correction" unit:"kJ/mol" doc:"of the ice; no other column includes it"`
	ByVapour    float64  `col:"liquid_by_vapour" unit:"kJ/mol" doc:"the model's ideal gas at the measured vapour pressure: another anchor, and a poorer one"`
	Warnings    []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}
