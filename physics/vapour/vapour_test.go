package vapour_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/vapour"
)

const (
	bondStiffness, angleStiffness = 3e5, 500
	tetrahedral                   = 1.9106332
)

// built returns a molecule with harmonic bonds and angles that are at rest where its atoms are, and no pairs.
func built(t *testing.T, elements string, x []geom.Vec, bonds [][2]int, torsions ...topology.Torsion) molecule.Model {
	t.Helper()
	m, terms := molecule.Model{Name: elements, Mixing: molecule.LorentzBerthelot}, &topology.Terms{Torsions: torsions}
	for i, element := range elements {
		m.Sites = append(m.Sites, molecule.Site{Element: string(element), Position: x[i], Mass: map[rune]float64{'H': 1, 'C': 12, 'N': 14, 'O': 16, 'F': 19}[element]})
	}
	for k, b := range bonds {
		terms.Bonds = append(terms.Bonds, topology.Bond{Atoms: b, Length: x[b[0]].Sub(x[b[1]]).Norm(), Stiffness: bondStiffness})
		for _, c := range bonds[:k] {
			for side, middle := range b {
				if j := slices.Index(c[:], middle); j >= 0 {
					angle, _ := geom.Bend(x[b[1-side]], x[middle], x[c[1-j]])
					terms.Angles = append(terms.Angles, topology.Angle{Atoms: [3]int{b[1-side], middle, c[1-j]}, Angle: angle, Stiffness: angleStiffness})
				}
			}
		}
	}
	m.Terms = terms
	m, err := m.Principal()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func integral(from, to float64, f func(float64) float64) (sum float64) {
	const points = 2000
	for i := range points {
		sum += f(from+(to-from)*(float64(i)+0.5)/points) * (to - from) / points
	}
	return sum
}

// stiff returns the integrals over the bonds and the angles of a molecule in which they are independent, with all rotations, in units of Λ.
func stiff(m molecule.Model, beta float64) float64 {
	z := 8 * math.Pi * math.Pi
	for _, b := range m.Terms.Bonds {
		z *= 1000 * (b.Length*b.Length + 1/(beta*b.Stiffness)) * math.Sqrt(2*math.Pi/(beta*b.Stiffness))
	}
	for _, a := range m.Terms.Angles {
		z *= integral(0, math.Pi, func(x float64) float64 { return math.Sin(x) * math.Exp(-beta*a.Stiffness*(x-a.Angle)*(x-a.Angle)/2) })
	}
	return z
}

// compare holds the free energy and its slope to an exact integral, and the error to a limit in kB T.
func compare(t *testing.T, m molecule.Model, limit float64, exact func(beta float64) float64) {
	t.Helper()
	gas, err := vapour.Isolated(t.Context(), m, vapour.Options{Temperatures: []float64{150, 290, 300}, Error: limit, Seed: 1})
	if err != nil || gas.Warnings != nil {
		t.Fatal(err, gas.Warnings)
	}
	for _, s := range gas.States {
		beta := physics.Beta(s.Temperature)
		free, energy := -math.Log(exact(beta))/beta, math.Log(exact(0.999*beta)/exact(1.001*beta))/(0.002*beta)
		t.Logf("%s at %g K: %.4f and %.4f, exactly %.4f and %.4f", m.Name, s.Temperature, s.Free, s.Energy, free, energy)
		if !check.Near(s.Free.Value, free, 1.5*s.Free.Error+1e-4) || !(beta*s.Free.Error <= limit) || !check.Near(s.Energy.Value, energy, 1.5*s.Energy.Error+1e-3) {
			t.Fail()
		}
	}
}

func chain(dihedral float64, lengths ...float64) []geom.Vec {
	sin, cos := math.Sincos(tetrahedral)
	return []geom.Vec{
		{lengths[0] * cos, lengths[0] * sin, 0}, {}, {lengths[1], 0, 0},
		{lengths[1] - lengths[2]*cos, lengths[2] * sin * math.Cos(dihedral), lengths[2] * sin * math.Sin(dihedral)},
	}
}

var chainBonds = [][2]int{{0, 1}, {1, 2}, {2, 3}}

func TestOneTorsionAgreesWithQuadrature(t *testing.T) {
	all := [4]int{0, 1, 2, 3}
	for _, c := range []struct {
		elements string
		x        []geom.Vec
		torsions []topology.Torsion
		// The integral covers this share of the circle, and so many labellings.
		share, labellings float64
	}{
		// Its two hands interconvert, and its ends are alike.
		{"HOOH", chain(2, 0.097, 0.146, 0.097), []topology.Torsion{{Atoms: all, Periodicity: 1, Height: 9}, {Atoms: all, Periodicity: 2, Height: 6}}, 1, 2},
		// It starts in a gauche well, behind barriers of 25 kJ/mol.
		{"HOOF", chain(1, 0.097, 0.14, 0.135), []topology.Torsion{{Atoms: all, Periodicity: 1, Height: 2}, {Atoms: all, Periodicity: 3, Height: 12}}, 1, 1},
		// The cis isomer of a double bond is another compound.
		{"HNNH", chain(3, 0.1, 0.125, 0.1), []topology.Torsion{{Atoms: all, Periodicity: 2, Phase: math.Pi, Height: 60}}, 0.5, 2},
	} {
		m := built(t, c.elements, c.x, chainBonds, c.torsions...)
		compare(t, m, 0.03, func(beta float64) float64 {
			return stiff(m, beta) / c.labellings * integral(math.Pi*(1-c.share), math.Pi*(1+c.share), func(phi float64) (energy float64) {
				for _, d := range c.torsions {
					energy += d.Height * (1 + math.Cos(float64(d.Periodicity)*phi-d.Phase))
				}
				return math.Exp(-beta * energy)
			})
		})
	}
}

// Both sides of the amine count. With the third angle for a coordinate, each has the volume sin α sin β sin γ / √Gram.
func TestAnAmineInvertsAndHasSixLabellings(t *testing.T) {
	const r = 0.1 / 1.7320508
	m := built(t, "NHHH", []geom.Vec{{}, {r, r, r}, {r, -r, -r}, {-r, r, -r}}, [][2]int{{0, 1}, {0, 2}, {0, 3}})
	compare(t, m, 0.03, func(beta float64) (z float64) {
		bonds := m
		bonds.Terms = &topology.Terms{Bonds: m.Terms.Bonds}
		const points, reach = 40, 0.5
		angle := func(k int) float64 { return tetrahedral + reach*(2*(float64(k)+0.5)/points-1) }
		for n := range points * points * 400 {
			a, b, phi := angle(n%points), angle(n/points%points), (float64(n/points/points)+0.5)*math.Pi/400
			c := math.Acos(math.Cos(a)*math.Cos(b) + math.Sin(a)*math.Sin(b)*math.Cos(phi))
			off := geom.Vec{a - tetrahedral, b - tetrahedral, c - tetrahedral}
			z += math.Sin(a) * math.Sin(b) * math.Exp(-beta*angleStiffness*off.Dot(off)/2) * (4 * reach * reach / points / points) * 2 * math.Pi / 400
		}
		return z * stiff(bonds, beta) / 6
	})
}

func TestALinearMoleculeAgreesWithQuadrature(t *testing.T) {
	m := built(t, "OCO", []geom.Vec{{-0.116}, {}, {0.116}}, [][2]int{{0, 1}, {1, 2}})
	compare(t, m, 0.03, func(beta float64) float64 { return stiff(m, beta) / 2 })
}

// alkane returns carbons with the hydrogens that they lack.
func alkane(t *testing.T, carbons []geom.Vec, bonds [][2]int) molecule.Model {
	t.Helper()
	elements, x := slices.Repeat([]byte{'C'}, len(carbons)), slices.Clone(carbons)
	for i, c := range carbons {
		var arms []geom.Vec
		for _, b := range bonds {
			if side := slices.Index(b[:], i); side >= 0 {
				arms = append(arms, x[b[1-side]].Sub(c).Unit())
			}
		}
		if len(arms) == 1 {
			arms = append(arms, arms[0].Scale(-1.0/3).Add(arms[0].Across().Unit().Scale(math.Sqrt(8)/3)))
			elements, x, bonds = append(elements, 'H'), append(x, c.Add(arms[1].Scale(0.109))), append(bonds, [2]int{i, len(x)})
		}
		for _, side := range []float64{-1, 1} {
			arm := arms[0].Add(arms[1]).Unit().Scale(-1).Add(arms[0].Cross(arms[1]).Unit().Scale(side * math.Sqrt2)).Unit()
			elements, x, bonds = append(elements, 'H'), append(x, c.Add(arm.Scale(0.109))), append(bonds, [2]int{i, len(x)})
		}
	}
	return built(t, string(elements), x, bonds)
}

func cyclohexane(t *testing.T) molecule.Model {
	t.Helper()
	var carbons []geom.Vec
	var bonds [][2]int
	for i := range 6 {
		sin, cos := math.Sincos(float64(i) * math.Pi / 3)
		carbons, bonds = append(carbons, geom.Vec{0.1443 * cos, 0.1443 * sin, 0.0255 * float64(1-i%2*2)}), append(bonds, [2]int{i, (i + 1) % 6})
	}
	m := alkane(t, carbons, bonds)
	for i := range 6 {
		m.Terms.Torsions = append(m.Terms.Torsions, topology.Torsion{Atoms: [4]int{i, (i + 1) % 6, (i + 2) % 6, (i + 3) % 6}, Periodicity: 3, Height: 6})
	}
	return m
}

func alone(m molecule.Model) physics.System {
	return physics.System{Molecule: m, Sites: []geom.Pose{{Orientation: geom.NoTurn()}}}
}

func TestLabellingsAreTheSymmetryNumbersOfFreeRotors(t *testing.T) {
	for want, m := range map[float64]molecule.Model{18: alkane(t, []geom.Vec{{}, {0.153}}, [][2]int{{0, 1}}), 12: cyclohexane(t)} {
		if l, err := crystal.Molecules(alone(m))[0].Labellings(); err != nil || l.Count != want || l.Mirror == nil {
			t.Errorf("%s has %g labellings, want %g: %v", m.Name, l.Count, want, err)
		}
	}
}

// A chair has the symmetry number 6, so its two labelled forms over 12 labellings must give the harmonic value of one over 6.
func TestARingFlipsAndTendsToItsHarmonicChair(t *testing.T) {
	check.Long(t)
	const kelvin = 30
	m := cyclohexane(t)
	gas, err := vapour.Isolated(t.Context(), m, vapour.Options{Temperatures: []float64{kelvin, 300}, Seed: 2})
	if err != nil || gas.Warnings != nil {
		t.Fatal(err, gas.Warnings)
	}
	if s, want := gas.States[0], harmonicFree(t, m, kelvin, 6); !check.Near(s.Free.Value, want, 1.5*s.Free.Error+0.05*physics.Boltzmann*kelvin) {
		t.Errorf("the free energy is %v, want %g", s.Free, want)
	}
}

// harmonicFree is the rigid rotor and harmonic oscillator, from the Cartesian Hessian with equal masses.
func harmonicFree(t *testing.T, m molecule.Model, kelvin, symmetry float64) float64 {
	t.Helper()
	var x []geom.Vec
	for _, s := range m.Sites {
		x = append(x, s.Position)
	}
	x, energy, err := m.Field().Minimum(x)
	if err != nil {
		t.Fatal(err)
	}
	n, kT := len(x), physics.Boltzmann*kelvin
	hessian := mat.NewSymDense(3*n, nil)
	for i := range 3 * n {
		for _, step := range []float64{-1e-5, 1e-5} {
			moved, forces := slices.Clone(x), make([]geom.Vec, n)
			moved[i/3][i%3] += step
			m.Terms.Evaluate(moved, forces)
			for j := range i + 1 {
				hessian.SetSym(i, j, hessian.At(i, j)-forces[j/3][j%3]/(2*step))
			}
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(hessian, false)
	var centre geom.Vec
	var inertia geom.Mat
	for _, r := range x {
		centre = centre.Add(r.Scale(1 / float64(n)))
	}
	for _, r := range x {
		r = r.Sub(centre)
		inertia = inertia.Add(geom.Identity().Scale(r.Dot(r))).Add(r.Outer(r).Scale(-1))
	}
	logZ := math.Log(8*math.Pi*math.Pi*math.Sqrt(inertia.Det())*math.Pow(float64(n), 1.5)/symmetry) + 3*float64(n-1)*math.Log(10)
	for _, curvature := range eigen.Values(nil)[6:] {
		logZ += math.Log(2*math.Pi*kT/curvature) / 2
	}
	return energy - kT*logZ
}

func TestARacemateHasTwiceThePressureAndAConformersHandsInterconvert(t *testing.T) {
	const r = 1 / 1.7320508
	mirrored := func(m molecule.Model) molecule.Model {
		m.Sites = slices.Clone(m.Sites)
		for i, s := range m.Sites {
			m.Sites[i].Position = s.Position.Scale(-1)
		}
		return m
	}
	chiral := built(t, "CHFON", []geom.Vec{{}, geom.Vec{r, r, r}.Scale(0.109), geom.Vec{r, -r, -r}.Scale(0.135), geom.Vec{-r, r, -r}.Scale(0.14), geom.Vec{-r, -r, r}.Scale(0.147)}, nil)
	skewed := built(t, "HOOH", chain(2, 0.097, 0.146, 0.097), nil)
	chiral.Terms, skewed.Terms = nil, nil
	racemate := alone(chiral).With(molecule.NewTable([]molecule.Model{chiral, mirrored(chiral)}, []int{0, 1}), make([]geom.Pose, 2))
	// kB T/Λ³ at 100 K is 1.380649e9 Pa. The skewed chain has the symmetry number 2, and two hands.
	for want, systems := range map[[2]float64][]physics.System{{1, 2}: {alone(chiral), racemate}, {1, 1}: {alone(skewed), alone(mirrored(skewed))}} {
		gases, err := vapour.Over(t.Context(), systems, vapour.Options{Temperatures: []float64{100}})
		for i := range systems {
			if err != nil {
				t.Fatal(err)
			} else if p := gases[i].States[0].Pressure(estimate.Measure{}); !check.Near(p.Value/1.380649e9, want[i], 1e-6) {
				t.Errorf("%s, crystal %d: the pressure is %g Pa", systems[i].Molecule.Name, i, p.Value)
			}
		}
	}
}
