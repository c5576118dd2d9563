package screening

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// CorrectionsStage is the stage "corrections".
var CorrectionsStage = pipeline.Define[corrections](pipeline.Info{
	Name: "corrections", Version: 1,
	Doc: "Gives what the size of the supercell and the Lennard-Jones cutoff leave out of a sampled free energy, and quenches a few frames to see whether they are still the static crystal.",
})

type corrections struct {
	Samples pipeline.In[stream.Ensemble, stream.DrawnFrame]  `port:"samples" doc:"of an absolute node, in a cell that was relaxed at its state"`
	Static  pipeline.In[stream.SystemHeader, stream.SiteRow] `port:"static" doc:"the same supercell, relaxed at 0 K under that pressure"`
	Rows    pipeline.Out[stream.SystemHeader, CorrectionRow] `port:"corrections" result:"corrections" doc:"one row"`
}

// CorrectionRow is what the choices of a simulation leave out of one sampled free energy, per molecule.
type CorrectionRow struct {
	Structure    string   `col:"structure" doc:"the crystal's name"`
	Molecules    int      `col:"molecules" doc:"in the periodic cell"`
	Temperature  float64  `col:"temperature" unit:"K" doc:"of the sampled state"`
	Pressure     float64  `col:"pressure" unit:"bar" doc:"of the sampled state"`
	Size         float64  `col:"size_correction" unit:"kJ/mol" doc:"what an infinite crystal adds to G, by the harmonic crystal in this cell; empty if that has no minimum near its sites"`
	SizeError    float64  `col:"size_error" unit:"kJ/mol" doc:"two standard deviations, with what the harmonic crystal misses"`
	Cutoff       float64  `col:"cutoff_correction" unit:"kJ/mol" doc:"what Lennard-Jones without a cutoff adds to G and to the enthalpy"`
	CutoffError  float64  `col:"cutoff_error" unit:"kJ/mol" doc:"two standard deviations"`
	StaticCutoff float64  `col:"static_cutoff_correction" unit:"kJ/mol" doc:"what it adds to the energy of the static crystal"`
	Basin        float64  `col:"basin" unit:"kJ/mol" doc:"the enthalpy of the minimum that the frames quench to, less that of the static crystal; near 0 if they are one structure"`
	Warnings     []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

func (s *corrections) Run(ctx *pipeline.Context) error {
	static, err := s.Static.Header()
	if err != nil {
		return err
	}
	ensemble, drawn, err := s.Samples.All()
	if err != nil {
		return err
	}
	header := ensemble.SystemHeader
	if header.Pressure == nil {
		return errors.New("the cell of the samples was not relaxed; put a cell stage before absolute")
	} else if static.System.Molecules() != header.System.Molecules() {
		return fmt.Errorf("the static crystal has %d molecules, and the samples have %d; connect the same supercell", static.System.Molecules(), header.System.Molecules())
	}
	for _, w := range header.TypedWarnings() {
		if w.Kind.EndsCurve() {
			return pipeline.PassOver("%s", w.Text)
		}
	}
	sampled := harmonic.Sampled{System: header.System, Static: static.System, Temperature: ensemble.Temperatures[0]}
	drawn = slices.DeleteFunc(drawn, func(d stream.DrawnFrame) bool { return !(d.Weight > 0) })
	if len(drawn) < 2 {
		return pipeline.PassOver("the sampling of %s ended without frames", header.System.Name)
	}
	for _, d := range drawn[max(0, len(drawn)-physics.Lanes):] {
		sampled.Frames = append(sampled.Frames, d.Unpack())
	}
	options := stream.HarmonicOptions(ctx)
	options.Pressure = header.Pressure
	c, err := harmonic.Correct(ctx, sampled, options)
	if err != nil {
		return err
	}
	header.AddWarnings(static.TypedWarnings())
	header.RaiseWarnings(ctx, c.Warnings)
	return s.Rows.Write(header, CorrectionRow{
		Structure: header.System.Name, Molecules: header.System.Molecules(), Temperature: sampled.Temperature, Pressure: *header.Pressure,
		Size: c.Size.Value, SizeError: c.Size.Error, Cutoff: c.Cutoff.Value, CutoffError: c.Cutoff.Error, StaticCutoff: c.StaticCutoff, Basin: c.Basin,
		Warnings: header.Warnings, Tags: header.Tags,
	})
}
