package parameters

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Amber's units.
const (
	kcal        = 4.184
	angstrom    = 0.1
	amberCharge = 18.2223
)

// The indices of the counts in POINTERS.
const (
	nAtoms, nTypes, nBondsH, nAnglesH, nTorsionsH           = 0, 1, 2, 4, 6
	nExcluded, nResidues, nBonds, nAngles, nTorsions        = 10, 11, 12, 13, 14
	nBondTypes, nAngleTypes, nTorsionTypes, nHydrogenBonded = 15, 16, 17, 19
	isPerturbed, hasCap                                     = 20, 29
)

// amberRefused names, by the start of a flag, the terms that are not computed.
var amberRefused = [][2]string{
	{"CTITLE", "the CHARMM terms of a CHAMBER file"}, {"CHARMM_", "the CHARMM terms of a CHAMBER file"},
	{"LENNARD_JONES_14_", "the CHARMM terms of a CHAMBER file"}, {"CMAP_", "CMAP torsions"},
	{"LENNARD_JONES_CCOEF", "the 12-6-4 potential"}, {"LENNARD_JONES_DCOEF", "the 12-6-4 potential"},
	{"POLARIZABILITY", "polarisable atoms"}, {"DIPOLE_DAMP", "polarisable atoms"}, {"POL_GAUSS", "polarisable atoms"},
	{"AMOEBA_", "AMOEBA's polarisable multipoles"}, {"LES_", "locally enhanced sampling"}, {"VIRTUAL_SITE", "custom frames for extra points"},
}

// amberKnown lists, by their start, the flags that are read or that have no bearing on a crystal's energy.
var amberKnown = strings.Fields(`TITLE POINTERS ATOM CHARGE MASS NUMBER_EXCLUDED NONBONDED_PARM RESIDUE_ BOND_ BONDS_ ANGLE_ ANGLES_ DIHEDRAL_ DIHEDRALS_
	SCEE_ SCNB_ SOLTY LENNARD_JONES_ACOEF LENNARD_JONES_BCOEF EXCLUDED_ HBOND_ HBCUT AMBER_ATOM_TYPE TREE_ JOIN_ IROTAT SOLVENT_ BOX_ RADI SCREEN IPOL FORCE_FIELD_TYPE`)

func (r *reader) amber(file, content string) error {
	p, err := cutSections(file, content)
	if err != nil {
		return err
	}
	for _, name := range p.order {
		if k := slices.IndexFunc(amberRefused, func(term [2]string) bool { return strings.HasPrefix(name, term[0]) }); k >= 0 {
			p.fail(name, notComputed(amberRefused[k][1]))
		} else if !slices.ContainsFunc(amberKnown, func(start string) bool { return strings.HasPrefix(name, start) }) {
			addOnce(&r.Warnings, fmt.Sprintf("%s: %%FLAG %.40s is not known, and any energy that it stands for is left out", p.sections[name].flag, name))
		}
	}
	if polarisable := values(p, "IPOL", 0, 1, integer); len(polarisable) > 0 && polarisable[0] != 0 {
		p.fail("IPOL", notComputed("polarisable atoms"))
	}
	n := values(p, "POINTERS", 30, 40, integer)
	switch {
	case p.err != nil:
	case slices.Min(n) < 0 || n[nAtoms] == 0:
		p.fail("POINTERS", errors.New("a count is negative, or there are no atoms"))
	case n[nAtoms] > maxAtoms || n[nTypes] > maxTypes:
		p.fail("POINTERS", fmt.Errorf("%d atoms of %d types exceed the limit of %d of %d", n[nAtoms], n[nTypes], maxAtoms, maxTypes))
	case n[isPerturbed] != 0 || n[hasCap] != 0:
		p.fail("POINTERS", notComputed("a perturbation or a solvent cap"))
	default:
		for _, count := range n[nBondsH:isPerturbed] {
			p.fail("POINTERS", r.spend(count))
		}
	}
	if p.err != nil {
		return p.err
	}
	a := amberSystem{prmtop: p, reader: r, n: n, pairs: pairs{}}
	a.Origin = file
	for _, step := range []func(){a.readAtoms, a.readTable, a.readTerms, a.readExclusions, a.placeExtraPoints} {
		if step(); p.err != nil {
			return p.err
		}
	}
	residues, starts := p.words("RESIDUE_LABEL", n[nResidues]), p.integers("RESIDUE_POINTER", n[nResidues])
	if p.err != nil {
		return p.err
	}
	r.starts = append(r.starts, len(r.Species))
	species, err := r.add(a.Molecule, func(atoms []int) string {
		// A residue names a molecule only if it is that molecule.
		k := sort.SearchInts(starts, atoms[0]+1)
		if ends := append(starts, n[nAtoms]+1); k < len(starts) && starts[k] == atoms[0]+1 && ends[k+1]-starts[k] == len(atoms) {
			return residues[k]
		}
		return ""
	})
	r.list(file, species, 1)
	return err
}

type amberSystem struct {
	*prmtop
	topology.Molecule
	reader *reader
	n      []int
	kinds  []int    // each atom's row of the table
	table  [][]well // Lennard-Jones
	pairs  pairs
}

func (a *amberSystem) readAtoms() {
	count := a.n[nAtoms]
	names, types := a.words("ATOM_NAME", count), a.words("AMBER_ATOM_TYPE", count)
	charges, masses := a.numbers("CHARGE", count), a.numbers("MASS", count)
	a.kinds = a.integers("ATOM_TYPE_INDEX", count)
	numbers := make([]int, count)
	if a.sections["ATOMIC_NUMBER"] != nil {
		numbers = a.integers("ATOMIC_NUMBER", count)
	}
	for i := 0; i < count && a.err == nil; i++ {
		if a.kinds[i]--; a.kinds[i] < 0 || a.kinds[i] >= a.n[nTypes] {
			a.fail("ATOM_TYPE_INDEX", fmt.Errorf("atom %d has type %d of %d", i+1, a.kinds[i]+1, a.n[nTypes]))
		}
		atom := topology.Atom{Name: names[i], Type: types[i], Mass: masses[i], Charge: charges[i] / amberCharge}
		if atom.Mass != 0 {
			atom.Element = symbolOf(numbers[i])
		}
		a.Atoms = append(a.Atoms, atom)
	}
}

func (a *amberSystem) readTable() {
	n := a.n[nTypes]
	index := a.integers("NONBONDED_PARM_INDEX", n*n)
	c12, c6 := a.numbers("LENNARD_JONES_ACOEF", n*(n+1)/2), a.numbers("LENNARD_JONES_BCOEF", n*(n+1)/2)
	for _, name := range []string{"HBOND_ACOEF", "HBOND_BCOEF"} {
		if slices.ContainsFunc(a.numbers(name, a.n[nHydrogenBonded]), func(x float64) bool { return x != 0 }) {
			a.fail(name, notComputed("12-10 hydrogen bonds"))
		}
	}
	wells := make([]well, n*n)
	for k, entry := range index {
		if entry == 0 || entry > len(c6) {
			a.fail("NONBONDED_PARM_INDEX", fmt.Errorf("there is no entry %d", entry))
		} else if entry > 0 {
			var err error
			wells[k], err = wellOf(c6[entry-1]*kcal*1e-6, c12[entry-1]*kcal*1e-12)
			a.fail("LENNARD_JONES_ACOEF", err)
		}
	}
	a.table = slices.Collect(slices.Chunk(wells, n))
	if a.err == nil {
		a.fail("AMBER_ATOM_TYPE", a.reader.explain(&a.Molecule, a.kinds, a.table))
	}
}

// each visits the terms of the two lists of a kind, with the raw entries, whose signs have a meaning.
func (a *amberSystem) each(kind string, size, withH, without, types int, visit func(atoms, raw []int, t int) error) {
	for k, name := range []string{kind + "_INC_HYDROGEN", kind + "_WITHOUT_HYDROGEN"} {
		for raw := range slices.Chunk(a.integers(name, (size+1)*a.n[[]int{withH, without}[k]]), size+1) {
			atoms := make([]int, size)
			for k := range atoms {
				if atoms[k] = max(raw[k], -raw[k]) / 3; raw[k]%3 != 0 {
					a.fail(name, fmt.Errorf("%d is no multiple of 3, so it names no atom", raw[k]))
				}
			}
			if a.fail(name, checkAtoms(atoms, len(a.Atoms), 1)); raw[size] < 1 || raw[size] > a.n[types] {
				a.fail(name, fmt.Errorf("a term has type %d of %d", raw[size], a.n[types]))
			}
			if a.err != nil {
				return
			}
			a.fail(name, visit(atoms, raw, raw[size]-1))
		}
	}
}

func (a *amberSystem) readTerms() {
	bondK, length := a.numbers("BOND_FORCE_CONSTANT", a.n[nBondTypes]), a.numbers("BOND_EQUIL_VALUE", a.n[nBondTypes])
	a.each("BONDS", 2, nBondsH, nBonds, nBondTypes, func(atoms, _ []int, t int) error {
		a.Bonds = append(a.Bonds, topology.Bond{Atoms: [2]int(atoms), Length: length[t] * angstrom, Stiffness: 2 * bondK[t] * kcal / (angstrom * angstrom)})
		return nil
	})
	angleK, angle := a.numbers("ANGLE_FORCE_CONSTANT", a.n[nAngleTypes]), a.numbers("ANGLE_EQUIL_VALUE", a.n[nAngleTypes])
	a.each("ANGLES", 3, nAnglesH, nAngles, nAngleTypes, func(atoms, _ []int, t int) error {
		a.Angles = append(a.Angles, topology.Angle{Atoms: [3]int(atoms), Angle: min(angle[t], math.Pi), Stiffness: 2 * angleK[t] * kcal})
		return nil
	})
	types := a.n[nTorsionTypes]
	height, periodicity, phase := a.numbers("DIHEDRAL_FORCE_CONSTANT", types), a.numbers("DIHEDRAL_PERIODICITY", types), a.numbers("DIHEDRAL_PHASE", types)
	divisors := func(name string, usual float64) []float64 {
		if a.sections[name] == nil {
			return slices.Repeat([]float64{usual}, types)
		}
		return a.numbers(name, types)
	}
	scee, scnb := divisors("SCEE_SCALE_FACTOR", 1.2), divisors("SCNB_SCALE_FACTOR", 2)
	a.each("DIHEDRALS", 4, nTorsionsH, nTorsions, nTorsionTypes, func(atoms, raw []int, t int) error {
		i, l := atoms[0], atoms[3]
		// A negative third atom says that the ends are no 1-4 pair, and a negative fourth that the torsion is improper.
		if _, counted := a.pairs[ordered(i, l)]; raw[2] >= 0 && raw[3] >= 0 && !counted {
			if scee[t] < 0 || scnb[t] < 0 {
				return fmt.Errorf("the 1-4 pair of atoms %d and %d is to be divided by SCEE = %g and SCNB = %g", i+1, l+1, scee[t], scnb[t])
			}
			w := a.table[a.kinds[i]][a.kinds[l]]
			a.pairs.add(i, l, divided(a.Atoms[i].Charge*a.Atoms[l].Charge, scee[t]), well{w.sigma, divided(w.epsilon, scnb[t])})
		}
		// A negative periodicity says that the next type in the table is a further term of the same torsion.
		for ; t < types; t++ {
			if err := addTorsion(&a.Molecule, [4]int(atoms), math.Abs(periodicity[t]), phase[t], height[t]*kcal); err != nil || periodicity[t] >= 0 {
				return err
			}
			addOnce(&a.reader.Corrections, "a torsion's negative periodicity chains further terms")
			if err := a.reader.spend(1); err != nil {
				return err
			}
		}
		return errors.New("the last type of torsion has a negative periodicity, which calls for a further one")
	})
}

// divided scales a 1-4 term. A divisor of zero switches it off, as in sander.
func divided(term, divisor float64) float64 {
	if divisor == 0 {
		return 0
	}
	return term / divisor
}

func (a *amberSystem) readExclusions() {
	counts, list := a.integers("NUMBER_EXCLUDED_ATOMS", len(a.Atoms)), a.integers("EXCLUDED_ATOMS_LIST", a.n[nExcluded])
	for i, count := range counts {
		if count < 0 || count > len(list) {
			a.fail("NUMBER_EXCLUDED_ATOMS", errors.New("the counts do not fit EXCLUDED_ATOMS_LIST"))
			return
		}
		for _, j := range list[:count] {
			if j != 0 { // which fills the place of an empty list
				a.fail("EXCLUDED_ATOMS_LIST", checkAtoms([]int{i, j - 1}, len(a.Atoms), 1))
				a.pairs.add(i, j-1, 0, well{})
			}
		}
		list = list[count:]
	}
	a.Exceptions = a.pairs.sorted()
}

// placeExtraPoints makes virtual sites of the massless points of four- and five-site water, which the file only bonds to the oxygen.
func (a *amberSystem) placeExtraPoints() {
	extra := func(i int) bool { return a.Atoms[i].Mass == 0 }
	atoms, points, distances := map[int][]int{}, map[int][]int{}, map[int]float64{}
	for _, b := range a.Bonds {
		for k, i := range b.Atoms {
			if j := b.Atoms[1-k]; extra(j) {
				points[i], distances[j] = append(points[i], j), b.Length
			} else {
				atoms[i] = append(atoms[i], j)
			}
		}
	}
	for _, owner := range slices.Sorted(maps.Keys(points)) {
		ends, own := atoms[owner], points[owner]
		if len(ends) != 2 || len(own) > 2 || max(a.Atoms[ends[0]].Mass, a.Atoms[ends[1]].Mass) > 6 {
			a.fail("MASS", notComputed(fmt.Sprintf("extra points other than water's (atom %d, %s)", own[0]+1, a.Atoms[own[0]].Name)))
			return
		}
		for k, point := range own {
			direction := geom.Vec{1, 0, 0}
			if len(own) == 2 { // at the tetrahedral angle, behind the oxygen
				direction = geom.Vec{-math.Sqrt(1.0 / 3), 0, float64(1-2*k) * math.Sqrt(2.0/3)}
			}
			a.VirtualSites = append(a.VirtualSites, topology.VirtualSite{Site: point, Parents: []int{owner, ends[0], ends[1]},
				Origin: []float64{1}, X: []float64{-1, 0.5, 0.5}, Y: []float64{0, -1, 1}, Local: direction.Scale(distances[point])})
		}
	}
	// Amber drops these too. Water that has such points is rigid, so its bonds become constraints.
	a.Angles = slices.DeleteFunc(a.Angles, func(t topology.Angle) bool { return slices.ContainsFunc(t.Atoms[:], extra) })
	water := map[int]bool{}
	for _, v := range a.VirtualSites {
		water[v.Parents[1]], water[v.Parents[2]] = true, true
	}
	a.Bonds = slices.DeleteFunc(a.Bonds, func(b topology.Bond) bool {
		rigid := water[b.Atoms[0]] || water[b.Atoms[1]]
		if rigid {
			a.Constraints = append(a.Constraints, topology.Constraint{Atoms: b.Atoms, Length: b.Length})
		}
		return rigid || extra(b.Atoms[0]) || extra(b.Atoms[1])
	})
}
