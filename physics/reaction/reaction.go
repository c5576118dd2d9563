// Package reaction compares crystals of different compositions: a co-crystal with its components, and a hydrate with a drier form and water.
//
// reaction.go balances the reactions, gibbs.go gives their free energies and ranks hydrates, and water.go gives the chemical potential of water that a hydrate needs.
// Energies are in kJ/mol, and errors are two standard deviations.
package reaction

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Reaction makes one formula unit of a crystal, its smallest whole set of molecules, from others and water.
type Reaction struct {
	// Product is the index of a composition, as are the From's.
	Product int
	From    []Reactant
	// Water counts the molecules that are taken up.
	Water float64
}

// Reactant is so many molecules of one composition, counting all its species.
type Reactant struct {
	Index     int
	Molecules float64
}

// Network holds crystals of different compositions, and the reactions between them.
type Network struct {
	Reactions []Reaction
	// Warnings bear on all of them.
	Warnings warning.List

	species []molecule.Model // the first is water, or has no sites if there is none
	counts  [][]float64      // of each species in each composition's formula unit
}

// NewNetwork takes one crystal of each composition. A hydrate is made from each drier one of the same compounds.
// Any other crystal of several species is made from those two to four that hold the fewest, if it can be.
func NewNetwork(crystals []physics.System) *Network {
	n := &Network{species: make([]molecule.Model, 1)}
	for _, c := range crystals {
		n.add(c.Table())
	}
	for i, counts := range n.counts {
		n.counts[i] = append(counts, make([]float64, len(n.species)-len(counts))...)
	}
	for product := range crystals {
		var drier []Reaction
		for other := range crystals {
			if r, balanced := n.balance(product, []int{other}); balanced && r.Water > 0 {
				drier = append(drier, r)
			}
		}
		if n.Reactions = append(n.Reactions, drier...); drier == nil {
			n.addFormation(product)
		}
	}
	return n
}

func alone(shape molecule.Model) physics.System {
	return physics.System{Molecule: shape, Sites: []geom.Pose{{Orientation: geom.NoTurn()}}}
}

// IsWater reports whether a shape is one of water.
func IsWater(shape molecule.Model) bool { return crystal.Formula(shape) == "H2O" }

func (n *Network) add(table molecule.Table) {
	of := make([]int, len(table.Shapes))
	for s, shape := range table.Shapes {
		own := alone(shape)
		of[s] = slices.IndexFunc(n.species, func(known molecule.Model) bool {
			if !crystal.SameSpecies(known, shape) || crystal.CheckIsomers(crystal.Molecules(alone(known)), crystal.Molecules(own)) != nil {
				return false
			}
			warnings, err := crystal.Compare(alone(known).Table(), own.Table())
			n.Warnings = n.Warnings.With(warnings)
			return err == nil
		})
		if of[s] < 0 && IsWater(shape) && n.species[0].Sites == nil {
			of[s], n.species[0] = 0, shape
		} else if of[s] < 0 {
			of[s], n.species = len(n.species), append(n.species, shape)
		}
	}
	counts, divisor := make([]float64, len(n.species)), 0
	for _, s := range table.Of {
		counts[of[s]]++
	}
	for _, count := range counts {
		for k := int(count); k > 0; {
			divisor, k = k, divisor%k
		}
	}
	for s := range counts {
		counts[s] /= float64(divisor)
	}
	n.counts = append(n.counts, counts)
}

// balance finds the one way to make the product from all of some compositions and water, if there is one.
func (n *Network) balance(product int, from []int) (r Reaction, balanced bool) {
	const tiny = 1e-9
	want := n.counts[product][1:]
	if len(from) > len(want) || slices.Contains(from, product) {
		return r, false
	}
	dry := mat.NewDense(len(want), len(from), nil)
	for k, i := range from {
		dry.SetCol(k, n.counts[i][1:])
	}
	var units, made mat.VecDense
	if !(mat.Cond(dry, 2) < 1/tiny) || units.SolveVec(dry, mat.NewVecDense(len(want), want)) != nil {
		return r, false
	}
	made.MulVec(dry, &units)
	r = Reaction{Product: product, Water: n.counts[product][0]}
	for k, i := range from {
		r.From, r.Water = append(r.From, Reactant{i, units.AtVec(k) * n.Molecules(i)}), r.Water-units.AtVec(k)*n.counts[i][0]
	}
	r.Water = math.Round(r.Water/tiny) * tiny
	return r, mat.Min(&units) > tiny && r.Water >= 0 && floats.EqualApprox(made.RawVector().Data, want, tiny)
}

func (n *Network) addFormation(product int) {
	const mostReactants = 4
	var best Reaction
	fewest := math.Inf(1)
	for size := 2; size <= min(mostReactants, len(n.counts)-1); size++ {
		for _, from := range combin.Combinations(len(n.counts), size) {
			var species float64
			for _, i := range from {
				species += float64(floats.Count(func(count float64) bool { return count > 0 }, n.counts[i])) / float64(size)
			}
			if r, balanced := n.balance(product, from); balanced && species < fewest-1e-9 {
				best, fewest = r, species
			}
		}
	}
	if best.From != nil {
		n.Reactions = append(n.Reactions, best)
	}
}

// Molecules counts those of a composition's formula unit.
func (n *Network) Molecules(i int) float64 { return floats.Sum(n.counts[i]) }

// Water counts the molecules of water among them.
func (n *Network) Water(i int) float64 { return n.counts[i][0] }

// Formula describes a composition, as in "C7H6O5·H2O" or "2C2H2O4·CH4N2O".
func (n *Network) Formula(i int) string {
	var parts []string
	for k := range n.species {
		s := (k + 1) % len(n.species) // water comes last
		if count := n.counts[i][s]; count > 0 {
			parts = append(parts, strings.TrimSpace(times(count))+crystal.Formula(n.species[s]))
		}
	}
	return strings.Join(parts, "·")
}

func times(count float64) string {
	if math.Abs(count-1) < 1e-6 {
		return ""
	}
	return fmt.Sprintf("%.4g ", count)
}

// Equation writes a reaction, as in "C7H6O5 + H2O → C7H6O5·H2O".
func (n *Network) Equation(r Reaction) string {
	var parts []string
	for _, from := range r.From {
		parts = append(parts, times(from.Molecules/n.Molecules(from.Index))+n.Formula(from.Index))
	}
	if r.Water > 0 {
		parts = append(parts, times(r.Water)+"H2O")
	}
	return strings.Join(parts, " + ") + " → " + n.Formula(r.Product)
}

// Families numbers the compositions so that those share a number which reactions join: all of them, or only those that change nothing but water.
func (n *Network) Families(onlyWater bool) []int {
	family := make([]int, len(n.counts))
	for i := range family {
		family[i] = i
	}
	for _, r := range n.Reactions {
		for k := 0; k < len(r.From) && (!onlyWater || len(r.From) == 1); k++ {
			a, b := family[r.Product], family[r.From[k].Index]
			for i := range family {
				if family[i] == max(a, b) {
					family[i] = min(a, b)
				}
			}
		}
	}
	return family
}

// Missing says what it would take to join two compositions, or nothing if they are isomers or models of the same formulas.
func (n *Network) Missing(a, b int) string {
	var lacking []string
	shared := false
	for s := 1; s < len(n.species); s++ {
		x, y := n.counts[a][s], n.counts[b][s]
		pure := func(counts []float64) bool { return counts[s] == floats.Sum(counts) }
		if shared = shared || x*y > 0; x+y > 0 && !slices.ContainsFunc(n.counts, pure) {
			lacking = append(lacking, crystal.Formula(n.species[s]))
		}
	}
	switch {
	case n.Formula(a) == n.Formula(b):
		return ""
	case lacking != nil && (shared || n.Water(a)*n.Water(b) > 0):
		return fmt.Sprintf("a reaction between them needs a crystal of %s alone", strings.Join(lacking, " alone and one of "))
	}
	return "no reaction joins them, since no crystal is made of both"
}
