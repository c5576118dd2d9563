package screening

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// HarmonicStage is the stage "harmonic".
var HarmonicStage = pipeline.Define[harmonicStage](pipeline.Info{
	Name: "harmonic", Version: 1,
	Doc: "Gives a crystal's lattice energy and harmonic free energy, with the corrections for quantum nuclei and for the size of its periodic cell. " +
		"With a pressure, it first relaxes the cell at 0 K. A saddle is followed down to a minimum.",
})

type harmonicStage struct {
	Temperatures []float64 `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"each gives a row; with none, the crystal is only relaxed"`
	Pressure     *float64  `key:"pressure" unit:"bar" min:"-1e5" max:"1e7" doc:"relax the cell, lengths and angles, under this pressure; by default the cell is kept"`
	SizeError    float64   `key:"size_error" unit:"kB T" default:"0.002" above:"0" doc:"try larger cells until the size correction is known this well, or they get too large"`
	Vibrations   bool      `key:"vibrations" default:"true" since:"3" doc:"false gives the static energies alone, and leaves the harmonic columns empty"`

	Crystal pipeline.In[stream.SystemHeader, stream.SiteRow]  `port:"system" doc:"a relaxed crystal"`
	System  pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the crystal, in its static cell if a pressure is given"`
	Rows    pipeline.Out[stream.SystemHeader, HarmonicRow]    `port:"harmonic" result:"harmonic" doc:"one row for each temperature"`
}

func (s *harmonicStage) Run(ctx *pipeline.Context) error {
	header, err := s.Crystal.Header()
	if err != nil {
		return err
	}
	pressure := stream.OrDefault(s.Pressure, stream.OrDefault(header.Pressure, math.NaN()))
	options := stream.HarmonicOptions(ctx)
	options.Pressure, options.SizeError = s.Pressure, s.SizeError
	static, err := harmonic.Relax(ctx, header.System, options)
	if err != nil {
		return err
	}
	if static.Descent > 0 && static.Warnings == nil {
		stream.Remark(ctx, fmt.Sprintf("this force field does not hold the symmetry of %s, which goes on from a minimum %.2g kJ/mol lower", header.System.Name, static.Descent))
	}
	relaxed := header
	relaxed.RaiseWarnings(ctx, static.Warnings)
	if relaxed.System, relaxed.Descent = static.System, header.Descent+static.Descent; s.Pressure != nil {
		relaxed.Pressure, relaxed.VolumeError, relaxed.GibbsError = nil, 0, 0 // at temperature, a crystal in this cell is under another pressure
		header = relaxed
	}
	// What follows the system need not wait for the vibrations, nor share their warnings.
	if err := s.System.Write(header, stream.SiteRows(header.System)...); err != nil {
		return err
	}
	states, warnings, err := s.states(ctx, static)
	if err != nil {
		return err
	}
	relaxed.RaiseWarnings(ctx, warnings)
	var rows []HarmonicRow
	for _, at := range states {
		rows = append(rows, HarmonicRow{
			Structure: static.System.Name, Molecules: static.System.Molecules(), Temperature: at.Temperature, Pressure: pressure, Volume: at.Volume,
			Energy: at.Energy, OwnEnergy: at.OwnEnergy, LatticeEnergy: at.LatticeEnergy, Descent: relaxed.Descent, Cutoff: at.Cutoff, ThermalCutoff: at.ThermalCutoff,
			Stable: at.Stable, Harmonic: at.Harmonic, Size: at.Size, SizeError: at.SizeError, Quantum: at.Quantum,
			Warnings: relaxed.Warnings, Tags: relaxed.Tags, QuantumEnthalpy: at.QuantumEnthalpy, QuantumCapacity: 1000 * at.QuantumCapacity,
		})
	}
	return s.Rows.Write(relaxed, rows...)
}

func (s *harmonicStage) states(ctx *pipeline.Context, static *harmonic.Crystal) (states []harmonic.State, _ warning.List, _ error) {
	if len(s.Temperatures) == 0 {
		return nil, nil, nil
	} else if s.Vibrations {
		return static.At(ctx, s.Temperatures...)
	}
	state, warnings := static.Static()
	for _, state.Temperature = range s.Temperatures {
		states = append(states, state)
	}
	return states, warnings, nil
}
