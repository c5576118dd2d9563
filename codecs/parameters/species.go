package parameters

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// eachTerm visits the atoms, which it may change, and the parameters of every term.
func eachTerm(m *topology.Molecule, visit func(kind string, atoms []int, values ...float64)) {
	for k, t := range m.Bonds {
		visit("bond", m.Bonds[k].Atoms[:], t.Length, t.Stiffness)
	}
	for k, t := range m.Constraints {
		visit("constraint", m.Constraints[k].Atoms[:], t.Length)
	}
	for k, t := range m.Springs {
		visit("spring", m.Springs[k].Atoms[:], t.Length, t.Stiffness)
	}
	for k, t := range m.Angles {
		visit("angle", m.Angles[k].Atoms[:], t.Angle, t.Stiffness)
	}
	for k, t := range m.Torsions {
		visit("torsion", m.Torsions[k].Atoms[:], float64(t.Periodicity), t.Phase, t.Height)
	}
	for k, t := range m.Impropers {
		visit("improper", m.Impropers[k].Atoms[:], t.Angle, t.Stiffness)
	}
	for k, t := range m.Exceptions {
		visit("pair", m.Exceptions[k].Atoms[:], t.ChargeProduct, t.Sigma, t.Epsilon)
	}
	for k, t := range m.VirtualSites {
		atoms := append([]int{t.Site}, t.Parents...)
		visit("virtual site", atoms, slices.Concat(t.Origin, t.X, t.Y, t.Local[:], []float64{t.Cross})...)
		m.VirtualSites[k].Site, m.VirtualSites[k].Parents = atoms[0], atoms[1:]
	}
}

// add takes the species that are new among the molecules of a system, whose indices are valid. Atoms may lack an element
// and a name. A molecule takes the name that label gives its atoms, or else its formula.
// It returns the species of each molecule.
func (r *reader) add(system topology.Molecule, label func(atoms []int) string) (species []int, err error) {
	molecules, members, err := split(system)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", system.Origin, err)
	}
	for k, m := range molecules {
		asWritten := describe(&m, nil)
		if _, known := r.copies[asWritten]; !known {
			if len(r.copies) == maxSpecies {
				return nil, fmt.Errorf("%s: more than the limit of %d different molecules", m.Origin, maxSpecies)
			}
			m.Name = label(members[k])
			if err := r.complete(&m, system.Overrides); err != nil {
				return nil, fmt.Errorf("%s: %s: %w", m.Origin, strings.TrimSpace("molecule "+m.Name), err)
			}
			kind := describe(&m, topology.Classes(atomKeys(&m), m.Neighbours()))
			if _, known := r.kinds[kind]; !known {
				r.kinds[kind], r.Species = len(r.Species), append(r.Species, m)
			}
			r.copies[asWritten] = r.kinds[kind]
		}
		species = append(species, r.copies[asWritten])
	}
	return species, nil
}

// list records that a file's next molecules are these species, so many times over. No crystal has more than a limit.
func (r *reader) list(file string, species []int, times int) {
	for ; times > 0 && r.listed[file] <= crystal.MaxMolecules; times-- {
		for _, s := range species {
			if listing := &r.Species[s].Listing; listing.File == "" || listing.File == file {
				listing.File, listing.Positions = file, append(listing.Positions, r.listed[file])
			}
			r.listed[file]++
		}
	}
}

// split returns the molecules that bonds, constraints and virtual sites hold together, and their atoms in the system.
func split(system topology.Molecule) (molecules []topology.Molecule, members [][]int, err error) {
	linked := make([][]int, len(system.Atoms))
	eachTerm(&system, func(kind string, atoms []int, _ ...float64) {
		if kind == "bond" || kind == "constraint" || kind == "virtual site" {
			for _, j := range atoms[1:] {
				linked[atoms[0]], linked[j] = append(linked[atoms[0]], j), append(linked[j], atoms[0])
			}
		}
	})
	of, index := slices.Repeat([]int{-1}, len(linked)), make([]int, len(linked))
	for first := range linked {
		if of[first] >= 0 {
			continue
		}
		of[first] = len(members)
		atoms := []int{first}
		for k := 0; k < len(atoms); k++ {
			for _, j := range linked[atoms[k]] {
				if of[j] < 0 {
					of[j], atoms = of[first], append(atoms, j)
				}
			}
		}
		if len(atoms) > maxSize {
			return nil, nil, fmt.Errorf("a molecule has %d atoms, more than the limit of %d", len(atoms), maxSize)
		}
		slices.Sort(atoms)
		m := topology.Molecule{Origin: system.Origin, Geometric: system.Geometric, AnyMixing: system.AnyMixing}
		for k, i := range atoms {
			if system.Atoms[i].Mass > 0 && len(linked[i]) > maxLinks {
				return nil, nil, fmt.Errorf("atom %d has more than the limit of %d bonds and constraints", i+1, maxLinks)
			}
			index[i], m.Atoms = k, append(m.Atoms, system.Atoms[i])
		}
		molecules, members = append(molecules, m), append(members, atoms)
	}
	eachTerm(&system, func(kind string, atoms []int, _ ...float64) {
		if k := slices.IndexFunc(atoms, func(j int) bool { return of[j] != of[atoms[0]] }); k >= 0 && err == nil {
			err = notComputed(fmt.Sprintf("a term between molecules (the %s of atoms %d and %d, counted from 1)", kind, atoms[0]+1, atoms[k]+1))
		}
	})
	if err != nil {
		return nil, nil, err
	}
	home := func(atom int) *topology.Molecule { return &molecules[of[atom]] }
	deal(system.Bonds, func(t topology.Bond) *[]topology.Bond { return &home(t.Atoms[0]).Bonds })
	deal(system.Springs, func(t topology.Bond) *[]topology.Bond { return &home(t.Atoms[0]).Springs })
	deal(system.Angles, func(t topology.Angle) *[]topology.Angle { return &home(t.Atoms[0]).Angles })
	deal(system.Torsions, func(t topology.Torsion) *[]topology.Torsion { return &home(t.Atoms[0]).Torsions })
	deal(system.Impropers, func(t topology.Improper) *[]topology.Improper { return &home(t.Atoms[0]).Impropers })
	deal(system.Exceptions, func(t topology.Exception) *[]topology.Exception { return &home(t.Atoms[0]).Exceptions })
	deal(system.Constraints, func(t topology.Constraint) *[]topology.Constraint { return &home(t.Atoms[0]).Constraints })
	deal(system.VirtualSites, func(t topology.VirtualSite) *[]topology.VirtualSite { return &home(t.Site).VirtualSites })
	for k := range molecules {
		eachTerm(&molecules[k], func(_ string, atoms []int, _ ...float64) {
			for a, i := range atoms {
				atoms[a] = index[i]
			}
		})
		// Which overrides apply is settled later, but copies must not be merged across files that differ in them.
		molecules[k].Overrides = system.Overrides
	}
	return molecules, members, nil
}

func deal[T any](terms []T, to func(T) *[]T) {
	for _, t := range terms {
		list := to(t)
		*list = append(*list, t)
	}
}

// complete checks a molecule and fills in what its file left out.
func (r *reader) complete(m *topology.Molecule, overrides []topology.Override) (err error) {
	if err := orderVirtualSites(m); err != nil {
		return err
	}
	eachTerm(m, func(kind string, atoms []int, values ...float64) {
		negative := kind == "constraint" && values[0] <= 0 || kind == "bond" && min(values[0], values[1]) < 0 || kind == "pair" && min(values[1], values[2]) < 0
		if negative || slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			err = fmt.Errorf("the %s of its atoms %d and %d has the impossible parameters %g", kind, atoms[0]+1, atoms[1]+1, values)
		}
	})
	if err != nil {
		return err
	}
	restored, err := findElements(m)
	if err != nil {
		return err
	}
	counts, types := map[string]int{}, map[string]bool{}
	for i, a := range m.Atoms {
		if !(a.Sigma >= 0 && a.Epsilon >= 0 && a.Sigma+a.Epsilon < 1e30) {
			return fmt.Errorf("its atom %d has the impossible σ = %g and ε = %g", i+1, a.Sigma, a.Epsilon)
		}
		counts[a.Element]++
		if types[a.Type] = true; a.Name == "" {
			m.Atoms[i].Name = cmp.Or(a.Element, "M") + strconv.Itoa(counts[a.Element])
		}
	}
	if m.Name == "" {
		var model molecule.Model
		for _, a := range m.Atoms {
			model.Sites = append(model.Sites, molecule.Site{Element: a.Element, Mass: a.Mass})
		}
		m.Name = crystal.Formula(model)
	}
	if restored {
		addOnce(&r.Notes, fmt.Sprintf("%s: the hydrogens of %s had been made heavier at their neighbours' expense; the true masses are used", m.Origin, m.Name))
	}
	m.Overrides = nil
	for _, o := range overrides {
		if types[o.Types[0]] || types[o.Types[1]] {
			m.Overrides = append(m.Overrides, o)
		}
	}
	return r.spend(len(m.Overrides))
}

// orderVirtualSites puts each site after those that it is built on, and checks that just these have no mass.
func orderVirtualSites(m *topology.Molecule) error {
	waiting := map[int]bool{}
	for _, v := range m.VirtualSites {
		if waiting[v.Site] {
			return fmt.Errorf("its atom %d is defined as a virtual site twice", v.Site+1)
		}
		waiting[v.Site] = true
	}
	for i, a := range m.Atoms {
		switch {
		case waiting[i] && (a.Mass != 0 || a.Element != ""):
			return fmt.Errorf("its virtual site %d has a mass or stands for a real atom; every atom of the crystal must have its own mass, and a virtual site none", i+1)
		case !waiting[i] && a.Mass <= 0:
			return fmt.Errorf("its atom %d has no mass, and is no virtual site", i+1)
		}
	}
	// A bond to a virtual site serves only to exclude pairs.
	m.Bonds = slices.DeleteFunc(m.Bonds, func(b topology.Bond) bool { return b.Stiffness == 0 && (waiting[b.Atoms[0]] || waiting[b.Atoms[1]]) })
	if slices.ContainsFunc(m.Constraints, func(c topology.Constraint) bool { return waiting[c.Atoms[0]] || waiting[c.Atoms[1]] }) {
		return notComputed("a constraint on a virtual site")
	}
	for done, sites := 0, m.VirtualSites; done < len(sites); done++ {
		next := slices.IndexFunc(sites[done:], func(v topology.VirtualSite) bool {
			return !slices.ContainsFunc(v.Parents, func(p int) bool { return waiting[p] })
		})
		if next < 0 {
			return fmt.Errorf("its virtual site %d is built on itself, through others", sites[done].Site+1)
		}
		sites[done], sites[done+next] = sites[done+next], sites[done]
		delete(waiting, sites[done].Site)
	}
	return nil
}

func atomKeys(m *topology.Molecule) []string {
	keys := make([]string, len(m.Atoms))
	for i, a := range m.Atoms {
		if keys[i] = fmt.Sprintf("%s %.3f %.6f %.6g %.6g", a.Element, a.Mass, a.Charge, a.Sigma, a.Epsilon); len(m.Overrides) > 0 {
			keys[i] += " " + a.Type
		}
	}
	return keys
}

// describe returns a text that two molecules share if they have the same parameters: atom for atom or,
// given the atoms' classes, in any order.
func describe(m *topology.Molecule, classes []int) string {
	lines := atomKeys(m)
	eachTerm(m, func(kind string, atoms []int, values ...float64) {
		if atoms = slices.Clone(atoms); classes != nil {
			for k, i := range atoms {
				atoms[k] = classes[i]
			}
			slices.Sort(atoms)
		}
		line := []byte(kind)
		for _, i := range atoms {
			line = strconv.AppendInt(append(line, ' '), int64(i), 10)
		}
		for _, x := range values {
			line = strconv.AppendFloat(append(line, ' '), x, 'g', 6, 64)
		}
		lines = append(lines, string(line))
	})
	if classes != nil {
		slices.Sort(lines)
		lines = append(lines, fmt.Sprint(m.Overrides))
	} else if len(m.Overrides) > 0 {
		lines = append(lines, m.Origin)
	}
	return fmt.Sprint(m.Geometric, strings.Join(lines, "\n"))
}
