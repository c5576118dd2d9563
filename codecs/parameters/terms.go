package parameters

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/topology"
)

// addTorsion adds height·(1 + cos(nφ − phase)), unless that is zero.
func addTorsion(m *topology.Molecule, atoms [4]int, n, phase, height float64) error {
	if n != math.Round(n) || math.Abs(n) > 24 {
		return fmt.Errorf("a torsion has the periodicity %g, not a whole number up to 24", n)
	}
	if n < 0 {
		n, phase = -n, -phase
	}
	// Amber writes π as 3.141594, which would give mirror images different energies.
	if math.Abs(math.Abs(phase)-math.Pi) < 1e-5 {
		phase = math.Pi
	}
	if height != 0 {
		m.Torsions = append(m.Torsions, topology.Torsion{Atoms: atoms, Periodicity: int(n), Phase: phase, Height: height})
	}
	return nil
}

// addRyckaertBellemans adds Σ cₙ cosⁿ(φ − π) as a sum of cosines of multiples of φ.
func addRyckaertBellemans(m *topology.Molecule, atoms [4]int, c []float64) {
	heights := [6]float64{c[0] + c[2]/2 + 3*c[4]/8, -c[1] - 3*c[3]/4 - 5*c[5]/8, c[2]/2 + c[4]/2, -c[3]/4 - 5*c[5]/16, c[4] / 8, -c[5] / 16}
	heights[0] = (heights[0] - heights[1] - heights[2] - heights[3] - heights[4] - heights[5]) / 2
	for n, height := range heights {
		if math.Abs(height) > 1e-12 {
			m.Torsions = append(m.Torsions, topology.Torsion{Atoms: atoms, Periodicity: n, Height: height})
		}
	}
}

// well is a Lennard-Jones potential.
type well struct{ sigma, epsilon float64 }

// noDepth, in kJ/mol, is the ε of a potential that only repels. Its σ is then several nm, and its C6 a billionth of a usual one.
const noDepth = 1e-18

func (w well) onlyRepels() bool { return w.epsilon == noDepth }

func (w well) near(other well) bool {
	return math.Abs(w.epsilon-other.epsilon) <= 1e-5*w.epsilon && (w.epsilon == 0 || math.Abs(w.sigma-other.sigma) <= 1e-6*w.sigma)
}

// wellOf returns the potential c12/r¹² − c6/r⁶.
func wellOf(c6, c12 float64) (well, error) {
	if c6 == 0 && c12 == 0 {
		return well{}, nil
	}
	if c6 < 0 || c12 <= 0 {
		return well{}, notComputed(fmt.Sprintf("Lennard-Jones without a repulsive core, or with a negative C6 (C6 = %g, C12 = %g)", c6, c12))
	}
	if c6 == 0 {
		return well{math.Pow(c12/(4*noDepth), 1.0/12), noDepth}, nil
	}
	return well{math.Pow(c12/c6, 1.0/6), c6 * c6 / (4 * c12)}, nil
}

func (w well) coefficients() (c6, c12 float64) {
	s6 := math.Pow(w.sigma, 6)
	return 4 * w.epsilon * s6, 4 * w.epsilon * s6 * s6
}

// pairs gathers exceptions, one for each pair.
type pairs map[[2]int]topology.Exception

func ordered(i, j int) [2]int { return [2]int{min(i, j), max(i, j)} }

// add excludes a pair from the usual interaction, and adds this one to what it has.
func (p pairs) add(i, j int, chargeProduct float64, w well) {
	e := p[ordered(i, j)]
	switch {
	case w.epsilon == 0 || w.sigma == 0:
	case e.Epsilon == 0:
		e.Sigma, e.Epsilon = w.sigma, w.epsilon
	default:
		a6, a12 := w.coefficients()
		b6, b12 := well{e.Sigma, e.Epsilon}.coefficients()
		e.Sigma, e.Epsilon = math.Pow((a12+b12)/(a6+b6), 1.0/6), (a6+b6)*(a6+b6)/(4*(a12+b12))
	}
	e.Atoms, e.ChargeProduct = ordered(i, j), e.ChargeProduct+chargeProduct
	p[e.Atoms] = e
}

// addBeside adds an interaction to whatever a pair has, which is the usual one unless it is an exception.
func (p pairs) addBeside(m *topology.Molecule, i, j int, chargeProduct float64, w well) {
	if _, excepted := p[ordered(i, j)]; !excepted {
		sigma, epsilon := m.LennardJones(m.Atoms[i], m.Atoms[j])
		p.add(i, j, m.Atoms[i].Charge*m.Atoms[j].Charge, well{sigma, epsilon})
	}
	p.add(i, j, chargeProduct, w)
}

func (p pairs) sorted() []topology.Exception {
	return slices.SortedFunc(maps.Values(p), func(a, b topology.Exception) int {
		return cmp.Or(a.Atoms[0]-b.Atoms[0], a.Atoms[1]-b.Atoms[1])
	})
}

// checkAtoms reports a term's atoms that do not exist or are not distinct. The file counts them from first.
func checkAtoms(atoms []int, count, first int) error {
	for k, i := range atoms {
		if i < 0 || i >= count {
			return fmt.Errorf("there is no atom %d; they run from %d to %d", i+first, first, count-1+first)
		}
		if slices.Contains(atoms[:k], i) {
			return errors.New("a term names the same atom twice")
		}
	}
	return nil
}

func radians(degrees float64) float64 { return degrees * math.Pi / 180 }
