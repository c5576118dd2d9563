package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// calculatedLine is one frame's output with a calculator, in kJ/mol for the whole box.
type calculatedLine struct {
	Calculator string     `json:"calculator"`
	Atoms      int        `json:"atoms"`
	Molecules  int        `json:"molecules,omitempty"` // unless the bonds form an endless network
	Total      float64    `json:"total"`
	Pressure   *float64   `json:"pressure,omitempty"` // in bar
	Forces     []geom.Vec `json:"forces,omitempty"`   // in kJ/mol/nm
}

// calculate gives each frame of a file to a calculator, with its atoms as they are. It needs no model.
func (o *energyOptions) calculate(command *cobra.Command, file string) (err error) {
	for _, flag := range append([]string{"cutoff", "switch", "tail"}, crystalFlagNames...) {
		if command.Flags().Changed(flag) && flag != "model" && flag != "flexible" { // those two are harmless, and belong to the command rank that follows
			return badInput(fmt.Errorf("--%s does not apply with --calculator, which gets the cell and the atoms as the file has them", flag))
		}
	}
	if slices.Contains(crystal.Names(), file) {
		return badInput(fmt.Errorf("--calculator needs a structure file, not the built-in %s", file))
	} else if o.forces && !o.json {
		return badInput(errors.New("--forces needs --json"))
	} else if err := o.findCalculator(); err != nil {
		return badInput(err)
	}
	c, err := stages.OpenCalculator(o.calculator, o.timeout)
	if err != nil {
		return badInput(err)
	}
	ctx, stop := interruptible(command.Context())
	defer stop()
	defer func() { err = errors.Join(err, c.Close()) }()
	for frame, err := range trajectory.Read(file) {
		var s calculator.Structure
		if err == nil {
			s, err = structureOf(frame)
		}
		if err != nil {
			return badInput(err)
		}
		o.log.show(stages.Built{SystemHeader: stages.SystemHeader{Warnings: frame.Warnings}, Remarks: frame.Notes})
		results, err := c.Calculate(ctx, s, []calculator.Structure{s})
		if ctx.Err() != nil {
			return pipeline.ErrInterrupted
		} else if err != nil {
			return fmt.Errorf("%s: %w", frame.Place(), err)
		}
		if err := o.printCalculated(frame, results[0]); err != nil {
			return err
		}
	}
	return nil
}

func structureOf(frame structure.Frame) (s calculator.Structure, _ error) {
	if s.Cell = frame.Cell; s.Cell == (geom.Cell{}) {
		return s, fmt.Errorf("%s: the structure has no cell", frame.Place())
	} else if frame.MissingHydrogens > 0 {
		return s, fmt.Errorf("%s: by its formula the cell lacks %d hydrogens; add them first", frame.Place(), frame.MissingHydrogens)
	}
	for a, atom := range frame.Atoms {
		if atom.Element == "" {
			return s, fmt.Errorf("%s: atom %d (%s) has no element, which a calculator needs", frame.Place(), a+1, atom.Name)
		}
		s.Elements, s.Positions = append(s.Elements, atom.Element), append(s.Positions, atom.Position)
	}
	return s, nil
}

func (o *energyOptions) printCalculated(frame structure.Frame, result calculator.Result) error {
	molecules, _ := crystal.Census(frame.Cell, frame.Atoms) // any solid has an energy
	line := calculatedLine{Calculator: filepath.Base(o.calculator), Atoms: len(frame.Atoms), Molecules: len(molecules), Total: result.Energy}
	pressure := "none"
	if s := result.Stress; s != nil {
		line.Pressure = new(-(s[0][0] + s[1][1] + s[2][2]) / 3 / physics.Bar)
		pressure = fmt.Sprintf("%.0f", *line.Pressure)
	}
	if o.forces {
		line.Forces = result.Forces
	}
	if o.frames++; o.json {
		return json.NewEncoder(o.out).Encode(line)
	}
	if o.frames == 1 {
		_, _ = fmt.Fprintf(o.out, "%s, energies in kJ/mol\n%5s %6s %9s %16s %16s %13s\n", line.Calculator, "frame", "atoms", "molecules", "total", "per molecule", "pressure/bar")
	}
	_, err := fmt.Fprintf(o.out, "%5d %6d %9d %16.4f %16.5f %13s\n", o.frames, line.Atoms, line.Molecules, line.Total, line.Total/float64(max(1, line.Molecules)), pressure)
	return err
}
