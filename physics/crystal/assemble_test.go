package crystal_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

var once = [3]int{1, 1, 1}

// atomsOf lists a frame's atoms in order, with their elements.
func atomsOf(system physics.System, frame []geom.Pose) (atoms []crystal.Atom) {
	table := system.Table()
	for i := range table.Of {
		for s, r := range table.Positions(frame, i) {
			if site := table.Shape(i).Sites[s]; site.Mass > 0 {
				atoms = append(atoms, crystal.Atom{Element: site.Element, Position: r})
			}
		}
	}
	return atoms
}

// scattered shuffles atoms and puts each in any image.
func scattered(cell geom.Cell, atoms []crystal.Atom, seed uint64) []crystal.Atom {
	random := rand.New(rand.NewPCG(seed, 0))
	atoms = slices.Clone(atoms)
	for i := range atoms {
		atoms[i].Position = atoms[i].Position.Add(cell[random.IntN(3)].Scale(float64(random.IntN(5) - 2)))
	}
	random.Shuffle(len(atoms), func(i, j int) { atoms[i], atoms[j] = atoms[j], atoms[i] })
	return atoms
}

func tables(models ...molecule.Model) (a crystal.Assembler) {
	for _, m := range models {
		a.Species = append(a.Species, crystal.TableSpecies(m))
	}
	return a
}

func ion(element string, charge float64) molecule.Model {
	return molecule.Model{Name: element, Mixing: specimen.Argon().Mixing, Sites: []molecule.Site{{Element: element, Mass: 30, Charge: charge, Sigma: 0.25, Epsilon: 0.3}}}
}

func at(m molecule.Model, x, y, z float64) molecule.Model {
	return specimen.Placed(m, geom.Pose{Centre: geom.Vec{x, y, z}, Orientation: geom.Turn(geom.Vec{y, z, x})}, 1)
}

func TestEveryKindOfRigidMoleculeIsFoundInAnyOrder(t *testing.T) {
	water, _ := molecule.Water("tip4p-ew")
	water.Mixing = specimen.Argon().Mixing
	sodium, chloride := ion("Na", 1), ion("Cl", -1)
	for name, c := range map[string]struct {
		system physics.System
		models []molecule.Model
		shapes int
	}{
		"both hands": {specimen.Racemate(specimen.Methanol(), [3]int{1, 2, 1}), []molecule.Model{specimen.Methanol()}, 2},
		"linear":     {specimen.DryIce(specimen.Dioxide(), once), []molecule.Model{specimen.Dioxide(), water}, 1},
		"atoms":      {specimen.DryIce(specimen.Argon(), once), []molecule.Model{specimen.Argon()}, 1},
		"salt hydrate": {
			specimen.Crystal(geom.Box(0.5, 0.5, 0.5), once, at(sodium, 0, 0, 0), at(chloride, 0.25, 0, 0), at(water, 0, 0.23, 0.05)),
			[]molecule.Model{water, chloride, sodium}, 3,
		},
	} {
		for seed := range uint64(6) {
			assembler := tables(c.models...)
			assembler.AsGiven = seed%2 == 1
			found, err := assembler.Assemble(c.system.Cell, scattered(c.system.Cell, atomsOf(c.system, c.system.Sites), seed))
			if err != nil {
				t.Fatal(name, err)
			}
			got, want := perMolecule(found.System(c.system.Interactions)), perMolecule(c.system)
			if len(found.Table().Shapes) != c.shapes || !(found.Moved <= 1e-9) || !check.Near(got, want, 1e-6) {
				t.Errorf("%s: %d shapes, an atom moved by %g, energy %v, want %v", name, len(found.Table().Shapes), found.Moved, got, want)
			}
		}
	}
}

func TestNamelessAtomsInOrderAreFound(t *testing.T) {
	system := specimen.Racemate(specimen.Tolunitrile(), once)
	system.Cell = geom.Box(1.3, 0.9, 0.9)
	system.Sites[0].Centre = geom.Vec{0.3, 0.2, 0.1}
	atoms := atomsOf(system, system.Sites)
	for i := range atoms {
		atoms[i].Element = ""
	}
	// At the reach of a bond between carbons, this puts a hydrogen of one molecule next to the other's.
	shift := atoms[len(atoms)/2-1].Position.Add(geom.Vec{0, 0, 0.18}).Sub(atoms[len(atoms)-1].Position)
	for i := len(atoms) / 2; i < len(atoms); i++ {
		atoms[i].Position = atoms[i].Position.Add(shift)
	}
	if found, err := crystal.Assemble(specimen.Tolunitrile(), system.Cell, atoms); err != nil || len(found.Sites) != 2 || !(found.Moved <= 1e-9) {
		t.Fatal(found.Moved, err)
	}
}

func TestMisplacedHydrogensStayWithTheirMolecule(t *testing.T) {
	water, _ := molecule.Water("tip3p")
	bent := func(x float64, length, halfAngle float64) []crystal.Atom {
		sin, cos := math.Sincos(halfAngle * math.Pi / 180)
		o := geom.Vec{x, 0, 0}
		return []crystal.Atom{
			{Element: "O", Position: o}, {Element: "H", Position: o.Add(geom.Vec{length, 0, 0})},
			{Element: "H", Position: o.Add(geom.Vec{cos*cos - sin*sin, 2 * sin * cos, 0}.Scale(length))},
		}
	}
	for name, atoms := range map[string][]crystal.Atom{
		"short, as X-rays see them":       bent(0, 0.07, 50),
		"almost midway between two atoms": append(bent(0, 0.115, 52), bent(0.238, 0.096, 52)...),
	} {
		if found, err := crystal.Assemble(water, geom.Box(0.6, 0.4, 0.4), atoms); err != nil || 3*len(found.Sites) != len(atoms) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAssembleSaysWhatIsWrong(t *testing.T) {
	methanol, turned, isomer := specimen.Methanol(), at(specimen.Methanol(), 0, 0, 0), at(specimen.Methanol(), 0, 0, 0)
	oxygen, axis := turned.Sites[0].Position, turned.Sites[2].Position.Sub(turned.Sites[0].Position).Unit()
	turned.Sites[1].Position = oxygen.Add(geom.Turn(axis.Scale(1.05)).Rotate(turned.Sites[1].Position.Sub(oxygen)))
	isomer.Sites[3].Position = oxygen.Add(geom.Turn(axis.Scale(2.5)).Rotate(isomer.Sites[1].Position.Sub(oxygen)))
	ew, _ := molecule.Water("tip4p-ew")
	spce, _ := molecule.Water("spce")
	geometric := specimen.Argon()
	geometric.Mixing = molecule.Geometric
	for want, c := range map[string]struct{ cell, models []molecule.Model }{
		"not its shape":                  {[]molecule.Model{turned}, []molecule.Model{methanol}},
		"not its bonds":                  {[]molecule.Model{isomer}, []molecule.Model{methanol}},
		"cell holds 1 × CH4O, 1 × H2O":   {[]molecule.Model{methanol, at(ew, 0.3, 0.3, 0.3)}, []molecule.Model{methanol}},
		"1 × Na (+1 e) add up to +1 e":   {[]molecule.Model{ion("Na", 1)}, []molecule.Model{ion("Na", 1)}},
		"fits both tip4p-ew and spce":    {[]molecule.Model{ew}, []molecule.Model{ew, spce}},
		"but a crystal needs one rule":   {[]molecule.Model{ew, at(geometric, 0.3, 0.3, 0.3)}, []molecule.Model{ew, geometric}},
		"Na belongs to a second species": {[]molecule.Model{ew, at(ion("Na", 1), 0.3, 0.3, 0.3)}, []molecule.Model{ew}},
	} {
		system := specimen.Crystal(geom.Box(0.6, 0.6, 0.6), once, c.cell...)
		if _, err := tables(c.models...).Assemble(system.Cell, atomsOf(system, system.Sites)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	system, assembler := specimen.Crystal(geom.Box(0.6, 0.6, 0.6), once, turned), tables(methanol)
	assembler.AsGiven = true
	if found, err := assembler.Assemble(system.Cell, atomsOf(system, system.Sites)); err != nil || !(found.Moved <= 1e-9) {
		t.Errorf("a conformer does not keep its shape: %v", err)
	}
}

func TestANearlySymmetricTableIsMadeSoOrAWarning(t *testing.T) {
	for _, c := range []struct {
		slip, charge  float64
		copies        int
		noted, warned bool
	}{
		{0, 0, 2, false, false}, {0.0007, 0, 2, true, false}, {0, 0.0004, 2, true, false},
		{0.008, 0, 1, false, true}, {0, 0.005, 1, false, true}, {0.05, 0, 1, false, false},
	} {
		water, _ := molecule.Water("tip4p-ew")
		water.Sites[2].Position[0] += c.slip
		water.Sites[1].Charge, water.Sites[2].Charge = water.Sites[1].Charge+c.charge, water.Sites[2].Charge-c.charge
		water, _ = water.Principal()
		s := crystal.TableSpecies(water)
		if asymmetry := crystal.CheckSymmetry(s.Model); len(s.Model.Copies()) != c.copies || (s.Notes != nil) != c.noted || (asymmetry != nil) != c.warned {
			t.Errorf("%+v: %d copies, notes %q, asymmetry %v", c, len(s.Model.Copies()), s.Notes, asymmetry)
		}
		if !c.noted && !slices.Equal(s.Model.Sites, water.Sites) {
			t.Errorf("%+v: the table changed without a word", c)
		}
	}
}

func TestFramesOfAKnownCrystalAreFollowed(t *testing.T) {
	system, random := specimen.Medley(), rand.New(rand.NewPCG(1, 2))
	table := system.Table()
	warm := func() []geom.Pose {
		frame := system.Lattice()
		for e := range frame {
			frame[e].Centre = frame[e].Centre.Add(geom.Vec{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}.Scale(0.002))
		}
		table.Refit(frame)
		return frame
	}
	first, err := crystal.Recognise(table, system.Cell, scattered(system.Cell, atomsOf(system, warm()), 1))
	if err != nil {
		t.Fatal(err)
	}
	periodic, sites := system.Cell.Periodicity(), make([]int, len(first.Sites))
	for i, pose := range first.Sites {
		sites[i] = slices.IndexFunc(system.Sites, func(s geom.Pose) bool { return periodic.Nearest(s.Centre.Sub(pose.Centre)).Norm() < 0.02 })
		if err := first.Adopt(i, table.Of[sites[i]], system.Sites[sites[i]].Orientation); err != nil {
			t.Fatal(err)
		}
	}
	want := warm()
	next, err := first.Follow(system.Cell, scattered(system.Cell, atomsOf(system, want), 1))
	if err != nil {
		t.Fatal(err)
	}
	for i, site := range sites {
		theirs := table.Positions(want, site)
		for s, r := range next.Table().Positions(next.Frame(), i) {
			near := func(other geom.Vec) bool { return periodic.Nearest(r.Sub(other)).Norm() < 1e-9 }
			if flexible := table.Shape(site).Flexible(); flexible && !near(theirs[s]) || !slices.ContainsFunc(theirs, near) {
				t.Errorf("site %d of %s is not where it was put", s, table.Shape(site).Name)
			}
		}
	}
	if _, err := first.Follow(system.Cell, scattered(system.Cell, atomsOf(system, want), 2)); err == nil {
		t.Error("atoms in another order are followed")
	}
	if first.Adopt(0, table.Of[sites[1]], geom.NoTurn()) == nil {
		t.Error("a molecule takes the shape of another species")
	}
}
