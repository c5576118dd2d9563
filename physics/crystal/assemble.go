package crystal

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Distances in nm.
const (
	overlapDistance = 0.05  // no two atoms are closer, even as X-rays see them
	contactDistance = 0.1   // no two atoms of different molecules are closer
	virtualDistance = 0.075 // an unidentified spare atom this close to a real one is a virtual site
	misfitDistance  = 0.04  // a molecule with an atom this far from the model's is another molecule
)

// Atom is a point of a structure. With neither element nor name, geometry alone says what it is.
type Atom struct {
	Name     string   // any label, such as "OW"
	Element  string   // the chemical symbol, where the source states it
	Position geom.Vec // nm
	Guessed  bool     // the element was read off the name, so a model that knows the name knows better
}

// AtomError is a reason to refuse a structure, with the atom that shows it.
type AtomError struct {
	Atom   int // index among the atoms
	Other  int // index of a second atom involved, or −1
	Reason string
}

func (e *AtomError) Error() string { return e.Reason }

func atomError(atom int, format string, values ...any) error {
	return &AtomError{atom, -1, fmt.Sprintf(format, values...)}
}

// Assembly is a crystal found among atoms. Molecules are in the order of their first atoms.
type Assembly struct {
	Crystal
	// Members holds, for each molecule, the indices of its atoms in the order of the model's.
	Members [][]int
	// Moved is the farthest, in nm, that taking the model's geometry moved an atom, and MovedAtom is that molecule's first.
	Moved     float64
	MovedAtom int
}

// Assemble finds the model's molecules among atoms in any order, also across the cell's boundary,
// leaves out virtual sites, and lays the rigid model on each by mass-weighted superposition.
// Every atom must be accounted for. An error that one atom shows is an [*AtomError].
func Assemble(model molecule.Model, cell geom.Cell, atoms []Atom) (Assembly, error) {
	if err := checkCell(cell); err != nil {
		return Assembly{}, err
	}
	a := assembler{template: newTemplate(model), cell: cell, source: atoms}
	if err := a.identifyAll(); err != nil {
		return Assembly{}, err
	}
	assembly, err := a.assemble()
	if err != nil {
		if unit := a.wrongUnit(); unit != nil {
			err = unit
		}
	}
	return assembly, err
}

// assembler works on the atoms that are not known to be virtual.
type assembler struct {
	*template
	cell      geom.Cell
	source    []Atom
	index     []int // into source
	kinds     []string
	positions []geom.Vec
}

func (a *assembler) identifyAll() error {
	for i, atom := range a.source {
		if !(atom.Position.Norm() < 1e6) {
			return atomError(i, "the atom's position is not a finite number below 10⁶ nm")
		}
		if kind := a.identify(atom); kind != virtual {
			a.index, a.kinds, a.positions = append(a.index, i), append(a.kinds, kind), append(a.positions, atom.Position)
		}
	}
	if len(a.index) == 0 {
		return fmt.Errorf("there are no atoms; %s", a.needs())
	}
	if len(a.index) > MaxMolecules*len(a.model.Sites) {
		return fmt.Errorf("%d atoms are more than the limit of %d molecules", len(a.index), MaxMolecules)
	}
	missing := slices.IndexFunc(a.elements, func(e string) bool { return !slices.Contains(a.kinds, e) })
	if missing >= 0 && !slices.Contains(a.kinds, unknown) {
		what := a.elements[missing] + " atoms are missing"
		if slices.Contains(a.elements, "H") && !slices.Contains(a.kinds, "H") {
			what = "hydrogens are missing"
		}
		return atomError(a.index[0], "%s: the cell holds %s, but %s", what, formula(a.kinds), a.needs())
	}
	for i, kind := range a.kinds {
		if kind != unknown && !slices.Contains(a.elements, kind) {
			return atomError(a.index[i], "%s belongs to a second species, and a crystal may hold only one: %s", kind, a.needs())
		}
	}
	return nil
}

func (a *assembler) assemble() (Assembly, error) {
	if perAtom := a.cell.Volume() / float64(len(a.index)); perAtom < 1e-3 {
		return Assembly{}, fmt.Errorf("the cell leaves %.2g nm³ for each atom, where crystals have about 0.01; is it in the wrong unit?", perAtom)
	}
	clusters, err := a.clusters()
	if err != nil {
		return Assembly{}, err
	}
	if len(clusters) > MaxMolecules {
		return Assembly{}, fmt.Errorf("%d molecules are more than the limit of %d", len(clusters), MaxMolecules)
	}
	assembly := Assembly{Crystal: Crystal{Molecule: a.model, Cell: a.cell}}
	for _, cluster := range clusters {
		p, err := a.recognise(cluster)
		if err != nil {
			return Assembly{}, err
		}
		for i, c := range p.members {
			p.members[i] = a.index[cluster[c].index]
		}
		assembly.Sites, assembly.Members = append(assembly.Sites, p.pose), append(assembly.Members, p.members)
		if p.moved > assembly.Moved {
			assembly.Moved, assembly.MovedAtom = p.moved, p.members[0]
		}
	}
	return assembly, nil
}

// clusters groups bonded atoms. Each member's way is its position, made whole around the first member.
func (a *assembler) clusters() ([][]neighbour, error) {
	g := newGrid(a.cell, a.positions, max(bondStretch*a.longest, contactDistance))
	owner := make([]int, len(a.positions)) // counts from 1
	var clusters [][]neighbour
	var near []neighbour
	for first, position := range a.positions {
		if owner[first] != 0 {
			continue
		}
		cluster := []neighbour{{first, position}}
		owner[first] = len(clusters) + 1
		for k := 0; k < len(cluster) && len(cluster) <= 4*len(a.model.Sites); k++ {
			i := cluster[k].index
			near = g.around(i, near[:0])
			for _, n := range near {
				d, other := n.way.Norm(), owner[n.index] != 0 && owner[n.index] != owner[i]
				identified := a.kinds[i] != unknown && a.kinds[n.index] != unknown
				if d < overlapDistance && identified || d < contactDistance && other {
					return nil, &AtomError{a.index[max(i, n.index)], a.index[min(i, n.index)], fmt.Sprintf("atoms overlap: they are %.3f nm apart", d)}
				}
				if owner[n.index] == 0 && d < bondStretch*a.bonds[[2]string{a.kinds[i], a.kinds[n.index]}] {
					owner[n.index] = owner[i]
					cluster = append(cluster, neighbour{n.index, cluster[k].way.Add(n.way)})
				}
			}
		}
		if len(cluster) > 4*len(a.model.Sites) {
			return nil, atomError(a.index[first], "this atom is bonded to %d or more others, so molecules overlap or are of a second species: %s", len(cluster)-1, a.needs())
		}
		slices.SortFunc(cluster, func(p, q neighbour) int { return p.index - q.index })
		clusters = append(clusters, cluster)
	}
	return clusters, nil
}

// recognise lays the model on one cluster, or says why the cluster is not that molecule.
func (a *assembler) recognise(cluster []neighbour) (placement, error) {
	kinds, positions := make([]string, len(cluster)), make([]geom.Vec, len(cluster))
	for c, member := range cluster {
		kinds[c], positions[c] = a.kinds[member.index], member.way
	}
	first := a.index[cluster[0].index]
	p, found := a.place(kinds, positions)
	spare := false
	for c := range cluster {
		if found && !slices.Contains(p.members, c) {
			spare = spare || kinds[c] != unknown || !slices.ContainsFunc(p.members, func(m int) bool {
				return positions[m].Sub(positions[c]).Norm() < virtualDistance
			})
		}
	}
	switch {
	case found && !spare && p.moved < misfitDistance:
		return p, nil
	case len(cluster) == len(a.atoms) && (found || formula(kinds) == formula(a.elements)):
		return p, atomError(first, "this molecule has the atoms of the model %s but not its shape; a mirror image or another conformer is a second species", a.model.Name)
	}
	return p, atomError(first, "%s: this atom (%s) and those bonded to it make %s, but %s",
		a.diagnose(kinds), a.source[first].Name, formula(kinds), a.needs())
}

// diagnose names the likely cause of a cluster with the wrong atoms.
func (a *assembler) diagnose(kinds []string) string {
	heavy := func(elements []string) []string {
		return slices.DeleteFunc(slices.Clone(elements), func(e string) bool { return e == "H" })
	}
	switch have, want := heavy(kinds), heavy(a.elements); {
	case formula(have) == formula(want) && len(kinds) < len(a.atoms):
		return "hydrogens are missing, or this is an ion and the cell is charged"
	case formula(have) == formula(want) || len(have) == 0:
		return "there are spare hydrogens, from disorder or from an ion that leaves the cell charged"
	case len(kinds) > len(a.atoms):
		return "molecules overlap, or there is a second species"
	}
	return "atoms are missing, or there is a second species"
}

// wrongUnit compares the distances to nearest neighbours with the model's, and explains a telling ratio.
func (a *assembler) wrongUnit() error {
	const samples = 7
	if len(a.positions) < len(a.atoms) {
		return nil
	}
	var have, want []float64
	for k := range samples {
		have = append(have, nearest(a.positions, k*len(a.positions)/samples))
	}
	body := make([]geom.Vec, len(a.atoms))
	for i, atom := range a.atoms {
		body[i] = atom.Position
	}
	for i := range body {
		want = append(want, nearest(body, i))
	}
	slices.Sort(have)
	slices.Sort(want)
	var guess string
	switch ratio := have[samples/2] / want[len(want)/2]; {
	case ratio > 0.05 && ratio < 0.25:
		guess = "nm where the format has ångström, or fractions of the cell"
	case ratio > 1.7 && ratio < 2.1:
		guess = "bohr"
	case ratio > 7 && ratio < 15:
		guess = "ångström where the format has nm"
	default:
		return nil
	}
	return atomError(a.index[0], "the coordinates look like the wrong unit (%s): neighbouring atoms are %.3g nm apart, and %.3g nm in the model %s",
		guess, have[samples/2], want[len(want)/2], a.model.Name)
}

// nearest returns the distance from point i to the closest other.
func nearest(points []geom.Vec, i int) float64 {
	best := float64(maxEdge)
	for j, point := range points {
		if j != i {
			best = min(best, point.Sub(points[i]).Norm())
		}
	}
	return best
}
