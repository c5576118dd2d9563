package screening

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// HarmonicStage is the stage "harmonic".
var HarmonicStage = pipeline.Define[harmonicStage](pipeline.Info{
	Name: "harmonic", Version: 1,
	Doc: "Gives a crystal's lattice energy and harmonic free energy, with the corrections for quantum nuclei and for the size of its periodic cell. " +
		"With a pressure, it first relaxes the cell at 0 K.",
})

type harmonicStage struct {
	Temperatures []float64 `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"each gives a row"`
	Pressure     *float64  `key:"pressure" unit:"bar" min:"-1e5" max:"1e7" doc:"relax the cell, lengths and angles, under this pressure; by default the cell is kept"`
	SizeError    float64   `key:"size_error" unit:"kB T" default:"0.002" above:"0" doc:"try larger cells until the size correction is known this well, or they get too large"`

	Crystal pipeline.In[stream.SystemHeader, stream.SiteRow]  `port:"system" doc:"a relaxed crystal"`
	System  pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the crystal, in its static cell if a pressure is given"`
	Rows    pipeline.Out[stream.SystemHeader, HarmonicRow]    `port:"harmonic" result:"harmonic" doc:"one row for each temperature"`
}

func (s *harmonicStage) Validate() error {
	if len(s.Temperatures) == 0 {
		return pipeline.Invalid("temperatures", "needs at least one")
	}
	return nil
}

func (s *harmonicStage) Run(ctx *pipeline.Context) error {
	header, err := s.Crystal.Header()
	if err != nil {
		return err
	}
	if header.System.Field != nil {
		return fmt.Errorf("%s is not a crystal", header.System.Name)
	}
	pressure, given := stream.OrDefault(s.Pressure, stream.OrDefault(header.Pressure, math.NaN())), header.System
	if s.Pressure != nil {
		if header.System, err = crystal.RelaxAt(given, pressure*physics.Bar); err != nil {
			return err
		}
	}
	cold, err := harmonic.New(header.System, s.SizeError)
	if err != nil {
		return err
	}
	if s.Pressure != nil {
		var doubt string
		if !cold.Stable() {
			cold, doubt = harmonic.Descend(cold, pressure*physics.Bar, s.SizeError)
		}
		text := fmt.Sprintf("this force field does not hold the symmetry of %s, which goes on from a minimum %.2g kJ/mol lower", given.Name, cold.Descent)
		if doubt != "" {
			header.Raise(ctx, text+"; "+doubt+", so it may have become another structure")
		} else if cold.Descent > 0 {
			stream.Remark(ctx, text)
		}
		if err := crystal.CheckResemblance(given, cold.System); err != nil {
			header.Raise(ctx, err.Error())
		}
		header.System, header.Pressure, header.VolumeError = cold.System, nil, 0 // a warm crystal in this cell is under another pressure
	}
	rows, doubts, err := s.rows(cold, pressure)
	if err != nil {
		return err
	}
	// These doubts are about the harmonic crystal alone, so the system goes on without them.
	doubted := header
	doubted.Raise(ctx, doubts...)
	for i := range rows {
		rows[i].Warnings = doubted.Warnings
	}
	if err := s.System.Write(header, stream.SiteRows(header.System)...); err != nil {
		return err
	}
	return s.Rows.Write(doubted, rows...)
}

func (s *harmonicStage) rows(cold harmonic.Crystal, pressure float64) (rows []HarmonicRow, warnings []string, _ error) {
	states, warnings, err := cold.At(s.Temperatures...)
	system := cold.System
	for _, at := range states {
		rows = append(rows, HarmonicRow{
			Structure: system.Name, Molecules: system.Molecules(), Temperature: at.Temperature, Pressure: pressure, Volume: at.Volume,
			Energy: at.Energy, OwnEnergy: at.OwnEnergy, LatticeEnergy: at.LatticeEnergy, Descent: cold.Descent,
			Stable: at.Stable, Harmonic: at.Harmonic, Size: at.Size, SizeError: at.SizeError, Quantum: at.Quantum,
		})
	}
	return rows, warnings, err
}
