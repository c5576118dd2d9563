package crystal_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

func TestBuiltinsObeyTheIceRules(t *testing.T) {
	for _, name := range crystal.Names() {
		c := builtin(t, name)
		periodic, sites := c.Cell.Periodicity(), c.Molecule.Sites
		for i, acceptor := range c.Sites {
			accepted := 0
			for j, donor := range c.Sites {
				for _, hydrogen := range sites[1:3] {
					if i != j && periodic.Nearest(donor.Place(hydrogen.Position).Sub(acceptor.Place(sites[0].Position))).Norm() < 0.2 {
						accepted++
					}
				}
			}
			if accepted != 2 {
				t.Errorf("%s: molecule %d accepts %d hydrogen bonds", name, i, accepted)
			}
		}
	}
}

func TestRelaxFindsTheMinimumAndKeepsTheSymmetry(t *testing.T) {
	for name, order := range map[string]int{"ice-XI": 2 * 8, "ice-Ic": 2 * 16, "ice-II": 2 * 2} {
		c, _ := builtin(t, name).Repeat([3]int{1, 1, 2})
		relaxed, err := crystal.Relax(c.System(forcefield.Settings{Cutoff: 0.36678, Switch: 0.9, Tail: forcefield.OpenMMTail}))
		if err != nil {
			t.Fatal(err)
		}
		_, wrenches := relaxed.Energy(relaxed.Sites)
		for i, w := range wrenches {
			if !(w.Force.Norm() <= 0.1) || !(w.Torque.Norm() <= 0.01) {
				t.Errorf("%s: molecule %d still feels %v", name, i, w)
			}
		}
		if got := symmetry.Search(relaxed).Order(); got < order {
			t.Errorf("%s has %d operations, want at least %d", name, got, order)
		}
	}
	c := builtin(t, "ice-XI")
	relaxed, err := crystal.Relax(c.System(forcefield.Settings{Cutoff: 0.36678, Switch: 0.9, Tail: forcefield.OpenMMTail}))
	if got := perMolecule(relaxed); err != nil || !check.Near(got, -61.912, 0.001) {
		t.Errorf("the minimum of ice XI is %.4f, want OpenMM's -61.912; %v", got, err)
	}
}

func TestRepeatHasALimit(t *testing.T) {
	for _, counts := range [][3]int{{0, 1, 1}, {1 << 30, 1 << 30, 1 << 30}} {
		if _, err := builtin(t, "ice-XI").Repeat(counts); err == nil {
			t.Errorf("%v is accepted", counts)
		}
	}
}

func TestRegisterUndoesAnotherDescription(t *testing.T) {
	for _, name := range crystal.Names() {
		lattice, _ := builtin(t, name).Repeat([3]int{2, 1, 1})
		system := lattice.System(forcefield.DefaultSettings(lattice.Cell))
		random, warm := rand.New(rand.NewPCG(1, 2)), lattice
		normal := func(width float64) geom.Vec {
			return geom.Vec{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}.Scale(width)
		}
		warm.Sites = slices.Clone(lattice.Sites)
		for i, site := range warm.Sites {
			warm.Sites[i] = geom.Pose{Centre: site.Centre.Add(normal(0.015)), Orientation: geom.Turn(normal(0.12)).Mul(site.Orientation)}
		}
		cell, atoms := redescribed(warm, random, geom.NoTurn())
		frame, err := crystal.Assemble(lattice.Molecule, cell, atoms)
		if err != nil {
			t.Fatal(err)
		}
		register, err := crystal.NewRegister(system, frame.Crystal)
		if err != nil {
			t.Fatal(name, err)
		}
		poses, err := register.Place(frame.Crystal)
		got, _ := system.Energy(poses)
		want, _ := system.Energy(warm.Sites)
		if err != nil || !check.Near(got.Total(), want.Total(), 1e-5) {
			t.Errorf("%s: energy %v, want %v; %v", name, got, want, err)
		}
		var mean geom.Vec
		for i, pose := range poses {
			d := pose.Centre.Sub(system.Sites[i].Centre)
			if mean = mean.Add(d); !(d.Norm() <= 0.07) || !(pose.Orientation.Dot(system.Sites[i].Orientation) >= 0.95) {
				t.Errorf("%s: molecule %d is at %v, far from its site", name, i, pose)
			}
		}
		if !(mean.Norm() <= 1e-9) {
			t.Errorf("%s: the mean displacement is %v", name, mean)
		}
		frame.Cell = geom.Cell(geom.Mat(frame.Cell).Scale(1.002))
		if _, err := register.Place(frame.Crystal); err == nil {
			t.Errorf("%s: a larger cell is accepted", name)
		}
	}
}
