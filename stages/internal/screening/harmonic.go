package screening

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// HarmonicStage is the stage "harmonic".
var HarmonicStage = pipeline.Define[harmonic](pipeline.Info{
	Name: "harmonic", Version: 1,
	Doc: "Gives a crystal's lattice energy and harmonic free energy, with the corrections for quantum nuclei and for the size of its periodic cell. " +
		"With a pressure, it first relaxes the cell at 0 K.",
})

type harmonic struct {
	Temperatures []float64 `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"each gives a row"`
	Pressure     *float64  `key:"pressure" unit:"bar" min:"-1e5" max:"1e7" doc:"relax the cell, lengths and angles, under this pressure; by default the cell is kept"`
	SizeError    float64   `key:"size_error" unit:"kB T" default:"0.002" above:"0" doc:"try larger cells until the size correction is known this well, or they get too large"`

	Crystal pipeline.In[stream.SystemHeader, stream.SiteRow]  `port:"system" doc:"a relaxed crystal"`
	System  pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the crystal, in its static cell if a pressure is given"`
	Rows    pipeline.Out[stream.SystemHeader, HarmonicRow]    `port:"harmonic" result:"harmonic" doc:"one row for each temperature"`
}

func (s *harmonic) Validate() error {
	if len(s.Temperatures) == 0 {
		return pipeline.Invalid("temperatures", "needs at least one")
	}
	return nil
}

func (s *harmonic) Run(ctx *pipeline.Context) error {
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
	cold, err := newStatic(header.System, s.SizeError)
	if err != nil {
		return err
	}
	if s.Pressure != nil {
		var doubt string
		if !cold.stable() {
			cold, doubt = descend(cold, pressure*physics.Bar, s.SizeError)
		}
		text := fmt.Sprintf("this force field does not hold the symmetry of %s, which goes on from a minimum %.2g kJ/mol lower", given.Name, cold.descent)
		if doubt != "" {
			header.Raise(ctx, text+"; "+doubt+", so it may have become another structure")
		} else if cold.descent > 0 {
			stream.Remark(ctx, text)
		}
		if err := crystal.CheckResemblance(given, cold.system); err != nil {
			header.Raise(ctx, err.Error())
		}
		header.System, header.Pressure, header.VolumeError = cold.system, nil, 0 // a warm crystal in this cell is under another pressure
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

// static is a relaxed crystal with its vibrations.
type static struct {
	system physics.System
	cell   *lattice.Vibrations
	limit  infinite
	// descent is how far it lies below the saddle that it came from, in kJ/mol per molecule.
	descent float64
}

func newStatic(system physics.System, tolerance float64) (c static, err error) {
	c.system = system
	if c.cell, err = lattice.NewVibrations(system); err != nil {
		return c, err
	}
	if c.limit, err = extrapolate(system, tolerance); err != nil {
		return c, fmt.Errorf("in a larger cell, for the size correction: %w", err)
	}
	return c, nil
}

func (c static) stable() bool { return c.cell.Stable && !math.IsNaN(c.limit.vibration.Value) }

func (s *harmonic) rows(cold static, pressure float64) (rows []HarmonicRow, doubts []string, _ error) {
	system, cell, limit := cold.system, cold.cell, cold.limit
	frequencies, err := limit.sample.Frequencies()
	if err != nil {
		return nil, nil, err
	}
	alone, err := isolated(system)
	if err != nil {
		doubts = append(doubts, err.Error())
	}
	if !cold.stable() {
		doubts = append(doubts, saddle(system.Name))
	}
	if system.Interactions.Tail == forcefield.OpenMMTail {
		doubts = append(doubts, "the size correction leaves out that the tail openmm depends on the size too; use tail: standard")
	}
	n := float64(system.Molecules())
	for _, temperature := range s.Temperatures {
		beta := physics.Beta(temperature)
		size := limit.sizeCorrection(cell, n, beta) / beta
		rows = append(rows, HarmonicRow{
			Structure: system.Name, Molecules: system.Molecules(), Temperature: temperature, Pressure: pressure, Volume: system.Cell.Volume() / n,
			Energy: cell.Energy / n, OwnEnergy: ownEnergy(system), LatticeEnergy: cell.Energy/n - alone,
			Descent: cold.descent, Stable: cell.Stable, Harmonic: (cell.Energy + cell.Classical(beta)/beta) / n,
			Size: size, SizeError: limit.vibration.Error/beta + 0*size,
			Quantum: quantumCorrection(frequencies, beta) / beta / float64(limit.molecules),
		})
	}
	return rows, doubts, nil
}
