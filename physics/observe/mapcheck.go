package observe

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// MapCheck looks for two mistakes in the frames that another program has mapped: images of other frames,
// and the log-determinant of the inverse map. It compares the displacements of the centres before and after.
type MapCheck struct {
	molecules int
	// last holds the previous frame's centres, before and after. Differences from them are free of any constant shift.
	last                 [2][]geom.Vec
	before, after, cross float64
	logDets              []float64
}

// NewMapCheck returns a check that has seen no frames.
func NewMapCheck(system physics.System) *MapCheck { return &MapCheck{molecules: system.Molecules()} }

// Add takes a frame, its image and the log-determinant there.
func (c *MapCheck) Add(frame, image []geom.Pose, logDet float64) {
	now := [2][]geom.Vec{c.centred(frame), c.centred(image)}
	for i := range c.last[0] {
		x, y := now[0][i].Sub(c.last[0][i]), now[1][i].Sub(c.last[1][i])
		c.before, c.after, c.cross = c.before+x.Dot(x), c.after+y.Dot(y), c.cross+x.Dot(y)
	}
	c.last, c.logDets = now, append(c.logDets, logDet)
}

func (c *MapCheck) centred(frame []geom.Pose) (centres []geom.Vec) {
	var mean geom.Vec
	for _, pose := range frame[:c.molecules] {
		mean = mean.Add(pose.Centre.Scale(1 / float64(c.molecules)))
	}
	for _, pose := range frame[:c.molecules] {
		centres = append(centres, pose.Centre.Sub(mean))
	}
	return centres
}

// Check returns what it has found. It cannot tell a determinant of the wrong measure.
func (c *MapCheck) Check() (warnings warning.List) {
	const unrelated, notable = 0.3, 3
	if !(c.before > 0 && c.after > 0) {
		return nil
	}
	if correlation := c.cross / math.Sqrt(c.before*c.after); correlation < unrelated {
		warnings = warning.New(warning.ForeignFrames, "the mapped frames hardly resemble those with their replica and index (correlation %.2f): "+
			"they may be the images of other frames, as from a run with another seed", correlation)
	}
	scale, mean := math.Sqrt(c.after/c.before), stat.Mean(c.logDets, nil)
	if expected := float64(3*c.molecules-3) * math.Log(scale); math.Abs(expected) >= notable && mean/expected <= 0 {
		warnings = warnings.With(warning.New(warning.LogDeterminant, "the map scales the displacements by %.2f, but its mean log_det is %.3g: "+
			"give log|det| of the map as applied, and not of its inverse", scale, mean))
	}
	return warnings
}
