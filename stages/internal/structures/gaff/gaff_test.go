package gaff

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// skeleton returns a species from its heavy atoms, each with its hydrogens as in "CH3", and their bonds.
func skeleton(groups string, bonds ...int) *Species {
	s := &Species{Formula: groups, Graph: groups}
	add := func(element string) {
		s.elements, s.neighbours = append(s.elements, element), append(s.neighbours, nil)
	}
	var hydrogens []int
	for i, group := range strings.Fields(groups) {
		element, count, has := strings.Cut(group, "H")
		if add(element); has {
			hydrogens = append(hydrogens, slices.Repeat([]int{i}, int((count + "1")[0]-'0'))...)
		}
	}
	for _, owner := range hydrogens {
		bonds = append(bonds, owner, len(s.elements))
		add("H")
	}
	for b := range slices.Chunk(bonds, 2) {
		s.neighbours[b[0]], s.neighbours[b[1]] = append(s.neighbours[b[0]], b[1]), append(s.neighbours[b[1]], b[0])
	}
	return s
}

func TestNetChargesFollowFromBondsAndNeutrality(t *testing.T) {
	ring := []int{0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 0}
	chloride, sodium := skeleton("Cl"), skeleton("Na")
	pyridinium, nitrate := skeleton("NH CH CH CH CH CH", ring...), skeleton("N O O O", 0, 1, 0, 2, 0, 3)
	quinone := skeleton("C CH CH C CH CH O O", append(ring, 0, 6, 3, 7)...)
	for want, cell := range map[string][]*Species{
		"[1 -1]":         {pyridinium, nitrate},
		"[1 1 -2]":       {skeleton("NH4"), skeleton("NH4"), skeleton("C C O O O O", 0, 1, 0, 2, 0, 3, 1, 4, 1, 5)},
		"[0]":            {skeleton("NH3 CH2 C O O", 0, 1, 1, 2, 2, 3, 2, 4)},
		"[0 0]":          {skeleton("CH3 N O O", 0, 1, 1, 2, 1, 3), quinone},
		"[-2 1 1]":       {quinone, sodium, sodium},
		"[1 -1 0]":       {skeleton("C NH2 NH2 NH2", 0, 1, 0, 2, 0, 3), chloride, skeleton("CH3 S O CH3", 0, 1, 1, 2, 1, 3)},
		"[-1 1]":         {skeleton("CH3 S O O O", 0, 1, 1, 2, 1, 3, 1, 4), pyridinium},
		"no net charges": {skeleton("CH3 C O O", 0, 1, 1, 2, 1, 3)},
		"more than one":  {quinone, skeleton("C C O O O O CH2 CH2", 0, 1, 0, 2, 0, 3, 1, 4, 1, 5, 3, 6, 6, 7, 7, 5), skeleton("CH CH CH", 0, 1, 1, 2, 2, 0), skeleton("CH CH CH CH CH", 0, 1, 1, 2, 2, 3, 3, 4, 4, 0)},
	} {
		species, counts := map[string]*Species{}, map[string]int{}
		for _, s := range cell {
			species[s.Graph], s.costs = s, s.chargeCosts(nil)
			counts[s.Graph]++
		}
		found, err := balance(species, []map[string]int{counts})
		var charges []int
		for _, s := range cell {
			charges = append(charges, found[s.Graph])
		}
		if err == nil && fmt.Sprint(charges) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v (%v), want %s", charges, err, want)
		}
	}
	if odd, even := nitrate.chargeCosts(map[string]int{nitrate.Formula: 0}), nitrate.chargeCosts(map[string]int{nitrate.Formula: 1}); odd != nil || len(even) != 1 {
		t.Errorf("given charges leave %v and %v", odd, even)
	}
}

// atomsOf reads elements and coordinates in ångström.
func atomsOf(text string) (atoms []crystal.Atom) {
	for part := range strings.SplitSeq(text, ";") {
		var a crystal.Atom
		_, _ = fmt.Sscan(part, &a.Element, &a.Position[0], &a.Position[1], &a.Position[2])
		a.Name, a.Position = a.Element, a.Position.Scale(0.1)
		atoms = append(atoms, a)
	}
	return atoms
}

const (
	glycine = "N 0 0 0; C 1.48 0 0; C 2.05 1.42 0; O 1.22 2.36 0; O 3.3 1.5 0; H -0.3 0.98 0; H -0.36 -0.46 0.83; H -0.36 -0.46 -0.83; H 1.83 -0.53 0.88; H 1.83 -0.53 -0.88"
	// Ammonium chloride, chloromethane and water.
	mixture = "N 0 0 0; H .5 .5 .5; H -.5 -.5 .5; H .5 -.5 -.5; H -.5 .5 -.5; Cl 2 2 2; " +
		"C 6 6 6; Cl 7.03 7.03 7.03; H 5.4 5.4 6.6; H 6.6 5.4 5.4; H 5.4 6.6 5.4; O 0 5 0; H .96 5 0; H -.24 5.93 0"
)

func survey(t *testing.T, cell geom.Cell, atoms []crystal.Atom) []Species {
	t.Helper()
	var v Survey
	if err := v.Add(structure.Frame{Cell: cell, Atoms: atoms}); err != nil {
		t.Fatal(err)
	}
	species, err := v.Species()
	if err != nil {
		t.Fatal(err)
	}
	return species
}

func TestTheOrderOfAtomsAndShortHydrogensChangeNothing(t *testing.T) {
	box, atoms := geom.Box(1, 1, 1), atomsOf(glycine)
	want := survey(t, box, atoms)[0]
	for i, owner := range map[int]int{5: 0, 6: 0, 8: 1} {
		atoms[i].Position = atoms[owner].Position.Add(atoms[i].Position.Sub(atoms[owner].Position).Scale(0.7))
	}
	source := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		source.Shuffle(len(atoms), func(i, j int) { atoms[i], atoms[j] = atoms[j], atoms[i] })
		got := survey(t, box, atoms)[0]
		if got.Graph != want.Graph || !slices.EqualFunc(got.positions, want.positions, func(a, b geom.Vec) bool { return math.Abs(a.Norm()-b.Norm()) < 1e-12 }) {
			t.Fatalf("got\n%swant\n%s", got.pdb(), want.pdb())
		}
	}
}

func TestWhatGAFFCannotTakeIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		glycine[:strings.Index(glycine, "; H")]:     "lacks hydrogens",
		glycine[:strings.LastIndex(glycine, "; H")]: "lacks hydrogens",
		strings.Replace(glycine, "N", "B", 1):       "no parameters for B",
		mixture[:strings.Index(mixture, "; Cl")]:    "no net charges of H4N",
	} {
		if err := new(Survey).Add(structure.Frame{Cell: geom.Box(1, 1, 1), Atoms: atomsOf(text)}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAPyramidalAlkeneLacksNoHydrogens(t *testing.T) {
	const bent = "C 0 0 0.66; C 0 0 -0.66; H 0.6 0.82 1.02; H 0.6 -0.82 1.02; H 0.6 0.82 -1.02; H 0.6 -0.82 -1.02"
	add := func(text string) error {
		return new(Survey).Add(structure.Frame{Cell: geom.Box(1, 1, 1), Atoms: atomsOf(text)})
	}
	if err := add(bent); err != nil {
		t.Error(err)
	}
	if err := add(strings.NewReplacer("0.66", "0.77", "1.02", "1.13").Replace(bent)); !strings.Contains(fmt.Sprint(err), "lacks hydrogens") {
		t.Errorf("with a single bond, got %v", err)
	}
}

func useAmber(t *testing.T) {
	home := os.Getenv("RIGIDFLOW_TEST_AMBER")
	if home == "" {
		t.Skip("RIGIDFLOW_TEST_AMBER names no environment with AmberTools")
	}
	t.Setenv("AMBERHOME", home)
}

// typed returns the charge of the last atom of each type.
func typed(t *testing.T, s Species, cycles int) (Field, map[string]float64) {
	t.Helper()
	field, err := s.Make(t.Context(), cycles)
	if err != nil {
		t.Fatal(err)
	}
	set, _ := parameters.Parse("made", field.Prmtop)
	charges := map[string]float64{}
	for _, a := range set.Species[0].Atoms {
		charges[a.Type] = a.Charge
	}
	return field, charges
}

func TestAmberToolsTakeIonsHalogensAndZwitterions(t *testing.T) {
	useAmber(t)
	var types []string
	for _, s := range slices.Concat(survey(t, geom.Box(1, 1, 1), atomsOf(mixture)), survey(t, geom.Box(1, 1, 1), atomsOf(glycine))) {
		field, charges := typed(t, s, Cycles)
		for name := range charges {
			types = append(types, name)
		}
		if field.Warnings != nil || !strings.Contains(field.Prmtop, "DATE = 00/00/00") {
			t.Errorf("%s: %q in %.80s", s.Formula, field.Warnings, field.Prmtop)
		}
	}
	for _, want := range []string{"Cl-", "cl", "n+", "nz", "o"} {
		if !slices.Contains(types, want) {
			t.Errorf("no %s among %v", want, types)
		}
	}
}

// The first GAFF lacks glycine's type nz, and would lend it a well of 0.17 kcal/mol.
func TestEveryRunHasTheTermsOfGAFF2(t *testing.T) {
	useAmber(t)
	for range 4 {
		made.Clear()
		field, _ := typed(t, survey(t, geom.Box(1, 1, 1), atomsOf(glycine))[0], 0)
		set, _ := parameters.Parse("made", field.Prmtop)
		atoms := set.Species[0].Atoms
		if a := atoms[slices.IndexFunc(atoms, func(a topology.Atom) bool { return a.Type == "nz" })]; !check.Near(a.Epsilon/4.184, 1.1450, 1e-4) {
			t.Fatalf("nz has a well of %.4f kcal/mol", a.Epsilon/4.184)
		}
	}
}

// The values are those of antechamber with its default settings, from a PDB file.
func TestChargesAreThoseOfPlainAntechamber(t *testing.T) {
	useAmber(t)
	data := os.Getenv("RIGIDFLOW_TEST_DATA")
	if data == "" {
		t.Skip("RIGIDFLOW_TEST_DATA names no folder of structures")
	}
	for frame, err := range structure.Read(filepath.Join(data, "x23", "cytosine.cif")) {
		if err != nil {
			t.Fatal(err)
		}
		_, charges := typed(t, survey(t, frame.Cell, frame.Atoms)[0], Cycles)
		for name, want := range map[string]float64{"c": 0.831, "ns": -0.479, "nv": -0.920, "o": -0.619} {
			if !check.Near(charges[name], want, 0.004) {
				t.Errorf("%s has the charge %.3f, want %.3f", name, charges[name], want)
			}
		}
	}
}
