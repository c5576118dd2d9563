package dynamics

import (
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// memoryOfReplicas adds to the integrators a round of frames and a checkpoint, which is built from a copy.
func memoryOfReplicas(o stream.Outlook) int64 {
	replicas := o.Temperatures * o.Replicas
	o.Frames = o.Replicas
	return o.Memory(replicas) + 3*o.FrameBytes()
}

func (s *equilibrate) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	const perEnergy = 8 // bytes; all are kept, for the test of drift
	o := stream.OutlookOf(inputs, "system")
	o.Temperatures, o.Replicas = len(s.temperatures()), s.Replicas
	return pipeline.Forecast{Memory: memoryOfReplicas(o) + perEnergy*int64(s.Frames)*int64(o.Temperatures), Outputs: map[string]any{"state": o}}, nil
}

func (s *md) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	o := stream.OutlookOf(inputs, "state")
	o.Frames = s.Frames
	return pipeline.Forecast{Memory: memoryOfReplicas(o), Disk: o.FrameBytes(), Outputs: map[string]any{"frames": o}}, nil
}

func (s *split) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	whole := stream.OutlookOf(inputs, "frames")
	if whole.Replicas == 0 {
		return pipeline.Forecast{Outputs: map[string]any{"train": whole, "validation": whole, "eval": whole}}, nil
	}
	counts, err := Apportion(whole.Replicas, [3]float64{s.TrainShare, s.ValidationShare, s.EvalShare})
	forecast := pipeline.Forecast{Disk: whole.FrameBytes(), Outputs: map[string]any{}}
	for k, port := range []string{"train", "validation", "eval"} {
		part := whole
		part.Replicas, part.Frames = counts[k], whole.Frames/whole.Replicas*counts[k]
		forecast.Outputs[port] = part
	}
	return forecast, err
}

func (s *cellFinder) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	o := stream.OutlookOf(inputs, "system")
	return pipeline.Forecast{Memory: o.Memory(physics.Lanes), Outputs: map[string]any{"system": o}}, nil
}

// Forecast passes on the crystal. The files' frames are not counted.
func (s *importer) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	return pipeline.Forecast{Outputs: map[string]any{"frames": stream.OutlookOf(inputs, "system")}}, nil
}
