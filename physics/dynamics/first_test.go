package dynamics_test

import (
	"testing"

	"github.com/rigidflow/rigidflow/physics/dynamics"
)

// BenchmarkFirstStep is short enough for .ci/arm64 to trace it instruction by instruction.
func BenchmarkFirstStep(b *testing.B) {
	system := ice(b, 1)
	for b.Loop() {
		advance(b, start(system, dynamics.Settings{Timestep: 0.001, Friction: 1}, 250), 1)
	}
}
