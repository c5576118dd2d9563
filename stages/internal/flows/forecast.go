package flows

import (
	"errors"
	"fmt"
	"slices"
	"strings"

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
	if ignored := s.ignoredKeys(kind); ignored != nil {
		forecast.Notes = []string{fmt.Sprintf("with flow: %s and these settings, nothing depends on %s", s.Kind, strings.Join(ignored, " or "))}
	}
	return forecast, err
}

// ignoredKeys returns those that are not at their defaults, and that the flow does not read.
func (s *train) ignoredKeys(kind flowKind) (keys []string) {
	layered, trained := s.Kind == transformerKind.name || s.Kind == augmentedKind.name, kind.course != nil
	homogeneous := layered && s.RotationLayer == "homogeneous"
	defaults := map[string]string{}
	for _, key := range TrainStage.Params() {
		defaults[key.Key] = key.Default
	}
	changed := func(key string, value any) bool { return fmt.Sprint(value) != defaults[key] }
	for key, ignored := range map[string]bool{
		"rotation_layer": changed("rotation_layer", s.RotationLayer) && !layered,
		"hidden":         s.Hidden != 0 && s.Kind != latticeKind.name && (!layered || s.Terms() == 0),
		"neighbours":     s.Neighbours != 0 && s.Kind != latticeKind.name,
		"epsilon":        changed("epsilon", s.Epsilon) && !homogeneous,
		"power":          changed("power", s.Power) && !homogeneous,
		"couplings":      changed("couplings", s.Couplings) && s.Kind != augmentedKind.name,
		"final_rate":     s.FinalRate != nil && trained && !layered,
	} {
		if ignored {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

func checkTransformerSize(o stream.Outlook) error {
	if !o.OneRigidShape {
		return errors.New("the transformer flow needs molecules of one rigid, non-linear shape; use the lattice flow")
	}
	return transformer.CheckSize(o.Molecules)
}

// Forecast counts each frame twice, before and after its mapping.
func (s *evaluate) Forecast(inputs map[string]any) (pipeline.Forecast, error) {
	o := stream.OutlookOf(inputs, "frames")
	o.Temperatures = min(1, o.Temperatures)
	return pipeline.Forecast{Disk: 2 * o.FrameBytes()}, nil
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
