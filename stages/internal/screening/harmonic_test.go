package screening

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows/lattice"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !check.Near(got, want, tolerance) {
		t.Errorf("%s is %.6f, want %.6f ± %g", what, got, want, tolerance)
	}
}

func deformed(s physics.System, by geom.Mat) physics.System {
	s.Cell, s.Sites = geom.Cell(geom.Mat(s.Cell).Mul(by.T())), slices.Clone(s.Sites)
	for i := range s.Sites {
		s.Sites[i].Centre = by.Apply(s.Sites[i].Centre)
	}
	return s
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
			stress := (enthalpy(deformed(relaxed, up)) - enthalpy(deformed(relaxed, down))) / (2 * h * relaxed.Cell.Volume())
			near(t, name+": the stress left, in bar,", stress/physics.Bar, 0, 40)
		}
	}
}

// nearestNeighbours is a face-centred crystal in which only they interact, at the bottom of their well.
func nearestNeighbours(cells int) (system physics.System, spring float64) {
	argon := specimen.Argon()
	r := math.Pow(2, 1.0/6) * argon.Sites[0].Sigma
	a := r / math.Sqrt2
	system = specimen.Crystal(geom.Cell{{0, a, a}, {a, 0, a}, {a, a, 0}}, [3]int{cells, cells, cells}, argon)
	system.Interactions = forcefield.Settings{Cutoff: 1.25 * r, Switch: 0.95, Tail: forcefield.NoTail}
	return system, 72 * argon.Sites[0].Epsilon / (r * r)
}

// The reference integrates the dynamical matrix of that crystal, which is known in closed form, over the zone.
func TestTheInfiniteCrystalIsTheIntegralOverWaveVectors(t *testing.T) {
	const mesh, temperature = 40, 20.0
	system, spring := nearestNeighbours(3)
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
	rows, doubts, err := (&harmonic{Temperatures: []float64{temperature}, SizeError: 0.002}).rows(must(newStatic(system, 0.002)), 0)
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

func TestExpansionLowersTheSizeCorrectionAsTheSwollenCrystalShows(t *testing.T) {
	const temperature, swelling = 20.0, 1.015
	system, _ := nearestNeighbours(3)
	size := func(s physics.System) estimate.Measure {
		rows, _, err := (&harmonic{Temperatures: []float64{temperature}, SizeError: 0.002}).rows(must(newStatic(s, 0.002)), 0)
		return estimate.Measure{Value: must(rows, err)[0].Size, Error: rows[0].SizeError}
	}
	cold, swollen := size(system), size(deformed(system, geom.Mat{{swelling, 0, 0}, {0, swelling, 0}, {0, 0, swelling}}))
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
		for _, omega := range must(must(lattice.NewVibrations(system)).Frequencies()) {
			got += omega * omega
		}
		near(t, name+": Σ ω² over the oracle's", got/want, 1, 0.003)
	}
}

func TestTheLatticeEnergyCountsFromTheRelaxedMolecule(t *testing.T) {
	system := must(specimen.Racemate(specimen.Flexible(specimen.Methanol(), 1, 0.7), [3]int{1, 1, 1}).RelaxedAt(0))
	gas := must(deformed(system, geom.Identity().Scale(12)).Relaxed())
	energy, _ := gas.Energy(gas.Lattice())
	near(t, "the isolated molecule's energy", must(isolated(system)), energy.Total()/2, 0.01)
}

func TestASaddleIsReported(t *testing.T) {
	system, _ := nearestNeighbours(2)
	system.Interactions.Cutoff *= 1.13
	rows, doubts, err := (&harmonic{Temperatures: []float64{50}, SizeError: 0.002}).rows(must(newStatic(deformed(system, geom.Identity().Scale(1.13)), 0.002)), 0)
	if err != nil || len(doubts) != 1 || rows[0].Stable || !math.IsNaN(rows[0].Harmonic) || !math.IsNaN(rows[0].Size) || !(rows[0].Energy < 0) {
		t.Fatal(rows, doubts, err)
	}
}

// Lennard-Jones atoms are unstable on a body-centred lattice, and shear into a close packing.
func TestASaddleOfSymmetryDescendsToItsMinimum(t *testing.T) {
	relaxed := func(sites ...geom.Vec) static {
		edge := 0.37 * math.Cbrt(float64(len(sites))/math.Sqrt2)
		var atoms []molecule.Model
		for _, site := range sites {
			atoms = append(atoms, specimen.Placed(specimen.Argon(), geom.Pose{Centre: site.Scale(edge), Orientation: geom.NoTurn()}, 1))
		}
		system := specimen.Crystal(geom.Cell(geom.Identity().Scale(edge)), [3]int{2, 2, 2}, atoms...)
		return must(newStatic(must(crystal.RelaxAt(system, 0)), 0.01))
	}
	centred, packed := relaxed(geom.Vec{}, geom.Vec{0.5, 0.5, 0.5}), relaxed(geom.Vec{}, geom.Vec{0.5, 0.5, 0}, geom.Vec{0.5, 0, 0.5}, geom.Vec{0, 0.5, 0.5})
	bottom, doubt := descend(centred, 0, 0.01)
	if centred.stable() || !bottom.stable() || doubt != "" || !NewFingerprint(bottom.system).Same(NewFingerprint(packed.system)) {
		t.Fatal(centred.stable(), bottom.stable(), doubt)
	}
	near(t, "the descent", bottom.descent, centred.cell.Energy/16-packed.cell.Energy/32, 1e-3)
	near(t, "the harmonic free energy", bottom.limit.vibration.Value, packed.limit.vibration.Value, 0.02)

	// Shifting every other plane doubles the primitive cell, and gives the hexagonal packing (Burgers's path).
	// Two shells are within the cutoff, so that has the energy of the cubic one.
	hexagonal := NewFingerprint(must(crystal.RelaxAt(hexagonalPacking(0.37), 0)))
	_, doubled := waysDown(centred.system)
	endsThere := func(start physics.System) bool {
		return NewFingerprint(must(crystal.RelaxAt(start, 0))).Same(hexagonal)
	}
	if len(doubled) != 7 || !slices.ContainsFunc(doubled, endsThere) {
		t.Errorf("none of %d doublings ends in the hexagonal packing", len(doubled))
	}
	other, doubt, found := lowestMinimum(centred.system, doubled, 0, 0.01)
	if !found || doubt != "" {
		t.Fatal(found, doubt)
	}
	near(t, "the descent in a doubled cell", other.descent, bottom.descent, 1e-3)
}

// hexagonalPacking has its nearest neighbours at a distance r.
func hexagonalPacking(r float64) physics.System {
	cell := geom.CellOf(geom.Vec{r, r, r * math.Sqrt(8.0/3)}, geom.Vec{90, 90, 120})
	second := specimen.Placed(specimen.Argon(), geom.Pose{Centre: cell.Cartesian(geom.Vec{1.0 / 3, 2.0 / 3, 0.5}), Orientation: geom.NoTurn()}, 1)
	return specimen.Crystal(cell, [3]int{1, 1, 1}, specimen.Argon(), second)
}

func TestAFingerprintKnowsAStructureInAnyGuise(t *testing.T) {
	system := must(specimen.Racemate(specimen.Methanol(), [3]int{1, 1, 1}).RelaxedAt(0))
	own := NewFingerprint(system)
	larger := must(crystalOf(system).Supercell([3][3]int{{1, 1, 0}, {0, 2, 1}, {-1, 0, 1}}))
	var mirrored []molecule.Model
	for i, site := range slices.Backward(larger.Sites) {
		site.Centre = site.Centre.Add(geom.Vec{0.3, 0.1, 0.7})
		mirrored = append(mirrored, specimen.Placed(*larger.Table().Shape(i), site, -1))
	}
	near(t, "the distance to a mirrored supercell", own.distance(NewFingerprint(specimen.Crystal(larger.Cell, [3]int{1, 1, 1}, mirrored...))), 0, 1e-4)
	if !own.Same(NewFingerprint(deformed(system, geom.Mat{{1.003, 0.002, 0}, {0, 0.998, 0}, {0, 0, 1.001}}))) {
		t.Error("the noise of a cell makes another structure")
	}

	// The two closest packings have one density and the same first two shells.
	cubic, _ := nearestNeighbours(1)
	if NewFingerprint(cubic).Same(NewFingerprint(hexagonalPacking(cubic.Cell[0].Norm()))) {
		t.Error("cubic and hexagonal packing are one structure")
	}
}
