package stream

import "math"

// OrDefault returns an optional parameter, or the fallback if it was left out.
func OrDefault[T any](given *T, fallback T) T {
	if given == nil {
		return fallback
	}
	return *given
}

// IsFinite reports whether x is neither NaN nor infinite.
func IsFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
