package calculators

import (
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// DisplaceStage is the stage "displace".
var DisplaceStage = pipeline.Define[displace](pipeline.Info{
	Name: "displace", Version: 1,
	Doc: "Gets a calculator's forces in the fewest displaced structures that give a crystal's force constants, in the smallest supercell of a given width that keeps the point group.",
})

type displace struct {
	user
	Width float64 `key:"width" unit:"nm" default:"0.9" min:"0" max:"5" doc:"the least distance from an atom to its images in the supercell; beyond half of it the force constants are the force field's"`
	Part  int     `key:"part" default:"1" min:"1" doc:"which of the parts this node takes"`
	Parts int     `key:"parts" default:"1" min:"1" doc:"deal the displacements out to so many nodes, for a cluster"`

	Relaxed pipeline.In[stream.SystemHeader, RelaxedRow] `port:"relaxed" doc:"the calculator's minimum"`
	Forces  pipeline.Out[ForcesHeader, ForcesRow]        `port:"forces" doc:"one row for each of this node's displacements"`
}

// ForcesHeader says which displacements were made.
type ForcesHeader struct {
	Width float64 `json:"width"`
}

// ForcesRow is the answer to one displacement.
type ForcesRow struct {
	Displacement int       `col:"displacement" doc:"its number, from 0"`
	Forces       []float64 `col:"forces" unit:"kJ/mol/nm" doc:"x, y and z for each atom of the supercell"`
}

func (s *displace) Validate() error {
	if s.Part > s.Parts {
		return pipeline.Invalid("part", "cannot be more than parts, which is %d", s.Parts)
	}
	return nil
}

func (s *displace) Forecast(inputs map[string]any) (f pipeline.Forecast, _ error) {
	outlook := stream.OutlookOf(inputs, "relaxed")
	if s.Part > 1 {
		return f, nil
	} else if f.Notes = []string{"six calls for each atom of the asymmetric unit"}; outlook.Given == nil {
		return f, nil
	}
	if d, err := harmonic.NewDisplacements(outlook.Given(), s.Width); err == nil {
		f.Notes[0] = counted(d.Len(), "call") + " of about " + counted(len(d.Reference.Positions), "atom")
	}
	return f, nil
}

func (s *displace) Run(ctx *pipeline.Context) error {
	header, err := s.Relaxed.Header()
	if err != nil {
		return err
	}
	c, _, err := s.open(ctx, header.System.Name, "displace")
	if err != nil {
		return err
	}
	d, err := harmonic.NewDisplacements(header.System, s.Width)
	if err != nil {
		return err
	}
	var rows []ForcesRow
	var structures []calculator.Structure
	for k := s.Part - 1; k < d.Len(); k += s.Parts {
		rows, structures = append(rows, ForcesRow{Displacement: k}), append(structures, d.Structure(k))
	}
	c.progress = func(done int) {
		ctx.Notef("%s of %d atoms done, %d to come", counted(done, "call"), len(d.Reference.Positions), len(rows)-done)
		ctx.Progress(done, len(rows))
	}
	c.progress(0)
	results, err := c.Calculate(ctx, d.Reference, structures)
	if err != nil {
		return err
	}
	for k, result := range results {
		rows[k].Forces = flatten(result.Forces)
	}
	return s.Forces.Write(ForcesHeader{s.Width}, rows...)
}
