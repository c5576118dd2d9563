// Package terms is the form of a learned potential: a force field whose parts have scales of their own, and three kinds of term that are
// linear in their weights. Package forcefield evaluates it on the vector kernels, and package learned fits it.
//
//   - Pair functions, to 0.6 nm, of atoms that are more than two bonds apart (radial.go).
//   - Three-body terms, to 0.42 nm, as products of each atom's moments (Drautz, Phys. Rev. B 99, 014104, 2019; moments.go).
//   - Products of bounded functions of the distances across one to three bonds (bonded.go).
//
// Read potential.go first. atoms.go is the float64 twin, which also gives the rows of the fit.
package terms

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/rigidflow/rigidflow/physics/molecule"
)

// mostChannels bounds the three-body weights, whose number grows with its cube.
const mostChannels = 4

// Potential is a correction to one compound's force field. Energies are in kJ/mol, and lengths in nm.
type Potential struct {
	Form
	Scales Scales `json:"scales"`
	// Weights has a constant for each element, and then those of the pair functions, the three-body terms and the products.
	Weights []float64 `json:"weights"`
	// Zero is what each element's atoms add to the calculator's energy. No energy of the potential includes it.
	Zero   []float64 `json:"zero"`
	Extent Extent    `json:"extent"`
	Origin Origin    `json:"origin"`
}

// Origin says what a potential was fitted to, and how well.
type Origin struct {
	Calculator string `json:"calculator"`
	Frames     int    `json:"frames"`
	// These are the least and the most, in K and bar. They are zero for frames whose states are not known.
	Temperatures [2]float64 `json:"temperatures"`
	Pressures    [2]float64 `json:"pressures"`
	// Sigma² is the mean square miss of a cell's energy over its number of molecules, and Miss the root mean square miss
	// per molecule. Both are from frames that had not been fitted.
	Sigma float64 `json:"sigma"`
	Miss  float64 `json:"miss"`
}

// Form says which terms there are.
type Form struct {
	// Elements come in order of abundance. From the fourth on they share one channel of the three-body terms.
	Elements []string `json:"elements"`
	// Distances and Products are sorted by their keys, which follow from the bonds alone, whatever the order of the atoms.
	Distances []Distance `json:"distances"`
	Products  []Key      `json:"products"`
}

// Channels returns the number of kinds of atom that the three-body terms tell apart.
func (f *Form) Channels() int { return min(mostChannels, len(f.Elements)) }

// Channel returns that of an element, given by its index.
func (f *Form) Channel(element int) int { return min(element, mostChannels-1) }

func triangle(n int) int { return n * (n + 1) / 2 }

func inTriangle(a, b int) int { return triangle(max(a, b)) + min(a, b) }

// pairAt returns where the weights of two elements' pair function begin.
func (f *Form) pairAt(a, b int) int { return len(f.Elements) + PairTerms*inTriangle(a, b) }

// momentsAt returns where those of a centre's channel and a degree begin.
func (f *Form) momentsAt(channel, degree int) int {
	at := f.pairAt(0, len(f.Elements))
	for l, count := range Radials {
		if at += channel * triangle(f.Channels()*count); l < degree {
			at += triangle(f.Channels() * count)
		}
	}
	return at
}

func (f *Form) productsAt() int { return f.momentsAt(f.Channels(), 0) }

// Len returns the number of weights.
func (f *Form) Len() int { return f.productsAt() + len(f.Products) }

// Covers reports a molecule that the potential was not fitted to.
func (f *Form) Covers(table molecule.Table) error {
	for _, shape := range table.Shapes {
		_, known := f.chain(shape)
		for _, atom := range shape.Atoms() {
			known = known && slices.Contains(f.Elements, atom.Element)
		}
		if !known {
			return fmt.Errorf("the learned potential was not fitted to the molecule %s", shape.Name)
		}
	}
	return nil
}

// ZeroOf returns what a cell's atoms add to the calculator's energy.
func (p *Potential) ZeroOf(table molecule.Table) (sum float64) {
	for i := range table.Of {
		for _, atom := range table.Shape(i).Atoms() {
			sum += p.Zero[slices.Index(p.Elements, atom.Element)]
		}
	}
	return sum
}

func (p *Potential) validate() error {
	elements := len(p.Elements)
	switch {
	case elements == 0 || len(p.Weights) != p.Len() || len(p.Zero) != elements:
		return fmt.Errorf("it has %d weights and %d zeros, where its terms need %d and %d", len(p.Weights), len(p.Zero), p.Len(), elements)
	case len(p.Extent.Contacts) != triangle(elements) || len(p.Extent.Distances) != len(p.Distances) || len(p.Extent.Crowding) != elements:
		return errors.New("its extent is not that of its terms")
	case slices.ContainsFunc(p.Scales[:], func(s float64) bool { return !(s > 0) }) || slices.ContainsFunc(p.Distances, func(d Distance) bool { return !(d.Width > 0) }):
		return errors.New("a scale or a width is not positive")
	case slices.ContainsFunc(p.Weights, func(w float64) bool { return !(math.Abs(w) < 1e12) }):
		return errors.New("a weight is not finite")
	}
	return nil
}

// Handle stands for a potential that no longer changes. Two are equal if their potentials are. The zero value is none.
type Handle struct{ entry *entry }

type entry struct {
	potential Potential
	text      []byte
	sum       [sha256.Size]byte
}

// entries holds each potential once, by its checksum.
var entries sync.Map

// NewHandle returns that of a copy of the potential.
func NewHandle(p Potential) (h Handle, _ error) {
	text, err := json.Marshal(p)
	if err != nil {
		return h, err
	}
	err = h.UnmarshalJSON(text)
	return h, err
}

// Potential returns what must not be changed, or nil.
func (h Handle) Potential() *Potential {
	if h.IsZero() {
		return nil
	}
	return &h.entry.potential
}

// IsZero reports whether there is no potential.
func (h Handle) IsZero() bool { return h.entry == nil }

func (h Handle) String() string {
	if h.IsZero() {
		return "none"
	}
	return fmt.Sprintf("%x", h.entry.sum[:4])
}

// MarshalJSON writes the whole potential.
func (h Handle) MarshalJSON() ([]byte, error) {
	if h.IsZero() {
		return []byte("null"), nil
	}
	return h.entry.text, nil
}

// UnmarshalJSON reads and checks it.
func (h *Handle) UnmarshalJSON(text []byte) (err error) {
	if string(text) == "null" {
		return nil
	}
	e := new(entry)
	if err = json.Unmarshal(text, &e.potential); err == nil {
		err = e.potential.validate()
	}
	if err == nil {
		e.text, err = json.Marshal(e.potential)
	}
	if err != nil {
		return fmt.Errorf("the learned potential is damaged: %w", err)
	}
	e.sum = sha256.Sum256(e.text)
	known, _ := entries.LoadOrStore(e.sum, e)
	h.entry = known.(*entry)
	return nil
}
