package dynamics

import (
	"cmp"
	"errors"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/elastic"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// CellStage is the stage "cell".
var CellStage = pipeline.Define[cellFinder](pipeline.Info{
	Name: "cell", Version: 1,
	Doc: "Finds the cell, lengths and angles, in which a crystal's mean stress is a given pressure at a given temperature. It keeps the space group and the cutoff.",
})

type cellFinder struct {
	Temperature float64 `key:"temperature" unit:"K" required:"true" above:"0" max:"10000" doc:"at which the stress is averaged; sample at the same one afterwards"`
	Pressure    float64 `key:"pressure" unit:"bar" default:"1" min:"-1e5" max:"1e7" doc:"hydrostatic"`
	Frames      int     `key:"frames" default:"1600" min:"16" max:"100000000" doc:"measurements of the stress in each round, summed over 16 replicas"`
	Stride      int     `key:"stride" default:"25" min:"1" max:"1000000" doc:"steps from one measurement to the next"`
	Timestep    float64 `key:"timestep" unit:"fs" default:"2" min:"0.01" max:"1000" doc:"length of a step"`
	Tolerance   float64 `key:"tolerance" default:"0.0002" above:"0" max:"0.01" doc:"the strain that may remain; the search also ends when that is lost in noise"`
	Rounds      int     `key:"rounds" default:"20" min:"1" max:"1000" doc:"the most cells to try"`
	Barostat    bool    `key:"barostat" since:"3" doc:"let the cell follow the stress during one run, in place of a run from the static minimum in each cell. It is several times cheaper, and needs no minimum"`

	Crystal pipeline.In[stream.SystemHeader, stream.SiteRow]  `port:"system" doc:"the crystal to start from"`
	System  pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the crystal in the cell found: its static minimum there, or with barostat its mean structure"`
	Tried   pipeline.Out[pipeline.NoHeader, CellRow]          `port:"rounds" doc:"every cell tried"`
	Found   pipeline.Out[pipeline.NoHeader, CellRow]          `port:"cells" result:"cells" doc:"the cell found"`
}

// CellRow is one cell that was tried.
type CellRow struct {
	Structure     string     `col:"structure" doc:"the crystal's name"`
	Molecules     int        `col:"molecules" doc:"in the cell"`
	Temperature   float64    `col:"temperature" unit:"K" doc:"of the dynamics"`
	Pressure      float64    `col:"pressure" unit:"bar" doc:"asked for"`
	Measured      float64    `col:"measured_pressure" unit:"bar" doc:"a third of the mean pressure tensor's trace"`
	PressureError float64    `col:"pressure_error" unit:"bar" doc:"two standard deviations of the measured pressure"`
	Shear         float64    `col:"shear" unit:"bar" doc:"the largest element of the rest of that tensor, noise included"`
	Volume        float64    `col:"volume" unit:"nm^3" doc:"of the whole cell"`
	VolumeError   float64    `col:"volume_error" unit:"nm^3" doc:"two standard deviations, with the strain that remains"`
	Lengths       [3]float64 `col:"lengths" unit:"nm" doc:"a, b, c"`
	Angles        [3]float64 `col:"angles" unit:"degree" doc:"α, β, γ"`
	StrainError   float64    `col:"strain_error" doc:"the relative error of the lengths, and that of the angles in radians"`
	Rounds        int        `col:"rounds" doc:"cells tried, with this one"`
	Warnings      []string   `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

type cellCheckpoint struct {
	replicaCheckpoint
	Progress string `col:"progress" doc:"the search so far, as JSON"`
}

func (s *cellFinder) Run(ctx *pipeline.Context) error {
	header, err := s.Crystal.Header()
	if err != nil {
		return err
	}
	finder, err := s.resume(ctx, header.System)
	if err != nil {
		return err
	}
	if header.System.Interactions.Tail == forcefield.NoTail {
		header.RaiseWarnings(ctx, warning.Of(warning.Cutoff, "without a tail the pressure depends strongly on the cutoff; set the crystal's tail to standard"))
	}
	if err := s.Tried.Start(pipeline.NoHeader{}); err != nil {
		return err
	}
	for {
		ctx.Progress(finder.Progress())
		round, err := finder.Advance(ctx)
		var unstable *dynamics.Unstable
		switch {
		case errors.As(err, &unstable):
			return blewUp(stream.FrameID{Replica: unstable.Lane, Temperature: s.Temperature}, unstable.Step, s.Timestep*femtosecond)
		case err != nil && ctx.Err() != nil:
			return cmp.Or(saveCell(ctx, finder), pipeline.ErrInterrupted)
		case err != nil:
			return err
		case round != nil:
			row := s.row(header, round)
			ctx.Notef("cell %d: %.0f bar", round.Number, row.Measured)
			if err := s.Tried.Send(row); err != nil {
				return err
			}
			if round.Last {
				return s.finish(ctx, header, round)
			}
		}
		if ctx.Due() {
			if err := saveCell(ctx, finder); err != nil {
				return err
			}
		}
	}
}

// resume returns the finder, at the checkpoint if there is one.
func (s *cellFinder) resume(ctx *pipeline.Context, system physics.System) (*elastic.Finder, error) {
	finder, err := elastic.NewFinder(system, elastic.Settings{
		Temperature: s.Temperature, Pressure: s.Pressure * physics.Bar, Timestep: s.Timestep * femtosecond,
		Frames: s.Frames, Stride: s.Stride, Tolerance: s.Tolerance, Rounds: s.Rounds, Barostat: s.Barostat, Seed: ctx.Seed(),
	})
	if err != nil {
		return nil, err
	}
	saved, resumed, err := pipeline.Restore[cellCheckpoint](ctx)
	if err != nil || !resumed {
		return finder, err
	}
	state := elastic.State{Step: saved.Step, Record: []byte(saved.Progress)}
	for _, row := range saved.states(physics.Lanes) {
		state.Frames, state.Momenta = append(state.Frames, row.Unpack()), append(state.Momenta, row.Momenta)
	}
	return finder, finder.Restore(state)
}

func saveCell(ctx *pipeline.Context, finder *elastic.Finder) error {
	state, err := finder.State()
	if err != nil {
		return err
	}
	rows := make([]stream.StateRow, len(state.Frames))
	for i, frame := range state.Frames {
		rows[i] = stream.StateRow{Poses: stream.NewPoses(frame), Momenta: state.Momenta[i]}
	}
	return pipeline.Save(ctx, cellCheckpoint{newReplicaCheckpoint(state.Step, rows), string(state.Record)})
}

func (s *cellFinder) row(header stream.SystemHeader, r *elastic.Round) CellRow {
	lengths, angles := r.System.Cell.Parameters()
	row := CellRow{
		Structure: r.System.Name, Molecules: r.System.Molecules(), Temperature: s.Temperature, Pressure: s.Pressure,
		Measured: r.Pressure.Value / physics.Bar, PressureError: r.Pressure.Error / physics.Bar, Shear: r.Shear / physics.Bar,
		Volume: r.System.Cell.Volume(), VolumeError: r.VolumeError, Lengths: lengths, Angles: angles, StrainError: r.StrainError, Rounds: r.Number,
	}
	row.Warnings, row.Tags = header.TypedWarnings().With(r.Warnings).Split()
	return row
}

func (s *cellFinder) finish(ctx *pipeline.Context, header stream.SystemHeader, round *elastic.Round) error {
	header.System, header.Pressure, header.VolumeError = round.System, &s.Pressure, round.VolumeError
	header.GibbsError = round.GibbsError
	header.RaiseWarnings(ctx, round.Warnings)
	if err := s.Found.Write(pipeline.NoHeader{}, s.row(header, round)); err != nil {
		return err
	}
	return s.System.Write(header, stream.SiteRows(round.System)...)
}
