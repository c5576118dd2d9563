package flows

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/flows/transformer"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// Forecast counts the frames of every rung as stored, and those of one rung in float64 too.
func (s *train) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	kind, err := flowKindOf(s.Kind)
	o := stream.OutlookOf(inputs, "frames")
	if err == nil && kind.checkSize != nil && o.Molecules > 0 {
		err = kind.checkSize(o)
	}
	forecast := pipeline.Forecast{Memory: o.FrameBytes() + 2*o.FrameBytes()/int64(max(1, o.Temperatures)) + stream.OutlookOf(inputs, "validation").FrameBytes()}
	return forecast, err
}

func checkTransformerSize(o stream.Outlook) error {
	if !o.OneRigidShape {
		return errors.New("the transformer flow needs molecules of one rigid, non-linear shape; use the lattice flow")
	}
	return transformer.CheckSize(o.Molecules)
}

// Forecast gives the size of the flow's crystal.
func (s *importFlow) Forecast(map[string]any) (pipeline.Forecast, error) {
	var o stream.Outlook
	o.Molecules = s.molecules
	return pipeline.Forecast{Outputs: map[string]any{"flow": o}}, nil
}

func (s *evaluate) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	o, flow := stream.OutlookOf(inputs, "frames"), stream.OutlookOf(inputs, "flow")
	if flow.Molecules > 0 && !o.Estimated && o.Molecules > 0 && flow.Molecules != o.Molecules {
		return pipeline.Forecast{}, fmt.Errorf("the flow is for another crystal: it has %d molecules, and the frames have %d", flow.Molecules, o.Molecules)
	}
	return forecastOfWorks(o), nil
}

func (s *importWorks) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	return forecastOfWorks(stream.OutlookOf(inputs, "frames")), nil
}

// forecastOfWorks counts each frame twice, before and after its mapping.
func forecastOfWorks(frames stream.Outlook) pipeline.Forecast {
	frames.Temperatures = min(1, frames.Temperatures)
	return pipeline.Forecast{Disk: 2 * frames.FrameBytes()}
}

func (s *absoluteStage) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	o := stream.OutlookOf(inputs, "frames")
	if s.System.Connected() {
		o = stream.OutlookOf(inputs, "system")
	}
	var err error
	if s.Error != nil {
		err = o.CheckHessianSize()
	}
	samples := o
	samples.Temperatures, samples.Frames = 1, min(s.Samples, 512)
	if err == nil && stream.OrDefault(s.Method, flowMethod) == flowMethod {
		samples.Frames, err = s.Samples, o.CheckFlowSize()
	}
	return pipeline.Forecast{Memory: o.FrameBytes() + o.Memory(physics.Lanes), Disk: samples.FrameBytes()}, err
}
