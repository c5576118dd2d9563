package flows

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// EvaluateStage is the stage "evaluate".
var EvaluateStage = pipeline.Define[evaluate](pipeline.Info{
	Name: "evaluate", Version: 1,
	Doc: "Maps frames through a trained flow and writes each one's work. It refuses frames that the flow was trained on.",
})

type evaluate struct {
	Direction string `key:"direction" default:"forward" choices:"forward,backward" doc:"forward maps frames at the flow's base temperature, backward those at its target; a ladder's other rungs are skipped"`

	Flow   pipeline.In[stream.FlowHeader, stream.TensorRow] `port:"flow" doc:"the trained flow"`
	Frames pipeline.In[stream.Ensemble, stream.Frame]       `port:"frames" doc:"frames that the flow has not seen"`
	Works  pipeline.Out[stream.WorkHeader, stream.WorkRow]  `port:"works" doc:"each frame, mapped"`
}

// callsPerRound bounds the work between two chances to checkpoint, when few of the workers have a free core.
const callsPerRound = 8

func (s *evaluate) Run(ctx *pipeline.Context) error {
	stored, kind, state, err := readFlow(&s.Flow)
	if err != nil {
		return err
	}
	if kind.load == nil {
		return fmt.Errorf("the %s flow is a density and maps no frames: give it to the score stage", kind.name)
	}
	header, err := s.header(stored)
	if err != nil {
		return err
	}
	header.Weights = stream.DigestOf(state)
	flow, err := kind.load(stored, state)
	if err != nil {
		return err
	}
	tally, _, err := pipeline.Restore[stream.MapTally](ctx)
	if err := errors.Join(err, s.Works.Start(header)); err != nil {
		return err
	}
	mapRound := newRoundMapper(ctx, flow, header, kind.framesAtOnce)
	var round []stream.Frame
	send := func() error {
		rows := mapRound(round)
		round = round[:0]
		for _, row := range rows {
			if math.IsNaN(row.Work) {
				return fmt.Errorf("the flow gives NaN for frame %d of replica %d: train it again with a lower rate", row.Index, row.Replica)
			}
			tally.Add(row)
		}
		ctx.Notef("%d frames", tally.Frames)
		return s.Works.Send(rows...)
	}
	for frame, err := range s.Frames.Rows() {
		if err != nil {
			return err
		}
		if frame.Temperature == header.Temperatures[0] {
			round = append(round, frame)
		}
		if len(round) < kind.framesAtOnce*min(ctx.Workers(), callsPerRound) {
			continue
		}
		if err := send(); err != nil {
			return err
		}
		if ctx.Due() {
			if err := pipeline.Save(ctx, tally); err != nil {
				return err
			}
		}
	}
	err = send()
	// The header has gone, but whoever reads the works finds these again in the rows.
	stream.Announce(ctx, header.SystemHeader, tally.Check(header.System.Molecules()).Texts())
	return err
}

// header checks that the frames suit the flow.
func (s *evaluate) header(flow stream.FlowHeader) (stream.WorkHeader, error) {
	ensemble, err := s.Frames.Header()
	if err != nil {
		return stream.WorkHeader{}, err
	}
	header := stream.WorkHeader{Ensemble: ensemble, Flow: flow.Flow, Base: flow.Base, Target: flow.Target, Backward: s.Direction == "backward"}
	from, _ := stream.Ends(header)
	rung, err := flow.UnseenRung(ensemble, from)
	header.Temperatures = []float64{rung}
	header.AddWarnings(flow.TypedWarnings())
	return header, err
}

// newRoundMapper returns a function that maps frames on all free cores, in calls of a fixed size.
func newRoundMapper(ctx *pipeline.Context, flow flows.Flow, h stream.WorkHeader, size int) func([]stream.Frame) []stream.WorkRow {
	direction := flows.Forward
	if h.Backward {
		direction = flows.Backward
	}
	from, to := stream.Ends(h)
	mappers, energies := make([]flows.Mapper, ctx.Workers()), make([]flows.Energy, ctx.Workers())
	return func(frames []stream.Frame) []stream.WorkRow {
		rows, calls := make([]stream.WorkRow, len(frames)), slices.Collect(slices.Chunk(frames, size))
		ctx.Parallel(len(calls), func(worker, i int) {
			if mappers[worker] == nil {
				mappers[worker], energies[worker] = flow.NewMapper(), h.System.NewEvaluator()
			}
			copy(rows[i*size:], mapFrames(mappers[worker], energies[worker], direction, physics.Beta(from), physics.Beta(to), calls[i]))
		})
		return rows
	}
}

func mapFrames(mapper flows.Mapper, energy flows.Energy, direction flows.Direction, betaBefore, betaAfter float64, frames []stream.Frame) []stream.WorkRow {
	n := len(frames)
	before, after, volumes := make([][]geom.Pose, n), make([][]geom.Pose, n), make([]flows.Volume, n)
	for i, frame := range frames {
		before[i] = frame.Unpack()
		after[i] = make([]geom.Pose, len(before[i]))
	}
	mapper.Map(direction, before, after, volumes)
	return workRows(energy, betaBefore, betaAfter, frames, after, volumes)
}

// workRows computes the energies of the frames' images, and from them the works.
func workRows(energy flows.Energy, betaBefore, betaAfter float64, frames []stream.Frame, after [][]geom.Pose, volumes []flows.Volume) []stream.WorkRow {
	rows, energies := make([]stream.WorkRow, len(frames)), make([]float64, len(frames))
	energy.Evaluate(after, energies, nil)
	for i, frame := range frames {
		v := volumes[i]
		work := betaAfter*energies[i] - betaBefore*frame.Energy - v.LogDet
		// Sites that coincide overflow the energy, to any value that is not finite.
		if overflow := math.IsNaN(energies[i]) || math.IsInf(energies[i], 0); math.IsInf(v.LogDet, -1) || overflow && !math.IsNaN(v.LogDet) {
			work = math.Inf(1)
		}
		rows[i] = stream.WorkRow{
			FrameID: frame.FrameID, EnergyBefore: frame.Energy, EnergyAfter: energies[i], LogDet: v.LogDet, Work: work, LogDetError: v.Error, Folded: v.Folded,
			Poses: stream.NewPoses(after[i]), OriginalCentres: frame.Centres, OriginalQuaternions: frame.Quaternions, OriginalAtoms: frame.Atoms,
		}
	}
	return rows
}
