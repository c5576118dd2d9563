package nn

import "github.com/rigidflow/rigidflow/flows"

// Linear returns NAME.weight, with a row for each output, and NAME.bias if the slots' last row is one.
// The slots have the same inputs, and their outputs follow each other.
func Linear(name string, bias bool, slots ...Slot) []flows.Array {
	inputs := slots[0].rows
	if bias {
		inputs--
	}
	var weights, biases []int32
	for _, s := range slots {
		for output := range s.cols {
			for input := range inputs {
				weights = append(weights, int32(s.offset+input*s.cols+output))
			}
			biases = append(biases, int32(s.offset+inputs*s.cols+output))
		}
	}
	arrays := []flows.Array{{Name: name + ".weight", Shape: []int{len(biases), inputs}, Index: weights}}
	if bias {
		arrays = append(arrays, flows.Array{Name: name + ".bias", Shape: []int{len(biases)}, Index: biases})
	}
	return arrays
}

// Vector returns a slot of one row.
func Vector(name string, s Slot) flows.Array {
	a := flows.Array{Name: name, Shape: []int{s.cols}}
	for i := range s.cols {
		a.Index = append(a.Index, int32(s.offset+i))
	}
	return a
}
