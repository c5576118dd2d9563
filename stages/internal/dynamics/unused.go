package dynamics

import "github.com/rigidflow/rigidflow/stages/internal/stream"

func unusedByDynamics(o stream.Outlook) stream.Unused {
	u := stream.Unused{}
	u.If(o.Uncharged, "in a system without an Ewald sum", "in a crystal with charges", "reciprocal_every")
	return u
}

// Unused is for the engine's notes.
func (*equilibrate) Unused(inputs map[string]any) map[string]string {
	return unusedByDynamics(stream.OutlookOf(inputs, "system"))
}

// Unused is for the engine's notes.
func (*md) Unused(inputs map[string]any) map[string]string {
	return unusedByDynamics(stream.OutlookOf(inputs, "state"))
}

// Unused is for the engine's notes.
func (s *importer) Unused(map[string]any) map[string]string {
	u := stream.Unused{}
	u.If(s.fromParquet(), "for Parquet frames, which keep their own molecules and replicas", "for other programs' trajectories", "topology", "replicas", "interleaved")
	return u
}
