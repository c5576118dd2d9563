// Package flows holds what all normalizing flows on rigid molecules share: the
// contracts of a flow and of its trainer, stored state, and schedules of the
// learning rate. The flows themselves are in the packages below it.
package flows

import "github.com/rigidflow/rigidflow/physics/geom"

// Direction says which way a flow is applied.
type Direction int

// The two directions of a flow.
const (
	Forward  Direction = iota // from the base state to the target
	Backward                  // from the target to the base state
)

// Volume describes what a map did around one frame.
type Volume struct {
	// LogDet is log|det| of the map as applied, so it changes sign with the
	// direction. The measure is Lebesgue's on centres times Haar's on rotations.
	// It is -Inf when the image lies outside the flow's domain: weight zero.
	LogDet float64
	// Folded is set when a layer had a negative determinant or no inverse there.
	Folded bool
	// Error estimates the integration error of LogDet, with its sign. It is zero
	// for a flow in closed form.
	Error float64
}

// Flow is an invertible map between the configurations of two states.
type Flow interface {
	// NewMapper returns a mapper for use by one goroutine. It is valid until the
	// flow's weights next change.
	NewMapper() Mapper
	// State returns all that is needed, beside the system and the flow's
	// settings, to build the flow again. It may share memory with the flow.
	State() State
}

// Mapper applies a flow.
type Mapper interface {
	// Map writes the image of frames[i] to mapped[i], which has room for it, and
	// fills volumes[i]. Any number of frames may be given. The results depend only
	// on the arguments, never on earlier calls.
	Map(direction Direction, frames, mapped [][]geom.Pose, volumes []Volume)
}

// Energy is a potential energy surface, for use by one goroutine.
type Energy interface {
	// Evaluate fills energies, in kJ/mol, and unless wrenches is nil each
	// molecule's lab-frame force and torque about its centre of mass.
	Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench)
}

// Parallel calls body for every i below n and returns when all calls have.
// Calls that run at the same time have different values of worker, all below n.
// Which worker gets which i varies, so results must not depend on it.
type Parallel func(n int, body func(worker, i int))

// Serial is the Parallel that uses only the calling goroutine.
func Serial(n int, body func(worker, i int)) {
	for i := range n {
		body(0, i)
	}
}
