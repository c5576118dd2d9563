package harmonic

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/physics/warning"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !check.Near(got, want, tolerance) {
		t.Errorf("%s is %.6f, want %.6f ± %g", what, got, want, tolerance)
	}
}

func TestARelaxedCellHasTheLeastEnthalpyByTheOracle(t *testing.T) {
	const pressure, h = 5000 * physics.Bar, 1e-4
	enthalpy := func(s physics.System) float64 {
		energy, _ := s.Energy(s.Lattice())
		return energy.Total() + pressure*s.Cell.Volume()
	}
	for name, start := range map[string]physics.System{
		"rigid":    specimen.Racemate(specimen.Methanol(), [3]int{2, 1, 1}),
		"flexible": specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 0.7), [3]int{1, 1, 1}),
	} {
		relaxed := must(crystal.RelaxAt(start, pressure))
		for k := range 9 {
			up, down := geom.Identity(), geom.Identity()
			up[k/3][k%3] += h
			down[k/3][k%3] -= h
			stress := (enthalpy(solvable.Deformed(relaxed, up)) - enthalpy(solvable.Deformed(relaxed, down))) / (2 * h * relaxed.Cell.Volume())
			near(t, name+": the stress left, in bar,", stress/physics.Bar, 0, 40)
		}
	}
}

// The reference integrates the dynamical matrix of that crystal, which is known in closed form, over the zone.
func TestTheInfiniteCrystalIsTheIntegralOverWaveVectors(t *testing.T) {
	const mesh, temperature = 40, 20.0
	system, spring := solvable.NearestNeighbours(3)
	beta, mass := physics.Beta(temperature), system.Molecule.Mass()
	var classical, quantum float64
	for n := range mesh * mesh * mesh {
		var sin, cos geom.Vec
		for a, step := range []int{n % mesh, n / mesh % mesh, n / mesh / mesh} {
			sin[a], cos[a] = math.Sincos(math.Pi * (float64(step) + 0.5) / mesh)
		}
		matrix := mat.NewSymDense(3, nil)
		for a := range 3 {
			b, c := (a+1)%3, (a+2)%3
			matrix.SetSym(a, a, 2*spring*(2-cos[a]*(cos[b]+cos[c])))
			matrix.SetSym(a, b, 2*spring*sin[a]*sin[b])
		}
		var eigen mat.EigenSym
		eigen.Factorize(matrix, false)
		for _, k := range eigen.Values(nil) {
			x := beta * 0.0635078 * math.Sqrt(k/mass)
			classical += math.Log(beta*k*0.01/(2*math.Pi)) / 2 / (mesh * mesh * mesh)
			quantum += math.Log(2*math.Sinh(x/2)/x) / (mesh * mesh * mesh)
		}
	}
	row, warnings := stateOf(t, system, nil, temperature)
	if warnings != nil {
		t.Fatal(warnings)
	}
	near(t, "the lattice energy", row.LatticeEnergy, -6*system.Molecule.Sites[0].Epsilon, 1e-4)
	near(t, "β(A − U)", beta*(row.Harmonic+row.Size-row.Energy), classical, beta*row.SizeError+3e-4)
	near(t, "the quantum correction", beta*row.Quantum, quantum, 0.005*quantum)
	if !(beta*row.SizeError <= 0.002) || !(beta*row.Size >= 0.1) {
		t.Errorf("the size correction is %g ± %g", beta*row.Size, beta*row.SizeError)
	}
}

func TestExpansionLowersTheSizeCorrectionAsTheSwollenCrystalShows(t *testing.T) {
	const temperature, swelling = 20.0, 1.015
	system, _ := solvable.NearestNeighbours(3)
	cold, _ := stateOf(t, system, nil, temperature)
	swollen, _ := stateOf(t, solvable.Deformed(system, geom.Identity().Scale(swelling)), nil, temperature)
	got := phase.Correction(estimate.Measure{Value: cold.Size, Error: cold.SizeError}, 3*math.Log(swelling), system.Molecules(), temperature)
	near(t, "the correction", got.Value, swollen.Size, (cold.Size-swollen.Size)/3)
}

func stateOf(t *testing.T, system physics.System, pressure *float64, temperature float64) (State, warning.List) {
	t.Helper()
	c := must(Relax(t.Context(), system, Options{Pressure: pressure}))
	states, warnings, err := c.At(t.Context(), temperature)
	return must(states, err)[0], c.Warnings.With(warnings)
}

// Σ ω² is the trace of the mass-weighted Hessian, which the oracle gives atom by atom, or along each principal axis.
func TestFrequenciesHaveTheTrueMasses(t *testing.T) {
	const h = 2e-4
	for name, m := range map[string]molecule.Model{"rigid": specimen.Methanol(), "flexible": specimen.Flexible(specimen.Methanol(), 1, 0.7)} {
		system := must(specimen.Racemate(m, [3]int{1, 1, 1}).RelaxedAt(0))
		table := system.Table()
		curvature := func(entry int, shift, turn geom.Vec) (sum float64) {
			for _, step := range []float64{h, -h} {
				frame := system.Lattice()
				frame[entry].Centre = frame[entry].Centre.Add(shift.Scale(step))
				frame[entry].Orientation = geom.Turn(turn.Scale(step)).Mul(frame[entry].Orientation)
				_, wrenches := system.Energy(frame)
				sum -= (wrenches[entry].Force.Dot(shift) + wrenches[entry].Torque.Dot(turn)) / (2 * step)
			}
			return sum
		}
		var want, got float64
		for a, axis := range geom.Identity() { // the second molecule is the first's mirror image
			if first, _ := table.Atoms(0); m.Flexible() {
				for k, site := range table.Shape(0).Sites {
					want += 2 * curvature(first+k, axis, geom.Vec{}) / site.Mass
				}
			} else {
				want += 2*curvature(0, axis, geom.Vec{})/m.Mass() + 2*curvature(0, geom.Vec{}, system.Sites[0].Orientation.Rotate(axis))/table.Shape(0).Inertia()[a]
			}
		}
		for _, omega := range must(must(NewVibrations(system)).Frequencies()) {
			got += omega * omega
		}
		near(t, name+": Σ ω² over the oracle's", got/want, 1, 0.003)
	}
}

func TestTheLatticeEnergyCountsFromTheRelaxedMolecule(t *testing.T) {
	system := must(specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 0.7), [3]int{1, 1, 1}).RelaxedAt(0))
	gas := must(solvable.Deformed(system, geom.Identity().Scale(12)).Relaxed())
	energy, _ := gas.Energy(gas.Lattice())
	near(t, "the isolated molecule's energy", must(isolated(system)), energy.Total()/2, 0.01)
}
