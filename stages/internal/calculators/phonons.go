package calculators

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// PhononsStage is the stage "phonons".
var PhononsStage = pipeline.Define[phonons](pipeline.Info{
	Name: "phonons", Version: 1,
	Doc: "Gives the harmonic free energy of a calculator's infinite crystal, and its correction for quantum nuclei. The force field supplies the force constants between distant atoms. It makes no call.",
})

type phonons struct {
	Temperatures []float64 `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"each gives a row"`
	SizeError    float64   `key:"size_error" unit:"kB T" default:"0.005" above:"0" doc:"try larger cells until the limit is known this well, or they get too large"`

	Relaxed pipeline.In[stream.SystemHeader, RelaxedRow] `port:"relaxed" doc:"the calculator's minimum"`
	Forces  pipeline.Gather[ForcesHeader, ForcesRow]     `port:"forces" doc:"of all its displacements"`
	Rows    pipeline.Out[stream.SystemHeader, PhononRow] `port:"phonons" result:"phonons" doc:"one row for each temperature"`
}

// PhononRow is a calculator's harmonic crystal at one temperature, per molecule.
type PhononRow struct {
	Structure       string   `col:"structure" doc:"the crystal's name"`
	Calculator      string   `col:"calculator" doc:"its name"`
	Temperature     float64  `col:"temperature" unit:"K" doc:"of the free energies"`
	Pressure        float64  `col:"pressure" unit:"bar" doc:"under which the crystal was relaxed"`
	Vibration       float64  `col:"vibration" unit:"kJ/mol" doc:"classical harmonic Helmholtz free energy of the infinite crystal, without the static energy"`
	VibrationError  float64  `col:"vibration_error" unit:"kJ/mol" doc:"from the range of the force constants, the extrapolation, the end of the relaxation and any imaginary modes"`
	Quantum         float64  `col:"quantum_correction" unit:"kJ/mol" doc:"add it for quantum nuclei"`
	QuantumEnthalpy float64  `col:"quantum_enthalpy" unit:"kJ/mol" doc:"what they add to the enthalpy"`
	QuantumCapacity float64  `col:"quantum_heat_capacity" unit:"kJ/mol/K" doc:"and to the heat capacity"`
	Imaginary       float64  `col:"imaginary" doc:"modes per molecule whose frequency is imaginary"`
	Lowest          float64  `col:"lowest" unit:"1/cm" doc:"the least wavenumber that was found; negative if it is imaginary"`
	Calls           int      `col:"calls" doc:"one for each displacement"`
	Atoms           int      `col:"atoms" doc:"in each of those"`
	Warnings        []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

func (s *phonons) Run(ctx *pipeline.Context) error {
	if absent := ctx.Absent(); len(absent) > 0 {
		return pipeline.PassOver("%s", absent[0].Reason)
	}
	header, relaxed, err := s.Relaxed.All()
	if err != nil {
		return err
	}
	d, forces, err := s.read(header)
	if err != nil {
		return err
	}
	options := stream.HarmonicOptions(ctx)
	options.SizeError = s.SizeError
	p, err := d.Phonons(ctx, forces, options)
	if err != nil {
		return err
	}
	header.RaiseWarnings(ctx, p.Warnings)
	var rows []PhononRow
	for _, temperature := range s.Temperatures {
		at := p.At(temperature, relaxed[0].Remaining)
		rows = append(rows, PhononRow{
			header.System.Name, relaxed[0].Calculator, temperature, relaxed[0].Pressure, at.Classical.Value, at.Classical.Error, at.Quantum, at.QuantumEnthalpy, at.QuantumCapacity,
			p.Imaginary, p.Lowest, d.Len(), len(d.Reference.Positions), header.Warnings, header.Tags,
		})
	}
	return s.Rows.Write(header, rows...)
}

// read puts the parts together.
func (s *phonons) read(relaxed stream.SystemHeader) (d *harmonic.Displacements, forces [][]geom.Vec, _ error) {
	var first ForcesHeader
	for _, in := range s.Forces {
		header, rows, err := in.All()
		if err == nil && d == nil {
			if d, err = harmonic.NewDisplacements(relaxed.System, header.Width); err == nil {
				first, forces = header, make([][]geom.Vec, d.Len())
			}
		}
		if err != nil {
			return nil, nil, err
		}
		for _, row := range rows {
			if header != first || row.Displacement >= len(forces) || forces[row.Displacement] != nil {
				return nil, nil, fmt.Errorf("%s is no further part of the displacements of %s", in.Source().Node, relaxed.System.Name)
			}
			forces[row.Displacement] = vectorsOf(row.Forces)
		}
	}
	if d == nil {
		return nil, nil, errors.New("connect forces to the stage displace")
	}
	return d, forces, nil
}
