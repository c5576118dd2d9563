package crystal_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func TestASupercellOfAnyShapeHasTheSameEnergy(t *testing.T) {
	s := specimen.Racemate(specimen.Methanol(), once)
	unit := crystal.Crystal{Molecule: s.Molecule, Others: s.Others, ShapeOf: s.ShapeOf, Cell: s.Cell, Sites: s.Sites}
	for cells, matrix := range map[int][3][3]int{
		2: {{1, 1, 0}, {-1, 1, 0}, {0, 0, 1}}, 4: {{-1, 1, 1}, {1, -1, 1}, {1, 1, -1}}, 6: {{0, 0, 2}, {0, 3, 1}, {1, 5, 0}},
	} {
		c, err := unit.Supercell(matrix)
		if err != nil || len(c.Sites) != 2*cells || !check.Near(perMolecule(c.System(s.Interactions)), perMolecule(s), 1e-6) {
			t.Errorf("%v: %d molecules; %v", matrix, len(c.Sites), err)
		}
	}
	for _, matrix := range [][3][3]int{{{1, 1, 0}, {2, 2, 0}, {0, 0, 1}}, {{99, 0, 0}, {0, 99, 0}, {0, 0, 99}}} {
		if _, err := unit.Supercell(matrix); err == nil {
			t.Errorf("%v is accepted", matrix)
		}
	}
}

func TestTheRoundestSupercellKeepsTheSymmetry(t *testing.T) {
	describe := func(c crystal.Crystal) (rotations int, shortest float64) {
		lengths, _ := c.Cell.Reduced().Parameters()
		return len(symmetry.Search(c.System(forcefield.Settings{})).Operations), slices.Min(lengths[:]) / math.Cbrt(c.Cell.Volume())
	}
	fcc := specimen.DryIce(specimen.Argon(), once)
	for _, c := range []struct {
		unit                 crystal.Crystal
		molecules, rotations int
	}{
		{builtin(t, "ice-II"), 100, 6}, {builtin(t, "ice-XI"), 64, 4}, {builtin(t, "ice-Ic"), 200, 8},
		{crystal.Crystal{Molecule: fcc.Molecule, Cell: fcc.Cell, Sites: fcc.Sites}, 64, 48},
	} {
		long, _ := c.unit.Repeat([3]int{3, 1, 1})
		a, errA := c.unit.Roundest(c.molecules)
		b, errB := long.Roundest(c.molecules)
		if errA != nil || errB != nil {
			t.Fatal(errA, errB)
		}
		rotations, shortest := describe(a)
		_, other := describe(b)
		if share := float64(len(a.Sites)) / float64(c.molecules); rotations != c.rotations || !(shortest >= 0.9) || !(share >= 0.7) || !(share <= 1.4) {
			t.Errorf("%s: %d molecules, %d rotations, and images %.2f sides apart", c.unit.Name, len(a.Sites), rotations, shortest)
		}
		if len(a.Sites) != len(b.Sites) || !check.Near(other, shortest, 1e-6) {
			t.Errorf("%s gives %d molecules, but %d from a longer cell", c.unit.Name, len(a.Sites), len(b.Sites))
		}
	}
}

// hydrogenBonds returns, for each hydrogen, its donor and its acceptor, and the way between them.
func hydrogenBonds(c crystal.Crystal) (pairs [][2]int, ways []geom.Vec) {
	periodic, sites := c.Cell.Periodicity(), c.Molecule.Sites
	for i, donor := range c.Sites {
		oxygen := donor.Place(sites[0].Position)
		for _, hydrogen := range sites[1:3] {
			arm := donor.Place(hydrogen.Position).Sub(oxygen)
			for j, acceptor := range c.Sites {
				if d := periodic.Nearest(acceptor.Place(sites[0].Position).Sub(oxygen).Sub(arm)); j != i && d.Norm() < 0.2 {
					pairs, ways = append(pairs, [2]int{i, j}), append(ways, arm.Add(d))
				}
			}
		}
	}
	return pairs, ways
}

func TestIceIhObeysTheRulesWithoutADipoleAtAnySize(t *testing.T) {
	for _, matrix := range [][3][3]int{{{1, 0, 0}, {0, 1, 0}, {0, 0, 7}}, {{5, 0, 0}, {0, 3, 0}, {0, 0, 3}}, {{3, 1, 0}, {-3, 1, 0}, {0, 0, 2}}} {
		ordered, _ := builtin(t, "ice-Ih").Supercell(matrix)
		c, err := ordered.Rearranged(1)
		again, _ := ordered.Rearranged(1)
		other, _ := ordered.Rearranged(2)
		if err != nil || !slices.Equal(c.Sites, again.Sites) || slices.Equal(c.Sites, other.Sites) {
			t.Fatal("the seed does not choose the arrangement", err)
		}
		var dipole geom.Vec
		for _, pose := range c.Sites {
			for _, site := range c.Molecule.Sites {
				dipole = dipole.Add(pose.Place(site.Position).Scale(site.Charge))
			}
		}
		pairs, _ := hydrogenBonds(c)
		accepted := make([]int, len(c.Sites))
		for _, pair := range pairs {
			accepted[pair[1]]++
		}
		if slices.Min(accepted) != 2 || slices.Max(accepted) != 2 || !(dipole.Norm() <= 1e-9) {
			t.Errorf("%v: dipole %v, and from %d to %d bonds accepted", matrix, dipole, slices.Min(accepted), slices.Max(accepted))
		}
	}
}

func TestAllArrangementsOfIceIhAreEquallyLikely(t *testing.T) {
	unit := builtin(t, "ice-Ih")
	pairs, ways := hydrogenBonds(unit)
	label := func(pairs [][2]int, ways []geom.Vec) string {
		var bonds []string
		for k, pair := range pairs {
			bonds = append(bonds, fmt.Sprint(pair, ways[k][0] > 0.01))
		}
		slices.Sort(bonds)
		return fmt.Sprint(bonds)
	}
	counts := map[string]float64{}
	for reversed := range 1 << len(pairs) {
		p, w := slices.Clone(pairs), slices.Clone(ways)
		var donated [8]int
		var dipole geom.Vec
		for k := range p {
			if reversed>>k&1 == 1 {
				p[k], w[k] = [2]int{p[k][1], p[k][0]}, w[k].Scale(-1)
			}
			donated[p[k][0]]++
			dipole = dipole.Add(w[k])
		}
		if slices.Max(donated[:]) == 2 && dipole.Norm() < 1e-6 {
			counts[label(p, w)] = 0
		}
	}
	const each = 25
	all := len(counts)
	for seed := range uint64(each * all) {
		c, _ := unit.Rearranged(seed)
		counts[label(hydrogenBonds(c))]++
	}
	var squares float64
	for _, count := range counts {
		squares += (count - each) * (count - each) / each
	}
	if limit := (distuv.ChiSquared{K: float64(all - 1)}).Quantile(0.999); all < 6 || len(counts) != all || !(squares <= limit) {
		t.Errorf("%d arrangements of %d, with χ² = %.1f above %.1f", len(counts), all, squares, limit)
	}
}
