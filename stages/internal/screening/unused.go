package screening

import "github.com/rigidflow/rigidflow/stages/internal/stream"

// Unused is for the engine's notes.
func (s *harmonicStage) Unused(map[string]any) map[string]string {
	u := stream.Unused{}
	u.If(!s.Vibrations, "with vibrations: false", "with the vibrations", "size_error")
	u.If(len(s.Temperatures) == 0, "without temperatures", "with at least one", "size_error", "vibrations")
	return u
}
