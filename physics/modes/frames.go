package modes

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
)

// DecodeMapped decodes a mapped point, and completes a log-determinant that lacks only the measure there.
func (c *Chart) DecodeMapped(x []float64, shift geom.Vec, frame []geom.Pose, logDet float64) float64 {
	if !c.Decode(x, shift, frame) {
		return math.Inf(-1)
	}
	return logDet - c.Measure(x)
}

// Check reports frames that are not of this crystal, or not finite.
func (c *Chart) Check(frames [][]geom.Pose) error {
	for n, frame := range frames {
		if len(frame) != c.Entries {
			return fmt.Errorf("frame %d has %d molecules and free atoms, but the crystal has %d", n+1, len(frame), c.Entries)
		}
		for i, pose := range frame {
			if i >= len(c.Bodies) {
				pose.Orientation = geom.NoTurn()
			}
			if size := pose.Centre.Norm() + math.Log(pose.Orientation.Dot(pose.Orientation)); math.IsNaN(size - size) {
				return fmt.Errorf("the pose of molecule %d in frame %d is not a finite position and rotation", i+1, n+1)
			}
		}
	}
	return nil
}

// Spacing returns the cube root of the volume per molecule.
func (c *Chart) Spacing() float64 { return math.Cbrt(c.System.Cell.Volume() / float64(len(c.Offsets))) }

// Ordinary returns the frames without their outliers: those with a molecule turned by over 70°, twisted by over 90° or moved by half
// the spacing. It keeps at least half. Outliers have no weight in a colder state, and one Gibbs vector near 180° would dominate a fit.
func (c *Chart) Ordinary(frames [][]geom.Pose) (kept [][]geom.Pose) {
	if len(frames) == 0 {
		return nil
	}
	x, extremes := make([]float64, c.Size()), make([]float64, len(frames))
	farthest, widest := c.Spacing()/2, math.Tan(35*math.Pi/180)
	for n, frame := range frames {
		c.Encode(frame, x)
		for i := range c.Bodies {
			b, own := &c.Bodies[i], c.Of(x, i)
			extremes[n] = max(extremes[n], geom.Vec(own).Norm()/farthest, b.gibbs(own).Norm()/widest)
			for k, q := range b.within(own) {
				if b.Inner.Kinds[k] != inner.Rotor {
					extremes[n] = max(extremes[n], math.Abs(q)/(math.Pi/2))
				}
			}
		}
	}
	limit := max(1, slices.Sorted(slices.Values(extremes))[len(frames)/2])
	for n, frame := range frames {
		if extremes[n] <= limit {
			kept = append(kept, frame)
		}
	}
	return kept
}
