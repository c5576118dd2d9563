// Package lanewise works on vectors that hold one number in each of 16 lanes: element i of a lane is at 16 i + lane.
package lanewise

import (
	"math/rand/v2"

	"github.com/rigidflow/rigidflow/internal/kernels/cluster"
)

const lanes = 16

// ToLanes writes each point, less origin unless that is nil, into one lane of wide. Idle lanes get zeros.
func ToLanes(wide []float32, points [][]float64, origin []float64) {
	if len(points) < lanes {
		clear(wide)
	}
	for lane, x := range points {
		for i, value := range x {
			if origin != nil {
				value -= origin[i]
			}
			wide[i*lanes+lane] = float32(value)
		}
	}
}

// FromLanes is the inverse of ToLanes.
func FromLanes(points [][]float64, wide []float32, origin []float64) {
	for lane, x := range points {
		for i := range x {
			x[i] = origin[i] + float64(wide[i*lanes+lane])
		}
	}
}

// Squares returns the squared length of the vector in each lane.
func Squares(wide []float32) (sums [lanes]float64) {
	for ; len(wide) > 0; wide = wide[lanes:] {
		for lane, x := range wide[:lanes] {
			sums[lane] += float64(x) * float64(x)
		}
	}
	return sums
}

// AddScaled sets out to x + factor·y.
func AddScaled(out, x, y []float32, factor float32) {
	x, y = x[:len(out)], y[:len(out)]
	cluster.AddScaled(out, x, y, factor, len(out)/lanes)
	for i := len(out) / lanes * lanes; i < len(out); i++ {
		out[i] = x[i] + factor*y[i]
	}
}

// DrawNormal fills values with standard normal numbers.
func DrawNormal(values []float32, stream *rand.Rand) {
	for i := range values {
		values[i] = float32(stream.NormFloat64())
	}
}
