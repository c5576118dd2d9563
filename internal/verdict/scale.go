package verdict

import (
	"fmt"
	"math"
)

// WithScale is [WithError] for a positive value of any size, such as a pressure. Far from one it gets a power of ten.
func WithScale(value, bar float64) string {
	power := math.Floor(math.Log10(value))
	if power >= -2 && power < 5 || math.IsInf(power, 0) || math.IsNaN(power) {
		return WithError(value, bar)
	}
	unit := math.Pow(10, power)
	return fmt.Sprintf("(%s)e%.0f", WithError(value/unit, bar/unit), power)
}
