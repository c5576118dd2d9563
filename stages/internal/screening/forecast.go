package screening

import (
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// Forecast passes on the crystal, which a descent from a saddle can only make larger.
func (s *harmonicStage) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	o := stream.OutlookOf(inputs, "system")
	return pipeline.Forecast{Memory: o.Memory(1), Outputs: map[string]any{"system": o}}, nil
}
