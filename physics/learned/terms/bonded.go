package terms

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Key names a term by what the bonds say of its atoms, so that terms which a relabelling exchanges share a weight. It fits a JSON number.
type Key uint64

// keyOf mixes numbers as SplitMix64 does. It must never change, since stored potentials hold its results.
func keyOf(parts ...Key) (key Key) {
	for _, part := range parts {
		key = (key ^ part) + 0x9e3779b97f4a7c15
		key = (key ^ key>>30) * 0xbf58476d1ce4e5b9
		key = (key ^ key>>27) * 0x94d049bb133111eb
		key ^= key >> 31
	}
	return key >> 11
}

func keyOfSet(parts []Key) Key { return keyOf(slices.Sorted(slices.Values(parts))...) }

// Distance is the bounded function t = z/√(1 + z²), with z = (r − Centre)/Width, of two atoms that are one to three bonds apart.
type Distance struct {
	Key    Key     `json:"key"`
	Centre float64 `json:"centre"`
	Width  float64 `json:"width"`
}

func (d Distance) at(r float64) (t, slope float64) {
	z := (r - d.Centre) / d.Width
	root := 1 / math.Sqrt(1+z*z)
	return z * root, root * root * root / d.Width
}

// Chain is the bonded terms of one molecule.
type Chain struct {
	// Apart holds the number of bonds between two atoms, up to 4.
	Apart    [][]int
	Pairs    []Pair
	Products []Product
}

// Pair is two of its atoms, and the index of their [Distance].
type Pair struct {
	Atoms    [2]int
	Distance int
	key      Key
}

// Product multiplies the t of up to three pairs. Factors count those from 1, and 0 stands for the factor one. Weight is an index.
type Product struct {
	Factors [3]int
	Weight  int
	key     Key
}

// Chain returns the terms of a molecule that the form covers.
func (f *Form) Chain(shape molecule.Model) Chain {
	c, _ := f.chain(shape)
	return c
}

func (f *Form) chain(shape molecule.Model) (_ Chain, known bool) {
	c, first := chainOf(shape), f.productsAt()
	known = true
	c.Pairs = changed(c.Pairs, func(p *Pair) {
		at, found := slices.BinarySearchFunc(f.Distances, p.key, func(d Distance, key Key) int { return cmp.Compare(d.Key, key) })
		p.Distance, known = at, known && found
	})
	c.Products = changed(c.Products, func(p *Product) {
		at, found := slices.BinarySearch(f.Products, p.key)
		p.Weight, known = first+at, known && found
	})
	return c, known
}

// chains holds what chainOf has found, by the key of the labelled molecule.
var chains sync.Map

// chainOf leaves out the indices into a form.
func chainOf(shape molecule.Model) Chain {
	var colours, labelled []Key
	for _, atom := range shape.Atoms() {
		var letters []Key
		for _, letter := range atom.Element {
			letters = append(letters, Key(letter))
		}
		colours = append(colours, keyOf(letters...))
	}
	bonded := make([][]int, len(colours))
	for k := 0; shape.Flexible() && k < len(shape.Terms.Bonds); k++ {
		a, b := shape.Terms.Bonds[k].Atoms[0], shape.Terms.Bonds[k].Atoms[1]
		bonded[a], bonded[b], labelled = append(bonded[a], b), append(bonded[b], a), append(labelled, Key(a), Key(b))
	}
	key := keyOf(append(labelled, colours...)...)
	if known, found := chains.Load(key); found {
		return known.(Chain)
	}
	c := newChain(refine(colours, bonded), bonded)
	chains.Store(key, c)
	return c
}

// refine tells atoms apart by all that lies around them (Morgan, J. Chem. Doc. 5, 107, 1965).
func refine(colours []Key, bonded [][]int) []Key {
	for range len(colours) {
		next := make([]Key, len(colours))
		for a, neighbours := range bonded {
			var around []Key
			for _, b := range neighbours {
				around = append(around, colours[b])
			}
			next[a] = keyOf(colours[a], keyOfSet(around))
		}
		colours = next
	}
	return colours
}

func newChain(colours []Key, bonded [][]int) (c Chain) {
	const far = 4
	number := map[[2]int]int{}
	for a := range bonded {
		apart, shell := slices.Repeat([]int{far}, len(bonded)), []int{a}
		for steps := range far {
			var next []int
			for _, b := range shell {
				if apart[b] == far {
					apart[b], next = steps, append(next, bonded[b]...)
				}
			}
			shell = next
		}
		for b, steps := range apart[:a] {
			if steps < far {
				c.Pairs = append(c.Pairs, Pair{Atoms: [2]int{b, a}, key: keyOf(Key(steps), keyOfSet([]Key{colours[a], colours[b]}))})
				number[[2]int{b, a}] = len(c.Pairs)
			}
		}
		c.Apart = append(c.Apart, apart)
	}
	found := map[[3]int]bool{}
	for _, group := range connectedGroups(bonded) {
		factors := []int{0}
		for k, a := range group {
			for _, b := range group[:k] {
				factors = append(factors, number[[2]int{b, a}])
			}
		}
		slices.Sort(factors)
		for i, x := range factors {
			for j, y := range factors[:i+1] {
				for _, z := range factors[:j+1] {
					// Over four atoms, a cubic must have the square of a torsion's distance.
					if x > 0 && (len(group) < 4 || z == 0 || (x == y || y == z) && c.steps(y) == 3) {
						found[[3]int{x, y, z}] = true
					}
				}
			}
		}
	}
	for _, factors := range slices.SortedFunc(maps.Keys(found), func(a, b [3]int) int { return slices.Compare(a[:], b[:]) }) {
		c.Products = append(c.Products, Product{Factors: factors, key: c.productKey(factors, colours)})
	}
	return c
}

func (c Chain) steps(factor int) int {
	atoms := c.Pairs[factor-1].Atoms
	return c.Apart[atoms[0]][atoms[1]]
}

// connectedGroups returns the sets of two to four atoms that bonds join, each sorted. Some come more than once.
func connectedGroups(bonded [][]int) (all [][]int) {
	var grow func(group []int)
	grow = func(group []int) {
		if len(group) > 1 {
			all = append(all, slices.Sorted(slices.Values(group)))
		}
		for k := 0; k < len(group) && len(group) < 4; k++ {
			for _, b := range bonded[group[k]] {
				if b > group[0] && !slices.Contains(group, b) {
					grow(append(slices.Clone(group), b))
				}
			}
		}
	}
	for a := range bonded {
		grow([]int{a})
	}
	return all
}

func (c Chain) productKey(factors [3]int, colours []Key) Key {
	incident := map[int][]Key{}
	for _, factor := range factors {
		for k := 0; k < 2 && factor > 0; k++ {
			pair := c.Pairs[factor-1]
			incident[pair.Atoms[k]] = append(incident[pair.Atoms[k]], pair.key)
		}
	}
	var atoms []Key
	for a, keys := range incident {
		var others []Key
		for b := range incident {
			others = append(others, Key(c.Apart[a][b]))
		}
		atoms = append(atoms, keyOf(colours[a], keyOfSet(keys), keyOfSet(others)))
	}
	return keyOfSet(atoms)
}

// NewForm returns the terms for the molecules of some crystals, centred on the mean of their shapes.
func NewForm(tables ...molecule.Table) (f Form) {
	widths := [...]float64{1: 0.02, 2: 0.03, 3: 0.06} // nm, by the number of bonds
	abundance, distances, seen, products := map[string]int{}, map[Key]Distance{}, map[Key]float64{}, map[Key]bool{}
	for _, table := range tables {
		for i := range table.Of {
			atoms, c := table.Shape(i).Atoms(), chainOf(*table.Shape(i))
			for _, atom := range atoms {
				abundance[atom.Element]++
			}
			for k, p := range c.Pairs {
				r, mean := atoms[p.Atoms[0]].Position.Sub(atoms[p.Atoms[1]].Position).Norm(), distances[p.key].Centre
				seen[p.key]++
				distances[p.key] = Distance{p.key, mean + (r-mean)/seen[p.key], widths[c.steps(k+1)]}
			}
			for _, p := range c.Products {
				products[p.key] = true
			}
		}
	}
	f.Elements = slices.SortedFunc(maps.Keys(abundance), func(a, b string) int { return cmp.Or(abundance[b]-abundance[a], cmp.Compare(a, b)) })
	f.Distances = slices.SortedFunc(maps.Values(distances), func(a, b Distance) int { return cmp.Compare(a.Key, b.Key) })
	f.Products = slices.Sorted(maps.Keys(products))
	return f
}
