package stream

import (
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// PotentialHeader is a learned potential.
type PotentialHeader struct {
	Potential learned.Potential `json:"potential"`
}

// LearnedRow is what the learning leaves of one crystal.
type LearnedRow struct {
	Structure string     `col:"structure" doc:"the crystal's name"`
	Calls     int        `col:"calls" doc:"of the calculator so far, with the relaxations"`
	Sigma     float64    `col:"sigma" unit:"kJ/mol" doc:"of its last two rounds"`
	Unseen    [9]float64 `col:"unseen_cell" unit:"nm" doc:"the edges of the supercell that no round has used"`
	Warnings  []string   `col:"warnings" doc:"reasons not to trust what is computed from the potential"`
	warning.Tags
}

// UnseenCell returns the supercell that no round has used.
func (r LearnedRow) UnseenCell() geom.Cell {
	return geom.Cell{geom.Vec(r.Unseen[:3]), geom.Vec(r.Unseen[3:6]), geom.Vec(r.Unseen[6:])}
}
