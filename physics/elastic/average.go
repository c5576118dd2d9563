package elastic

import (
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Average returns the crystal whose sites are the mean of some frames, and of the space group. Molecules keep their bond lengths.
func Average(crystal physics.System, frames [][]geom.Pose) physics.System {
	if len(frames) == 0 {
		return crystal
	}
	mean := newMeanStructure(crystal, symmetry.Search(crystal))
	var sums []float64
	for _, frame := range frames {
		sums = mean.add(sums, frame)
	}
	return mean.system(sums)
}
