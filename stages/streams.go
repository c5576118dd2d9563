package stages

import (
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// A program's own stages connect to the built-in ones through these streams, as (header, row):
//
//	system     (SystemHeader, SiteRow)
//	frames     (Ensemble, Frame)
//	works      (WorkHeader, WorkRow)
//	estimates  (SystemHeader, EstimateRow)
type (
	// SystemHeader describes a system and the warnings raised so far. It is part of the header of everything computed from it.
	SystemHeader = stream.SystemHeader
	// SiteRow is one molecule's place in the lattice.
	SiteRow = stream.SiteRow
	// Ensemble says how frames were sampled.
	Ensemble = stream.Ensemble
	// Frame is one sampled configuration.
	Frame = stream.Frame
	// FrameID says where a frame comes from.
	FrameID = stream.FrameID
	// Poses is the stored form of one configuration.
	Poses = stream.Poses
	// WorkHeader describes frames that a flow has mapped.
	WorkHeader = stream.WorkHeader
	// WorkRow is one mapped frame.
	WorkRow = stream.WorkRow
	// EstimateRow is a free-energy difference between two temperatures.
	EstimateRow = stream.EstimateRow
)

// NewPoses rounds a configuration to its stored form.
func NewPoses(frame []geom.Pose) Poses { return stream.NewPoses(frame) }

type (
	// Molecule is a rigid molecule as YAML gives it.
	Molecule = structures.Molecule
	// MoleculeSite is one site of a [Molecule].
	MoleculeSite = structures.MoleculeSite
	// Recipe holds the keys of the crystal stage that say how a structure becomes a system.
	Recipe = structures.Recipe
	// Builder follows a [Recipe].
	Builder = structures.Builder
	// Built is what a [Builder] makes.
	Built = structures.Built
)
