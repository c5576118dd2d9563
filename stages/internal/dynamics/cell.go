package dynamics

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/elastic"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// CellStage is the stage "cell".
var CellStage = pipeline.Define[cellFinder](pipeline.Info{
	Name: "cell", Version: 1,
	Doc: "Finds the cell, lengths and angles, in which a crystal's mean stress is a given pressure at a given temperature. It keeps the space group and the cutoff.",
})

// A round starts from the lattice, with half the energy that it needs. This friction, in 1/ps, supplies the rest within the warm-up, in ps.
const (
	cellFriction = 5
	cellWarmUp   = 2
)

type cellFinder struct {
	Temperature float64 `key:"temperature" unit:"K" required:"true" above:"0" max:"10000" doc:"at which the stress is averaged; sample at the same one afterwards"`
	Pressure    float64 `key:"pressure" unit:"bar" default:"1" min:"-1e5" max:"1e7" doc:"hydrostatic"`
	Frames      int     `key:"frames" default:"1600" min:"16" max:"100000000" doc:"measurements of the stress in each round, summed over 16 replicas"`
	Stride      int     `key:"stride" default:"25" min:"1" max:"1000000" doc:"steps from one measurement to the next"`
	Timestep    float64 `key:"timestep" unit:"fs" default:"2" min:"0.01" max:"1000" doc:"length of a step"`
	Tolerance   float64 `key:"tolerance" default:"0.0002" above:"0" max:"0.01" doc:"the strain that may remain; the search also ends when that is lost in noise"`
	Rounds      int     `key:"rounds" default:"20" min:"1" max:"1000" doc:"the most cells to try"`

	Crystal pipeline.In[stream.SystemHeader, stream.SiteRow]  `port:"system" doc:"the crystal to start from"`
	System  pipeline.Out[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the crystal, relaxed in the cell found"`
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

// cellProgress is the search between rounds, and the sums within one.
type cellProgress struct {
	Round  int
	System physics.System
	Search elastic.Search
	Sums   []geom.Mat // of each replica's pressure tensors
	Order  observe.Tally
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
	if header.System.Field != nil {
		return fmt.Errorf("%s is not a crystal, so it has no cell", header.System.Name)
	}
	if header.System.Interactions.Tail == forcefield.NoTail {
		header.RaiseWarnings(ctx, warning.Of(warning.Cutoff, "without a tail the pressure depends strongly on the cutoff; set the crystal's tail to standard"))
	}
	p := cellProgress{Round: 1, System: header.System, Search: elastic.Search{Pressure: s.Pressure * physics.Bar, Tolerance: s.Tolerance}}
	saved, resumed, err := pipeline.Restore[cellCheckpoint](ctx)
	if err == nil && resumed {
		p = cellProgress{}
		err = json.Unmarshal([]byte(saved.Progress), &p)
	}
	if err != nil {
		return err
	}
	if err := s.Tried.Start(pipeline.NoHeader{}); err != nil {
		return err
	}
	for ; ; p.Round, saved = p.Round+1, (cellCheckpoint{}) {
		means, err := s.measure(ctx, &p, saved.replicaCheckpoint)
		if err != nil {
			return err
		}
		verdict, err := p.Search.Judge(p.System, means)
		if err != nil {
			return err
		}
		row := s.row(p, verdict)
		row.Warnings, row.Tags = header.TypedWarnings().With(p.Order.Check(s.Temperature).About(row.Structure)).Split()
		ctx.Notef("cell %d: %.0f bar", p.Round, row.Measured)
		if err := s.Tried.Send(row); err != nil {
			return err
		}
		if verdict.Converged || p.Round == s.Rounds {
			return s.finish(ctx, header, p.System, row, verdict.Converged)
		}
		if p.System, err = elastic.Strained(p.System, p.Search.Step); err != nil {
			return fmt.Errorf("in cell %d: %w", p.Round+1, err)
		}
		p.Sums, p.Order = nil, observe.Tally{}
	}
}

// measure returns each replica's mean pressure tensor in the current cell.
func (s *cellFinder) measure(ctx *pipeline.Context, p *cellProgress, saved replicaCheckpoint) ([]geom.Mat, error) {
	settings := dynamics.Settings{Timestep: s.Timestep * femtosecond, Friction: cellFriction}
	replicas := newReplicaSet(ctx, stream.Ensemble{
		SystemHeader: stream.SystemHeader{System: p.System}, Temperatures: []float64{s.Temperature},
		Replicas: physics.Lanes, Dynamics: settings, Stride: s.Stride,
	})
	if saved.Centres != nil {
		replicas.restore(saved)
	} else {
		p.Sums = make([]geom.Mat, physics.Lanes)
	}
	each := (s.Frames + physics.Lanes - 1) / physics.Lanes
	warmUp := max(each/4, int(math.Ceil(cellWarmUp/settings.Timestep/float64(s.Stride))))
	evaluator, order := p.System.NewEvaluator(), observe.NewOrder(p.System)
	frames := make([][]geom.Pose, physics.Lanes)
	err := replicas.run(warmUp+each, func(round []stream.Frame) error {
		if ctx.Progress(replicas.frames(), warmUp+each); replicas.frames() <= warmUp {
			return nil
		}
		for i, frame := range round {
			frames[i] = frame.Unpack()
		}
		order.Add(&p.Order, frames[replicas.frames()%physics.Lanes])
		for i, tensor := range elastic.Pressures(p.System, evaluator, s.Temperature, frames) {
			p.Sums[i] = p.Sums[i].Add(tensor.Scale(1 / float64(each)))
		}
		return nil
	}, func() error {
		progress, err := json.Marshal(p)
		if err != nil {
			return err
		}
		return pipeline.Save(ctx, cellCheckpoint{replicas.checkpoint(), string(progress)})
	})
	return p.Sums, err
}

func (s *cellFinder) row(p cellProgress, v elastic.Verdict) CellRow {
	lengths, angles := p.System.Cell.Parameters()
	return CellRow{
		Structure: p.System.Name, Molecules: p.System.Molecules(), Temperature: s.Temperature, Pressure: s.Pressure,
		Measured: v.Pressure.Value / physics.Bar, PressureError: v.Pressure.Error / physics.Bar, Shear: v.Shear / physics.Bar,
		Volume: p.System.Cell.Volume(), VolumeError: v.VolumeError, Lengths: lengths, Angles: angles, StrainError: v.StrainError,
		Rounds: p.Round,
	}
}

func (s *cellFinder) finish(ctx *pipeline.Context, header stream.SystemHeader, system physics.System, row CellRow, converged bool) error {
	if !converged {
		warning.Append(&row.Warnings, &row.Tags, warning.New(warning.CellUnsettled,
			"the cell of %s had not settled after %d rounds: its pressure is %.0f ± %.0f bar, not %g, with %.0f bar of shear; raise rounds, or check that the crystal is stable at %g K",
			system.Name, row.Rounds, row.Measured, row.PressureError, s.Pressure, row.Shear, s.Temperature))
	}
	header.System, header.Pressure, header.VolumeError = system, &s.Pressure, row.VolumeError
	header.RaiseWarnings(ctx, warning.Join(row.Warnings, row.Tags))
	row.Warnings, row.Tags = header.TypedWarnings().Split()
	if err := s.Found.Write(pipeline.NoHeader{}, row); err != nil {
		return err
	}
	return s.System.Write(header, stream.SiteRows(system)...)
}
