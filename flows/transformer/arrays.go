package transformer

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/flows/internal/nn"
)

// Arrays returns the weights as the state dictionary of peers/transformer.py has them.
func (f *Flow) Arrays() (arrays []flows.Array) {
	layerNorm := func(name string, n norm) []flows.Array {
		return []flows.Array{nn.Vector(name+".weight", n.gain), nn.Vector(name+".bias", n.bias)}
	}
	for i, c := range f.conditioners {
		name, w := fmt.Sprintf("rounds.%d.%d", i/2, i%2), c.weights
		for j, b := range w.blocks {
			block := fmt.Sprintf("%s.blocks.%d", name, j)
			arrays = slices.Concat(arrays,
				nn.Linear(block+".features", true, b.features.keys, b.features.queries),
				nn.Linear(block+".geometry", !c.fromRotations, b.geometry.keys, b.geometry.queries),
				nn.Linear(block+".values", true, b.features.values, b.geometry.values, b.uniform),
				layerNorm(block+".norm", w.norms[j]))
		}
		arrays = slices.Concat(arrays, layerNorm(name+".decoder.0", w.norms[2]), nn.Linear(name+".decoder.1", true, w.decoder))
	}
	return arrays
}
