// Package check compares numbers in tests, such that a NaN fails.
//
// Every comparison with a NaN is false, so a test that fails if math.Abs(got-want) > tolerance passes when got is NaN.
// Tests therefore state what must hold, and negate it: !check.Near(got, want, tolerance) for a value, and
// !(got <= limit) for a bound. This package's own test refuses the other form throughout the module.
package check

import "math"

// Near reports whether got is within tolerance of want. It is false if any of the three is NaN or infinite.
func Near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance && !math.IsInf(tolerance, 0)
}
