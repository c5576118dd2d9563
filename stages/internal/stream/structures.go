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
	Warnings     []string   `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}
