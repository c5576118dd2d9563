package harmonic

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
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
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
	rows, doubts, err := must(New(system, 0.002)).At(temperature)
	if err != nil || doubts != nil {
		t.Fatal(err, doubts)
	}
	row := rows[0]
	near(t, "the lattice energy", row.LatticeEnergy, -6*system.Molecule.Sites[0].Epsilon, 1e-4)
	near(t, "β(A − U)", beta*(row.Harmonic+row.Size-row.Energy), classical, beta*row.SizeError+3e-4)
	near(t, "the quantum correction", beta*row.Quantum, quantum, 0.005*quantum)
	if !(beta*row.SizeError <= 0.002) || !(beta*row.Size >= 0.1) {
		t.Errorf("the size correction is %g ± %g", beta*row.Size, beta*row.SizeError)
	}
}

func TestExpansionLowersThesizeCorrectionAsTheSwollenCrystalShows(t *testing.T) {
	const temperature, swelling = 20.0, 1.015
	system, _ := solvable.NearestNeighbours(3)
	size := func(s physics.System) estimate.Measure {
		rows, _, err := must(New(s, 0.002)).At(temperature)
		return estimate.Measure{Value: must(rows, err)[0].Size, Error: rows[0].SizeError}
	}
	cold, swollen := size(system), size(solvable.Deformed(system, geom.Mat{{swelling, 0, 0}, {0, swelling, 0}, {0, 0, swelling}}))
	got := phase.Correction(cold, 3*math.Log(swelling), system.Molecules(), temperature)
	near(t, "the correction", got.Value, swollen.Value, (cold.Value-swollen.Value)/3)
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
	near(t, "the isolated molecule's energy", must(Isolated(system)), energy.Total()/2, 0.01)
}

func TestASaddleIsReported(t *testing.T) {
	system, _ := solvable.NearestNeighbours(2)
	system.Interactions.Cutoff *= 1.13
	rows, doubts, err := must(New(solvable.Deformed(system, geom.Identity().Scale(1.13)), 0.002)).At(50)
	if err != nil || len(doubts) != 1 || rows[0].Stable || !math.IsNaN(rows[0].Harmonic) || !math.IsNaN(rows[0].Size) || !(rows[0].Energy < 0) {
		t.Fatal(rows, doubts, err)
	}
}

// Lennard-Jones atoms are unstable on a body-centred lattice, and shear into a close packing.
func TestASaddleOfSymmetryDescendsToItsMinimum(t *testing.T) {
	relaxed := func(sites ...geom.Vec) Crystal {
		edge := 0.37 * math.Cbrt(float64(len(sites))/math.Sqrt2)
		var atoms []molecule.Model
		for _, site := range sites {
			atoms = append(atoms, specimen.Placed(specimen.Argon(), geom.Pose{Centre: site.Scale(edge), Orientation: geom.NoTurn()}, 1))
		}
		system := specimen.Crystal(geom.Cell(geom.Identity().Scale(edge)), [3]int{2, 2, 2}, atoms...)
		return must(New(must(crystal.RelaxAt(system, 0)), 0.01))
	}
	centred, packed := relaxed(geom.Vec{}, geom.Vec{0.5, 0.5, 0.5}), relaxed(geom.Vec{}, geom.Vec{0.5, 0.5, 0}, geom.Vec{0.5, 0, 0.5}, geom.Vec{0, 0.5, 0.5})
	bottom, doubt := Descend(centred, 0, 0.01)
	if centred.Stable() || !bottom.Stable() || doubt != "" || !packing.NewFingerprint(bottom.System).Same(packing.NewFingerprint(packed.System)) {
		t.Fatal(centred.Stable(), bottom.Stable(), doubt)
	}
	near(t, "the descent", bottom.Descent, centred.cell.Energy/16-packed.cell.Energy/32, 1e-3)
	near(t, "the harmonic free energy", bottom.limit.vibration.Value, packed.limit.vibration.Value, 0.02)

	// Shifting every other plane doubles the primitive cell, and gives the hexagonal packing (Burgers's path).
	// Two shells are within the cutoff, so that has the energy of the cubic one.
	hexagonal := packing.NewFingerprint(must(crystal.RelaxAt(solvable.HexagonalPacking(0.37), 0)))
	_, doubled := waysDown(centred.System)
	endsThere := func(start physics.System) bool {
		return packing.NewFingerprint(must(crystal.RelaxAt(start, 0))).Same(hexagonal)
	}
	if len(doubled) != 7 || !slices.ContainsFunc(doubled, endsThere) {
		t.Errorf("none of %d doublings ends in the hexagonal packing", len(doubled))
	}
	other, doubt, found := lowestMinimum(centred.System, doubled, 0, 0.01)
	if !found || doubt != "" {
		t.Fatal(found, doubt)
	}
	near(t, "the descent in a doubled cell", other.Descent, bottom.Descent, 1e-3)
}
