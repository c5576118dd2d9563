package parameters

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

func program(t *testing.T, variable, name string) string {
	path := filepath.Join(os.Getenv(variable), "bin", name)
	if _, err := os.Stat(path); err != nil || os.Getenv(variable) == "" {
		t.Skipf("%s names no environment with %s", variable, name)
	}
	return path
}

// published returns the force-field files of the test data that match a pattern.
func published(t *testing.T, pattern string) []string {
	data := os.Getenv("RIGIDFLOW_TEST_DATA")
	organic, _ := filepath.Glob(filepath.Join(data, "..", "organic", pattern))
	polymorphs, _ := filepath.Glob(filepath.Join(data, "polymorphs", pattern))
	if data == "" || organic == nil && polymorphs == nil {
		t.Skip("RIGIDFLOW_TEST_DATA names no folder with force-field files")
	}
	return append(organic, polymorphs...)
}

func run(t *testing.T, folder string, input []byte, path string, args ...string) []byte {
	t.Helper()
	var complaints bytes.Buffer
	command := exec.CommandContext(t.Context(), path, args...)
	command.Dir, command.Stdin, command.Stderr = folder, bytes.NewReader(input), &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", path, args, err, &complaints)
	}
	return output
}

// shaken returns positions near some minimum, at which every term has an energy and no constraint holds.
func shaken(t *testing.T, m topology.Molecule) []geom.Vec {
	source, x := rand.New(rand.NewPCG(3, 4)), make([]geom.Vec, len(m.Atoms))
	shake := func(by float64) {
		for i := range x {
			x[i] = x[i].Add(geom.Vec{source.NormFloat64(), source.NormFloat64(), source.NormFloat64()}.Scale(by))
		}
	}
	shake(0.2)
	bare := m
	bare.Atoms, bare.Exceptions = slices.Clone(m.Atoms), nil
	for i := range bare.Atoms {
		bare.Atoms[i].Charge, bare.Atoms[i].Epsilon = 0, 0
	}
	bare.Overrides = nil
	x, _, err := bare.Minimum(x)
	if err != nil {
		t.Fatal(err)
	}
	if x, _, err = m.Minimum(x); err != nil {
		t.Fatal(err)
	}
	shake(0.003)
	m.Place(x)
	return x
}

func compare(t *testing.T, name string, m topology.Molecule, x []geom.Vec, want [4]float64, tolerance float64) {
	t.Helper()
	terms := m.Isolated()
	e := terms.Evaluate(x, make([]geom.Vec, len(x)))
	var worst float64
	for k, got := range [4]float64{e.Bond, e.Angle, e.Torsion, e.Exceptions} {
		worst = max(worst, math.Abs(got-want[k]))
	}
	if t.Logf("%s: within %.1g kJ/mol of %.3f", name, worst, want); !(worst <= tolerance) {
		t.Errorf("%s has %+v, want %v", name, e, want)
	}
}

// gromacsEnergy returns the bonds, angles, torsions and pairs of one neutral molecule. With a dielectric constant
// of one, the reaction field adds a constant for each pair of charges, and these cancel.
func gromacsEnergy(t *testing.T, gmx, top string, m topology.Molecule, x []geom.Vec) (terms [4]float64) {
	coordinates := "TITLE\nm\nEND\nPOSITION\n"
	for i, r := range x {
		r = r.Sub(x[0])
		coordinates += fmt.Sprintf("%5d %-5s %-5s%7d%15.9f%15.9f%15.9f\n", 1, "MOL", m.Atoms[i].Name, i+1, r[0]+1, r[1]+1, r[2]+1)
	}
	folder := write(t, map[string]string{
		"topol.top":  top,
		"conf.g96":   coordinates + "END\nBOX\n    5.000000000    5.000000000    5.000000000\nEND\n",
		"grompp.mdp": "nsteps=0\ncontinuation=yes\ncoulombtype=reaction-field\nepsilon-rf=1\nvdw-modifier=none\nrcoulomb=2\nrvdw=2\nrlist=2.1\nverlet-buffer-tolerance=-1\n",
	})
	run(t, folder, nil, gmx, "grompp", "-c", "conf.g96", "-maxwarn", "9")
	run(t, folder, nil, gmx, "mdrun", "-nt", "1", "-pin", "off")
	dump := run(t, folder, nil, gmx, "dump", "-e", "ener.edr")
	for k, names := range []string{"Bond", `Angle|U-B|Harmonic Pot\.`, `[\w. ]+Dih\.|Ryckaert-Bell\.`, `LJ-14|Coulomb-14|LJC-14 q|LJ \(SR\)|Coulomb \(SR\)`} {
		for _, match := range regexp.MustCompile(`(?m)^ *(?:`+names+`) +(\S+e\S+)`).FindAllSubmatch(dump, -1) {
			value, _ := strconv.ParseFloat(string(match[1]), 64)
			terms[k] += value
		}
	}
	return terms
}

// amide returns N-methylacetamide with every parameter left to a force field's types.
func amide(field, types string, angle, torsion int, impropers string) string {
	top := fmt.Sprintf("#include \"%s.ff/forcefield.itp\"\n[ moleculetype ]\nNMA 3\n[ atoms ]\n", field)
	parents := []int{0, 0, 1, 1, 3, 3, 0, 0, 0, 5, 5, 5}
	charges := []float64{-0.18, 0.5, -0.5, -0.5, 0.3, 0.02, 0.06, 0.06, 0.06, 0.06, 0.06, 0.06}
	for i, name := range strings.Fields(types) {
		top += fmt.Sprintln(i+1, name, "1 NMA", fmt.Sprint("A", i), 1, charges[i])
	}
	var walk func(path ...int)
	walk = func(path ...int) {
		last := path[len(path)-1]
		if atoms := strings.Trim(fmt.Sprint(path), "[]"); path[0] < last {
			top += []string{2: fmt.Sprintf("[ bonds ]\n%s 1\n", atoms), 3: fmt.Sprintf("[ angles ]\n%s %d\n", atoms, angle),
				4: fmt.Sprintf("[ dihedrals ]\n%s %d\n[ pairs ]\n%d %d 1\n", atoms, torsion, path[0], last)}[len(path)]
		}
		for next := 1; next <= len(parents) && len(path) < 4; next++ {
			if (parents[next-1] == last-1 || parents[last-1] == next-1) && !slices.Contains(path, next) {
				walk(append(slices.Clone(path), next)...)
			}
		}
	}
	for i := range parents {
		walk(i + 1)
	}
	return top + "[ dihedrals ]\n" + impropers + "\n[ system ]\nm\n[ molecules ]\nNMA 1\n"
}

// GROMACS computes in single precision, and prints six digits.
const gromacsTolerance = 0.002

func TestEnergiesAreThoseOfGROMACS(t *testing.T) {
	gmx := program(t, "RIGIDFLOW_TEST_PEERS", "gmx")
	t.Setenv("GMXLIB", "")
	t.Setenv("GMXDATA", "")
	t.Setenv("PATH", filepath.Dir(gmx)+string(filepath.ListSeparator)+os.Getenv("PATH"))
	everything := content(t, "testdata/everything.top")
	tops := map[string]string{
		"everything": everything,
		"rule 3":     strings.Replace(everything, "1 2 yes", "1 3 yes", 1),
		"rule 1":     sixTwelve,
		"oplsaa": amide("oplsaa", "opls_135 opls_235 opls_236 opls_238 opls_241 opls_242"+strings.Repeat(" opls_140", 6), 1, 3,
			"1 4 2 3 1 improper_O_C_X_Y\n2 6 4 5 1 improper_Z_N_X_Y"),
		"amber":  amide("amber99sb-ildn", "CT C O N H CT HC HC HC H1 H1 H1", 1, 9, "1 4 2 3 4\n2 6 4 5 4"),
		"charmm": amide("charmm27", "CT3 C O NH1 H CT3 HA HA HA HA HA HA", 5, 9, "2 1 4 3 2\n4 2 6 5 2"),
	}
	for name, top := range unusualTopologies {
		tops[name] = top.text()
	}
	for name, top := range tops {
		m := only(t, filepath.Join(write(t, map[string]string{"m.top": top}), "m.top"))
		x := shaken(t, m)
		compare(t, name, m, x, gromacsEnergy(t, gmx, top, m, x), gromacsTolerance)
	}
	t.Run("published", func(t *testing.T) {
		for _, path := range append(published(t, "*.top"), published(t, "*.itp")...) {
			m, top := only(t, path), content(t, path)
			// GROMACS needs one molecule, and the [ defaults ] first.
			top, _, _ = strings.Cut(top, "[ system ]")
			if strings.Contains(top, "LigParGen") {
				top, _, _ = strings.Cut(top, "[ defaults ]")
				top = "[ defaults ]\n1 3 yes 0.5 0.5\n" + top
			}
			x := shaken(t, m)
			compare(t, filepath.Base(path), m, x, gromacsEnergy(t, gmx, top+"\n[ system ]\nm\n[ molecules ]\n"+m.Name+" 1\n", m, x), gromacsTolerance)
		}
	})
}

func compareWithOpenMM(t *testing.T, python string, paths []string) {
	type request struct {
		File      string     `json:"file"`
		Positions []geom.Vec `json:"positions"`
	}
	var requests []request
	for _, path := range paths {
		requests = append(requests, request{path, shaken(t, only(t, path))})
	}
	var answers []struct {
		Terms     [4]float64
		Positions []geom.Vec
	}
	input, _ := json.Marshal(requests)
	if err := json.Unmarshal(run(t, ".", input, python, "testdata/peer.py", "energy"), &answers); err != nil || len(answers) != len(paths) {
		t.Fatal(err)
	}
	for k, path := range paths {
		compare(t, filepath.Base(path), only(t, path), requests[k].Positions, answers[k].Terms, 1e-4)
		for i, r := range requests[k].Positions {
			if !(r.Sub(answers[k].Positions[i]).Norm() <= 1e-9) {
				t.Errorf("%s: site %d is at %v, want %v", path, i, r, answers[k].Positions[i])
			}
		}
	}
}

func TestEnergiesAreThoseOfOpenMM(t *testing.T) {
	python, folder := program(t, "RIGIDFLOW_TEST_PEERS", "python"), t.TempDir()
	acid := published(t, "succinic-acid.prmtop")[0]
	run(t, ".", nil, python, "testdata/peer.py", "make", folder, acid)
	made, _ := filepath.Glob(filepath.Join(folder, "*"))
	paths := slices.Concat(made, published(t, "*.prmtop"), published(t, "*.xml"))
	compareWithOpenMM(t, python, slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "-cell.prmtop") }))

	want := only(t, acid)
	for _, name := range []string{"edited.prmtop", "constrained.xml"} {
		m := only(t, filepath.Join(folder, name))
		same := slices.EqualFunc(m.Atoms, want.Atoms, func(a, b topology.Atom) bool { return a.Element == b.Element && math.Abs(a.Mass-b.Mass) < 1e-6 })
		if !same || !slices.EqualFunc(m.Neighbours(), want.Neighbours(), slices.Equal) {
			t.Errorf("%s has the atoms %v and the bonds %v", name, m.Atoms, m.Neighbours())
		}
	}
}

func TestAWholeCellHasTheSpeciesOfItsMolecules(t *testing.T) {
	set, err := Read(slices.Concat(published(t, "gallic-acid*.prmtop"), published(t, "tip3p.prmtop"))...)
	if err != nil || len(set.Files) != 3 || len(set.Species) != 2 {
		t.Errorf("%d species in %v: %v", len(set.Species), set.Files, err)
	}
}

func TestAmbersExtraPointsArePlaced(t *testing.T) {
	tleap := program(t, "RIGIDFLOW_TEST_AMBER", "tleap")
	for model, script := range map[string]string{"T4E": "source leaprc.water.tip4pew", "TP5": "source leaprc.water.tip3p\nloadamberparams frcmod.tip5p"} {
		folder := write(t, map[string]string{"leap.in": script + "\nsaveamberparm " + model + " w.prmtop w.crd\nquit\n"})
		run(t, folder, nil, tleap, "-s", "-f", "leap.in")
		m := only(t, filepath.Join(folder, "w.prmtop"))
		values, _ := numbers(strings.Fields(strings.SplitN(content(t, filepath.Join(folder, "w.crd")), "\n", 3)[2]))
		var x []geom.Vec
		for r := range slices.Chunk(values, 3) {
			x = append(x, geom.Vec(r).Scale(angstrom))
		}
		if model == "TP5" { // whose points tleap leaves to the engine; these are the weights of GROMACS's tip5p.itp
			in, out := x[1].Add(x[2]).Scale(-0.344908), x[1].Cross(x[2]).Scale(6.44379)
			x[3], x[4] = in.Add(out), in.Sub(out)
		}
		placed := slices.Clone(x)
		m.Place(placed)
		for _, r := range x {
			if !m.Rigid() || !slices.ContainsFunc(placed, func(p geom.Vec) bool { return p.Sub(r).Norm() < 1e-4 }) {
				t.Errorf("%s (rigid: %v) has sites at %v, want %v", model, m.Rigid(), placed, x)
			}
		}
	}
}
