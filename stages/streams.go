package stages

import (
	"io"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/stages/internal/calculators"
	"github.com/rigidflow/rigidflow/stages/internal/dynamics"
	"github.com/rigidflow/rigidflow/stages/internal/flows"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stability"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
	"github.com/rigidflow/rigidflow/stages/internal/structures"
)

// A program's own stages connect to the built-in ones through these streams, as (header, row):
//
//	system     (SystemHeader, SiteRow)
//	frames     (Ensemble, Frame)
//	flow       (FlowHeader, TensorRow)
//	works      (WorkHeader, WorkRow)
//	estimates  (SystemHeader, EstimateRow)
//
// The stages behind a ranking write these:
//
//	harmonic   harmonic       (SystemHeader, HarmonicRow)
//	cell       cells, rounds  (pipeline.NoHeader, CellRow)
//	absolute   absolute       (Ensemble, AbsoluteRow)
//	           samples        (Ensemble, DrawnFrame)
//	           epochs         (FlowHeader, EpochRow)
//	gibbs      surfaces       (SurfaceHeader, SurfaceRow)
//	           forms          (pipeline.NoHeader, FormRow)
//	           checks         (pipeline.NoHeader, CheckRow)
//	relax      relaxed        (SystemHeader, RelaxedRow)
//	phonons    phonons        (SystemHeader, PhononRow)
type (
	// SystemHeader describes a system and the warnings raised so far. It is part of the header of everything computed from it.
	SystemHeader = stream.SystemHeader
	// SiteRow is one molecule's site in the lattice.
	SiteRow = stream.SiteRow
	// Ensemble says how frames were sampled.
	Ensemble = stream.Ensemble
	// Frame is one sampled configuration.
	Frame = stream.Frame
	// FrameID says where a frame comes from.
	FrameID = stream.FrameID
	// Poses is the stored form of one configuration.
	Poses = stream.Poses
	// TensorRow is one tensor of a flow. The trained values of every kind of flow are in the one named "weights".
	TensorRow = stream.TensorRow
	// WorkHeader describes frames that a flow has mapped.
	WorkHeader = stream.WorkHeader
	// WorkRow is one mapped frame.
	WorkRow = stream.WorkRow
	// EstimateRow is a free-energy difference between two temperatures.
	EstimateRow = stream.EstimateRow

	// HarmonicRow is the static and the harmonic crystal at one temperature.
	HarmonicRow = screening.HarmonicRow
	// CellRow is one cell that was tried at a temperature and a pressure.
	CellRow = dynamics.CellRow
	// AbsoluteRow is an absolute free energy.
	AbsoluteRow = stream.AbsoluteRow
	// DrawnFrame is a configuration with its weight in the crystal's ensemble.
	DrawnFrame = stream.DrawnFrame
	// FlowHeader describes a flow and what it was trained on.
	FlowHeader = stream.FlowHeader
	// EpochRow is the record of one epoch of training.
	EpochRow = flows.EpochRow
	// SurfaceHeader has each crystal of a comparison at its first state.
	SurfaceHeader = stability.SurfaceHeader
	// SurfaceRow is one crystal's G at one state.
	SurfaceRow = stability.SurfaceRow
	// FormRow says what became of one crystal.
	FormRow = stability.FormRow
	// CheckRow is the interpolation of G at a state that was left out of it.
	CheckRow = stability.CheckRow
	// RelaxedRow is a crystal at a calculator's minimum.
	RelaxedRow = calculators.RelaxedRow
	// PhononRow is a calculator's harmonic crystal at one temperature.
	PhononRow = calculators.PhononRow
)

// WriteFlow writes what a port flow holds as a safetensors file, which the stage import_flow reads.
func WriteFlow(w io.Writer, header FlowHeader, tensors []TensorRow) error {
	return flows.WriteFile(w, header, tensors)
}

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
