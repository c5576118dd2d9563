package crystal_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// reference is one case of peers/energies.py.
type reference struct {
	Name, Model            string
	Sites                  []molecule.Site
	Cell                   geom.Cell
	Cutoff, Energy         float64
	Atoms, Forces, Torques []geom.Vec
}

func references(t *testing.T) []reference {
	var file struct{ Cases []reference }
	data, err := os.ReadFile("testdata/openmm_energies.json")
	if err == nil {
		err = json.Unmarshal(data, &file)
	}
	if err != nil || len(file.Cases) != len(molecule.WaterNames())+3 {
		t.Fatal(len(file.Cases), err)
	}
	return file.Cases
}

func (r reference) assemble(t *testing.T) crystal.Crystal {
	model, ok := molecule.Water(r.Model)
	if !ok {
		var err error
		if model, err = molecule.New(r.Name, r.Sites, molecule.LorentzBerthelot); err != nil {
			t.Fatal(err)
		}
	}
	atoms := make([]crystal.Atom, len(r.Atoms))
	for i, position := range r.Atoms {
		atoms[i].Position = position
	}
	assembly, err := crystal.Assemble(model, r.Cell, atoms)
	if err != nil || !(assembly.Moved <= 1e-7) {
		t.Fatal(assembly.Moved, err)
	}
	return assembly.Crystal
}

func TestEnergiesAndForcesMatchOpenMM(t *testing.T) {
	for _, r := range references(t) {
		t.Run(r.Name, func(t *testing.T) {
			system := r.assemble(t).System(forcefield.Settings{Cutoff: r.Cutoff, Switch: 0.9, Tail: forcefield.OpenMMTail})
			compare := func(what string, energy float64, wrenches []geom.Wrench, energyLimit, forceLimit float64) {
				var forces, torques, forceErrors, torqueErrors float64
				for i, w := range wrenches {
					forces, forceErrors = math.Hypot(forces, r.Forces[i].Norm()), math.Hypot(forceErrors, w.Force.Sub(r.Forces[i]).Norm())
					torques, torqueErrors = math.Hypot(torques, r.Torques[i].Norm()), math.Hypot(torqueErrors, w.Torque.Sub(r.Torques[i]).Norm())
				}
				off := math.Abs(energy-r.Energy) / float64(system.Molecules())
				t.Logf("%s: energy off by %.1e kJ/mol per molecule, forces by %.1e, torques by %.1e", what, off, forceErrors/forces, torqueErrors/torques)
				if !(off < energyLimit && max(forceErrors/forces, torqueErrors/torques) < forceLimit) {
					t.Errorf("%s: the limits are %g and %g", what, energyLimit, forceLimit)
				}
			}
			energy, wrenches := system.Energy(system.Sites)
			compare("float64", energy.Total(), wrenches, 1e-4, 1e-4)
			energies := make([]float64, 1)
			system.NewEvaluator().Evaluate([][]geom.Pose{system.Sites}, energies, [][]geom.Wrench{wrenches})
			compare("kernels", energies[0], wrenches, 1e-3, 1e-3)
		})
	}
}

func perMolecule(system physics.System) float64 {
	energy, _ := system.Energy(system.Sites)
	return energy.Total() / float64(system.Molecules())
}

func builtin(t *testing.T, name string) crystal.Crystal {
	water, _ := molecule.Water("tip4p-ew")
	c, err := crystal.Builtin(name, water)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// redescribed returns the same crystal turned, shifted and in other cell vectors, as shuffled atoms, each in any image.
func redescribed(c crystal.Crystal, random *rand.Rand, turn geom.Quat) (geom.Cell, []crystal.Atom) {
	cell := c.Cell
	for range 4 {
		a := random.IntN(3)
		cell[a] = cell[a].Add(cell[(a+1)%3].Scale(float64(random.IntN(3) - 1)))
	}
	cell = geom.Cell{turn.Rotate(cell[1]), turn.Rotate(cell[0]), turn.Rotate(cell[2])}
	shift := geom.Vec{random.Float64(), random.Float64(), random.Float64()}
	var atoms []crystal.Atom
	for _, pose := range c.Sites {
		for _, site := range c.Molecule.Sites {
			image := cell.Cartesian(geom.Vec{float64(random.IntN(3)), float64(random.IntN(3)), float64(random.IntN(3))})
			atoms = append(atoms, crystal.Atom{Name: site.Name, Position: turn.Rotate(pose.Place(site.Position)).Add(image).Add(shift)})
		}
	}
	random.Shuffle(len(atoms), func(i, j int) { atoms[i], atoms[j] = atoms[j], atoms[i] })
	return cell, atoms
}

func TestEnergyDoesNotDependOnTheDescription(t *testing.T) {
	settings := forcefield.Settings{Cutoff: 0.85, Switch: 0.9, Tail: forcefield.StandardTail}
	crystals := []crystal.Crystal{builtin(t, "ice-II"), builtin(t, "ice-Ic"), references(t)[4].assemble(t)}
	var want []float64
	for _, c := range crystals {
		want = append(want, perMolecule(c.System(settings)))
	}
	rapid.Check(t, func(t *rapid.T) {
		which, random := rapid.IntRange(0, 2).Draw(t, "crystal"), rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		counts := [3]int{1, 1, 1}
		counts[random.IntN(3)] += random.IntN(2)
		c, _ := crystals[which].Repeat(counts)
		cell, atoms := redescribed(c, random, geom.Turn(geom.Vec{random.Float64(), random.Float64(), 2}))
		found, err := crystal.Assemble(c.Molecule, cell, atoms)
		if err != nil {
			t.Fatal(err)
		}
		if got := perMolecule(found.System(settings)); !check.Near(got, want[which], 1e-5) {
			t.Fatalf("%.7f kJ/mol per molecule, want %.7f", got, want[which])
		}
	})
}
