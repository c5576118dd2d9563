package flows

import "fmt"

// Tensor is a named array, in single precision or in double.
type Tensor struct {
	Name    string
	Singles []float32
	Doubles []float64
}

// State is the stored form of a flow or a trainer. Names are unique.
type State []Tensor

// Find returns the tensor of that name.
func (s State) Find(name string) (Tensor, error) {
	for _, t := range s {
		if t.Name == name {
			return t, nil
		}
	}
	return Tensor{}, fmt.Errorf("the stored flow has no tensor %q", name)
}

// CopyTo overwrites each tensor of live with the one of the same name, which
// must have the same size. A value whose State shares its memory is restored by
// stored.CopyTo(value.State()).
func (s State) CopyTo(live State) error {
	for _, to := range live {
		from, err := s.Find(to.Name)
		if err != nil {
			return err
		}
		if len(from.Singles) != len(to.Singles) || len(from.Doubles) != len(to.Doubles) {
			return fmt.Errorf("tensor %q of the stored flow has %d values, but this system and these settings need %d",
				to.Name, len(from.Singles)+len(from.Doubles), len(to.Singles)+len(to.Doubles))
		}
		copy(to.Singles, from.Singles)
		copy(to.Doubles, from.Doubles)
	}
	return nil
}

// Array names a part of the tensor "weights", and shapes it as PyTorch would.
type Array struct {
	Name  string
	Shape []int
	// Index says where in the weights each element lies, in row-major order.
	Index []int32
}
