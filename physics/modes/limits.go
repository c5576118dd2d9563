package modes

import "fmt"

const (
	// mostPairs limits the molecules times those of a primitive cell. Each such pair takes about 12 kB while a flow is built.
	mostPairs = 200_000
	// MostElements limits the rows of a Hessian. Each element takes about 20 bytes with its factors.
	MostElements = 2e8
)

// CheckFlowSize refuses a crystal that is too large for [NewChart], given its molecules and those of its primitive cell.
func CheckFlowSize(molecules, primitive int) error {
	if molecules*primitive > mostPairs {
		return fmt.Errorf("the crystal has %d molecules with %d in its primitive cell, and this flow allows a product of at most %d: "+
			"use a smaller cell, or repeat a smaller one; absolute with method: path needs no flow", molecules, primitive, mostPairs)
	}
	return nil
}

// CheckHessianSize refuses a crystal whose Hessian is too large, given its coordinates and those of its primitive cell.
func CheckHessianSize(coordinates, primitive int) error {
	if coordinates*primitive > MostElements {
		return fmt.Errorf("the crystal has %d coordinates with %d in its primitive cell, and a Hessian allows a product of at most %g: "+
			"use a smaller cell, or repeat a smaller one", coordinates, primitive, MostElements)
	}
	return nil
}
