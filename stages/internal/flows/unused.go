package flows

import "github.com/rigidflow/rigidflow/stages/internal/stream"

// Unused is for the engine's notes.
func (s *train) Unused(map[string]any) map[string]string {
	kind, _ := flowKindOf(s.Kind) // Validate has found it
	u, c, withFlow := stream.Unused{}, s.course(kind, 0), "with flow: "+s.Kind
	isLattice, layered := s.Kind == latticeKind.name, s.Kind == transformerKind.name || s.Kind == augmentedKind.name
	withLayer := "with rotation_layer: " + s.RotationLayer
	const hiddenTerms = "with rotation_layer: convex or homogeneous in a transformer or augmented flow, or with flow: lattice"

	u.If(!layered, withFlow, "with flow: transformer or augmented", "rotation_layer")
	u.If(!layered && !isLattice, withFlow, hiddenTerms, "hidden")
	u.If(layered && s.Terms() == 0, withLayer, hiddenTerms, "hidden")
	u.If(!layered, withFlow, "with rotation_layer: homogeneous in a transformer or augmented flow", "epsilon", "power")
	u.If(s.RotationLayer != "homogeneous", withLayer, "with rotation_layer: homogeneous", "epsilon", "power")
	u.If(!isLattice, withFlow, "with flow: lattice", "neighbours")
	u.If(isLattice && s.Start.Connected(), "with the input start, whose networks are taken over", "without that input", "hidden", "neighbours")
	u.If(s.Kind != augmentedKind.name, withFlow, "with flow: augmented", "couplings")

	stepKeys := []string{"steps", "batch", "rate", "final_rate", "schedule", "decay", "held_out"}
	u.If(kind.course == nil, withFlow+", which is not trained", "with flow: lattice, transformer or augmented", append(stepKeys, "epochs")...)
	u.If(c.epochs == 0, "with epochs: 0", "with at least one epoch", stepKeys...)
	u.If(c.schedule != cosine, "with schedule: "+c.schedule, "with schedule: cosine", "final_rate")
	u.If(c.schedule != cosines, "with schedule: "+c.schedule, "with schedule: cosines", "decay")
	u.If(!s.Validation.Connected(), "without the input validation", "once that is connected", "held_out")
	return u
}

// Unused is for the engine's notes.
func (s *absoluteStage) Unused(map[string]any) map[string]string {
	u, onPath := stream.Unused{}, stream.OrDefault(s.Method, flowMethod) == pathMethod
	u.If(onPath, "with method: path, which trains no flow", "with method: flow or auto", "hidden", "neighbours", "epochs", "steps", "batch", "rate")
	u.If(onPath && s.Samples >= 512, "with method: path, which keeps at most 512 frames", "with method: flow or auto", "samples")
	u.If(s.Epochs == 0, "with epochs: 0", "with at least one epoch", "steps", "batch", "rate")
	u.If(s.Error == nil, "for given frames and a training of fixed length", "with error or method", "max_evaluations")
	return u
}
