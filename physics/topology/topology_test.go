package topology

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
)

const degree = math.Pi / 180

// build returns a molecule in which each atom but the first is bonded to its parent, with
// angles that suit each atom's number of neighbours, threefold torsions, and no pairs.
func build(elements string, parents []int, rings ...[2]int) Molecule {
	m := Molecule{Name: "test", Origin: "test.top:1"}
	for i, e := range strings.Fields(elements) {
		m.Atoms = append(m.Atoms, Atom{Name: fmt.Sprint(e, i), Element: e, Mass: 1})
		if i > 0 {
			rings = append(rings, [2]int{parents[i-1], i})
		}
	}
	for _, pair := range rings {
		m.Bonds = append(m.Bonds, Bond{pair, 0.14, 3e5})
	}
	neighbours := m.Neighbours()
	for j, around := range neighbours {
		angle := 109.47
		if m.Atoms[j].Element == "C" {
			angle = []float64{0, 0, 179.66, 120, 109.47}[len(around)]
		}
		for a, i := range around {
			for _, k := range around[:a] {
				m.Angles = append(m.Angles, Angle{[3]int{i, j, k}, angle * degree, 400})
			}
			for _, k := range around {
				for _, l := range neighbours[k] {
					if j < k && i != k && l != j && len(around) == 4 && len(neighbours[k]) == 4 {
						m.Torsions = append(m.Torsions, Torsion{[4]int{i, j, k, l}, 3, 0, 0.65})
					}
				}
			}
		}
	}
	return m
}

func minimum(t *testing.T, m Molecule, start ...geom.Vec) ([]geom.Vec, float64) {
	t.Helper()
	x, energy, err := m.Minimum(start)
	if err != nil {
		t.Fatal(err)
	}
	return x, energy
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !check.Near(got, want, tolerance) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

func bend(x []geom.Vec, i, j, k int) float64 {
	angle, _ := geom.Bend(x[i], x[j], x[k])
	return angle / degree
}

func TestAnAngleJustShortOfStraightIsACusp(t *testing.T) {
	x, energy := minimum(t, build("C O O", []int{0, 0}), geom.Vec{}, geom.Vec{0.11, 0.01, 0}, geom.Vec{-0.12, 0.01, 0})
	near(t, "the angle", bend(x, 1, 0, 2), 180, 1e-6)
	near(t, "the energy", energy, 200*0.34*degree*0.34*degree, 1e-8)
}

func TestTheMinimumLeavesSaddles(t *testing.T) {
	spoke := func(turn, z float64) geom.Vec {
		return geom.Vec{0.13 * math.Cos(turn*degree), 0.13 * math.Sin(turn*degree), z}
	}
	x, energy := minimum(t, build("N H H H", []int{0, 0, 0}), geom.Vec{}, spoke(0, 0), spoke(120, 0), spoke(240, 0))
	near(t, "planar ammonia's angle", bend(x, 1, 0, 2), 109.47, 1e-6)
	near(t, "its energy", energy, 0, 1e-10)

	x, _ = minimum(t, build("C C H H H H H H", []int{0, 0, 0, 0, 1, 1, 1}), geom.Vec{}, geom.Vec{0, 0, 0.15},
		spoke(0, -0.04), spoke(120, -0.04), spoke(240, -0.04), spoke(0, 0.19), spoke(120, 0.19), spoke(240, 0.19))
	phi, _ := geom.Dihedral(x[2], x[0], x[1], x[5])
	near(t, "eclipsed ethane's torsion", math.Abs(phi)/degree, 60, 1e-5)
}

func TestConstraintsHoldAgainstOtherForces(t *testing.T) {
	// With both arms fixed at 0.1 nm, the energy is a function of the angle alone.
	m := build("O H H", []int{0, 0})
	m.Bonds, m.Constraints = nil, []Constraint{{[2]int{0, 1}, 0.1}, {[2]int{0, 2}, 0.1}}
	m.Atoms[1].Charge, m.Atoms[2].Charge = 0.4, 0.4
	want := math.Inf(1)
	for theta := 100 * degree; theta < 140*degree; theta += 1e-5 {
		want = min(want, 200*(theta-109.47*degree)*(theta-109.47*degree)+Coulomb*0.16/(0.2*math.Sin(theta/2)))
	}
	x, energy := minimum(t, m, geom.Vec{}, geom.Vec{0.06, 0, 0}, geom.Vec{-0.02, 0.08, 0})
	near(t, "the energy", energy, want, 1e-7)
	near(t, "the arm", x[1].Sub(x[0]).Norm(), 0.1, 1e-11)
	terms, err := m.Flexible()
	if m.Rigid() || err != nil || len(terms.Bonds) != 2 || terms.Bonds[1].Length != 0.1 || !strings.HasPrefix(m.StandIns(), "O–H ") {
		t.Fatalf("the constraints give %v (%v)", terms, err)
	}
	const wavenumber = 5.3088 // cm⁻¹ for 1 rad/ps
	near(t, "the O–H stretch", wavenumber*math.Sqrt(terms.Bonds[0].Stiffness*(1/1.008+1/15.999)), 3550, 150)
	heavy := build("O C C", []int{0, 0})
	heavy.Bonds, heavy.Constraints = nil, m.Constraints
	if _, err := heavy.Flexible(); err == nil || !strings.Contains(err.Error(), "constraint between O0–C1") {
		t.Errorf("without its bonds it can be flexible: %v", err)
	}

	// A charge on a site at the hydrogen acts as it does on the hydrogen.
	m.Atoms = append(m.Atoms, Atom{Name: "M", Charge: 0.4})
	m.Atoms[2].Charge, m.VirtualSites = 0, []VirtualSite{{Site: 3, Parents: []int{0, 2}, Origin: []float64{1}, X: []float64{-1, 1}, Local: geom.Vec{0.1}}}
	m.Exceptions = []Exception{{Atoms: [2]int{2, 3}}}
	_, energy = minimum(t, m, geom.Vec{}, geom.Vec{0.06, 0, 0}, geom.Vec{-0.02, 0.08, 0}, geom.Vec{})
	near(t, "the energy with a virtual site", energy, want, 1e-7)

	m.Constraints = append(m.Constraints, Constraint{[2]int{1, 2}, 0.16})
	x, _ = minimum(t, m, geom.Vec{}, geom.Vec{0.06, 0, 0}, geom.Vec{-0.02, 0.08, 0}, geom.Vec{})
	near(t, "H–H", x[1].Sub(x[2]).Norm(), 0.16, 1e-11)
	if terms, err := m.Flexible(); !m.Rigid() || terms != nil || err != nil || fmt.Sprint(m.Neighbours()) != "[[1 2] [0] [0] []]" {
		t.Errorf("rigid water has the terms %v (%v) and the bonds %v", terms, err, m.Neighbours())
	}
}

func TestALongChainKeepsItsConformer(t *testing.T) {
	const carbons = 20
	var parents []int
	for i := range carbons - 1 {
		parents = append(parents, i)
	}
	for i := range 2 * carbons {
		parents = append(parents, i/2)
	}
	m := build(strings.Repeat("C ", carbons)+strings.Repeat("H ", 2*carbons+2), append(parents, 0, carbons-1))
	source := rand.New(rand.NewPCG(1, 2))
	shake := func(x []geom.Vec, by float64) (shaken []geom.Vec) {
		for _, r := range x {
			shaken = append(shaken, r.Add(geom.Vec{source.NormFloat64(), source.NormFloat64(), source.NormFloat64()}.Scale(by)))
		}
		return shaken
	}
	first, energy := minimum(t, m, shake(make([]geom.Vec, len(m.Atoms)), 0.2)...)
	again, same := minimum(t, m, shake(first, 0.005)...)
	near(t, "the energy", same, energy, 1e-9)
	for i := range first {
		near(t, "a distance", again[i].Sub(again[0]).Norm(), first[i].Sub(first[0]).Norm(), 1e-6)
	}
}

func TestAMoleculeThatCollapsesIsAnError(t *testing.T) {
	m := build("O H", []int{0})
	m.Atoms[0].Charge, m.Atoms[1].Charge = -3, 3
	if _, _, err := m.Minimum([]geom.Vec{{}, {0.1}}); err == nil || !strings.Contains(err.Error(), "test.top:1: test has no minimum") {
		t.Error(err)
	}
}

func TestRoundedChargesAreMended(t *testing.T) {
	m := build("H O O H", []int{0, 1, 2})
	for i, q := range []float64{0.401, -0.9, -0.9, 0.401} {
		m.Atoms[i].Charge = q
	}
	m.Exceptions = []Exception{{Atoms: [2]int{0, 1}}, {Atoms: [2]int{0, 3}, ChargeProduct: 0.401 * 0.401 / 1.2}}
	mended, note, err := m.Mended()
	if err != nil || !strings.Contains(note, "-0.998000") || m.Atoms[0].Charge != 0.401 || mended.Exceptions[0].ChargeProduct != 0 {
		t.Fatal(note, err, m, mended)
	}
	near(t, "the charge", mended.Charge(), -1, 1e-15)
	near(t, "the 1-4 product", mended.Exceptions[1].ChargeProduct, 0.4005*0.4005/1.2, 1e-15)
	m.Atoms[0].Charge = 0.5
	if _, _, err := m.Mended(); err == nil {
		t.Error("0.1 e passed for rounding")
	}
}

func TestRotors(t *testing.T) {
	amide := build("C N O H H H", []int{0, 0, 0, 1, 1})
	amide.Torsions = []Torsion{{[4]int{2, 0, 1, 4}, 2, math.Pi, 21}, {[4]int{2, 0, 1, 5}, 2, math.Pi, 21}}
	for want, m := range map[string]Molecule{
		"ethanol: C0–C1 top, C1–O2": build("C C O H H H H H H", []int{0, 1, 0, 0, 0, 1, 1, 2}),
		"methylamine: C0–N1 top":    build("C N H H H H H", []int{0, 0, 0, 0, 1, 1}),
		"hydrazine: N0–N1":          build("N N H H H H", []int{0, 0, 0, 1, 1}),
		"a planar CF₂: C0–O1 top":   build("C O F F H", []int{0, 0, 0, 1}),
		"butyne: C0–C3 top":         build("C C C C H H H H H H", []int{0, 1, 2, 0, 0, 0, 3, 3, 3}),
		"acetonitrile: ":            build("C C N H H H", []int{0, 1, 0, 0, 0}),
		"oxirane: ":                 build("C C O H H H H", []int{0, 1, 0, 0, 1, 1}, [2]int{0, 2}),
		"formamide: ":               amide,
	} {
		var names []string
		for _, r := range m.Rotors() {
			names = append(names, r.Name+map[bool]string{true: " top"}[r.Top])
		}
		if _, want, _ := strings.Cut(want, ": "); strings.Join(names, ", ") != want {
			t.Errorf("got %q, want %q", names, want)
		}
	}
}

func TestClassesIgnoreTheOrderOfAtoms(t *testing.T) {
	a := Classes([]string{"C", "C", "C", "O"}, [][]int{{1}, {0, 2}, {1, 3}, {2}})
	b := Classes([]string{"O", "C", "C", "C"}, [][]int{{1}, {0, 2}, {1, 3}, {2}})
	if slices.Reverse(b); !slices.Equal(a, b) || slices.Max(a) != 3 {
		t.Error(a, b)
	}
}
