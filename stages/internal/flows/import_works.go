package flows

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// ImportWorksStage is the stage "import_works".
var ImportWorksStage = pipeline.Define[importWorks](pipeline.Info{
	Name: "import_works", Version: 1,
	Doc: "Takes the frames that another program's flow has mapped, in place of evaluate, and computes their energies and works. " +
		"The log-determinant is against Lebesgue's measure on the centres, less the translation of the whole crystal, times Haar's on the rotations; " +
		"for a flexible molecule, Lebesgue's on its atoms.",
})

type importWorks struct {
	File        pipeline.File `key:"file" required:"true" doc:"Parquet, with one row for each frame: its replica and index, its image as centres, quaternions and, if molecules are flexible, atoms, and log_det, the logarithm of |det| of the map as applied"`
	Temperature float64       `key:"temperature" unit:"K" required:"true" above:"0" max:"10000" doc:"to which the frames were mapped"`
	From        *float64      `key:"from" unit:"K" above:"0" max:"10000" doc:"the rung that was mapped, if the frames come from a ladder"`
	Direction   string        `key:"direction" default:"forward" choices:"forward,backward" doc:"backward is for BAR: frames at the target, mapped to the base by the exact inverse of the flow of the same name"`
	Name        string        `key:"name" default:"outside" doc:"what results call the flow"`

	Frames pipeline.In[stream.Ensemble, stream.Frame]      `port:"frames" doc:"the frames that were mapped; the flow must not have been trained on them"`
	Works  pipeline.Out[stream.WorkHeader, stream.WorkRow] `port:"works" doc:"each frame, mapped"`
}

// mappedFile is a file of images, with the row of each frame.
type mappedFile struct {
	*stream.PoseFile
	logDets []float64
	rowOf   map[stream.FrameID]int // without the temperature
}

func (s *importWorks) read() (f mappedFile, err error) {
	if f.PoseFile, err = stream.ReadPoseFile(s.File); err != nil {
		return f, err
	}
	f.rowOf = map[stream.FrameID]int{}
	for row, frame := range f.Frames {
		if first, doubled := f.rowOf[frame.FrameID]; doubled {
			return f, f.Errorf(row, "the frame is doubled: row %d has it too", first+1)
		}
		f.rowOf[frame.FrameID] = row
	}
	f.logDets, err = f.Numbers("log_det")
	return f, err
}

func (s *importWorks) Validate() error {
	if _, err := s.read(); err != nil {
		return pipeline.Invalid("file", "%w", err)
	}
	return nil
}

func (s *importWorks) Run(ctx *pipeline.Context) error {
	ensemble, err := s.Frames.Header()
	if err != nil {
		return err
	}
	from, err := stream.ChooseRung(ensemble, "from", s.From)
	if err != nil {
		return err
	}
	frames, err := stream.FramesAt(&s.Frames, from)
	if err != nil {
		return err
	}
	file, err := s.read()
	if err != nil {
		return err
	}
	images, volumes, err := file.imagesOf(ensemble.System, frames, s.Frames.Source())
	if err != nil {
		return err
	}
	header := stream.WorkHeader{Ensemble: ensemble, Flow: s.Name, Base: from, Target: s.Temperature, Backward: s.Direction == "backward"}
	if header.Temperatures = []float64{from}; header.Backward {
		header.Base, header.Target = header.Target, header.Base
	}
	check := observe.NewMapCheck(ensemble.System)
	for i, frame := range frames {
		check.Add(frame.Unpack(), images[i], volumes[i].LogDet)
	}
	header.RaiseWarnings(ctx, check.Check())
	if err := s.Works.Start(header); err != nil {
		return err
	}
	energy := ensemble.System.NewEvaluator()
	for first := 0; first < len(frames); first += latticeFrames {
		end := min(first+latticeFrames, len(frames))
		rows := workRows(energy, physics.Beta(from), physics.Beta(s.Temperature), frames[first:end], images[first:end], volumes[first:end])
		if err := s.Works.Send(rows...); err != nil {
			return err
		}
		ctx.Progress(end, len(frames))
	}
	return nil
}

// imagesOf returns the image of each frame. The file must have those and no others.
func (f mappedFile) imagesOf(system physics.System, frames []stream.Frame, source pipeline.Source) (images [][]geom.Pose, volumes []flows.Volume, err error) {
	if err := f.Fits(system); err != nil {
		return nil, nil, err
	}
	var missing []stream.FrameID
	used := make([]bool, len(f.Frames))
	for _, frame := range frames {
		row, found := f.rowOf[stream.FrameID{Index: frame.Index, Replica: frame.Replica}]
		if !found {
			missing = append(missing, frame.FrameID)
			continue
		}
		used[row] = true
		images = append(images, stream.Unwrapped(system, f.Frames[row].Poses, frame.Unpack()).Unpack())
		volumes = append(volumes, flows.Volume{LogDet: f.logDets[row]})
	}
	if missing != nil {
		return nil, nil, fmt.Errorf("%s: the rows of %d of the %d frames of %s.%s are missing, the first of them replica %d, index %d; "+
			"map every frame, since leaving some out would bias the estimate", f.Name, len(missing), len(frames), source.Node, source.Port, missing[0].Replica, missing[0].Index)
	}
	if row := slices.Index(used, false); row >= 0 {
		return nil, nil, f.Errorf(row, "%s.%s has no such frame; the file has %d rows for its %d frames", source.Node, source.Port, len(used), len(frames))
	}
	return images, volumes, nil
}
