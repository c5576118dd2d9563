package parameters

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

func write(t *testing.T, files map[string]string) (folder string) {
	folder = t.TempDir()
	for name, text := range files {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func content(t testing.TB, path string) string {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func only(t *testing.T, paths ...string) topology.Molecule {
	t.Helper()
	set, err := Read(paths...)
	if err != nil || len(set.Species) != 1 {
		t.Fatalf("%s: %d species, %v", paths, len(set.Species), err)
	}
	return set.Species[0]
}

// edited returns the peroxide of a format with some texts replaced.
func edited(t *testing.T, format string, pairs ...string) string {
	t.Helper()
	text := content(t, "testdata/peroxide."+format)
	for k := 0; k < len(pairs); k += 2 {
		if !strings.Contains(text, pairs[k]) {
			t.Fatalf("no %q in the %s", pairs[k], format)
		}
		text = strings.ReplaceAll(text, pairs[k], pairs[k+1])
	}
	return text
}

func parsed(t *testing.T, text string) Set {
	t.Helper()
	set, err := Parse("f", text)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// sixTwelve is the peroxide under the first combination rule.
const sixTwelve = `[ defaults ]
1 1 yes 0.5 0.8
[ atomtypes ]
ho 1.008 0 A 1.6736e-7 1.6736e-13
oh 15.999 0 A 3.050136e-3 2.223549144e-6
[ moleculetype ]
HOO 2
[ atoms ]
1 ho 1 HOO H1 1 0.4
2 oh 1 HOO O1 1 -0.4
3 oh 1 HOO O2 1 -0.4
4 ho 1 HOO H2 1 0.4
[ bonds ]
1 2 1 0.1 418400
3 4 1 0.1 418400
2 3 1 0.15 251040
[ angles ]
1 2 3 1 100 418.4
2 3 4 1 100 418.4
[ dihedrals ]
1 2 3 4 3 1 2 3 0 0 0
[ pairs ]
1 3 1
[ system ]
peroxide
[ molecules ]
HOO 1
`

func TestThreeFormatsGiveOneMolecule(t *testing.T) {
	// Right angles and a torsion of 90°, with one O–H bond 0.01 nm too long.
	x := []geom.Vec{{0.11, 0, 0}, {}, {0, 0, 0.15}, {0, 0.1, 0.15}}
	r := x[3].Sub(x[0]).Norm()
	want := [4]float64{418400 * 1e-4 / 2, 418.4 * math.Pow(radians(10), 2), 0, topology.Coulomb*0.128/r + 0.08368*(math.Pow(0.1/r, 12)-math.Pow(0.1/r, 6))}
	for _, format := range []string{"top", "prmtop", "xml"} {
		compare(t, format, only(t, "testdata/peroxide."+format), x, want, 1e-5)
	}
	m := only(t, "testdata/peroxide.xml", "testdata/peroxide.top", "testdata/peroxide.prmtop")
	if m.Name != "H2O2" || m.Atoms[2].Name != "O2" || m.Geometric || m.Overrides != nil {
		t.Errorf("%+v", m)
	}
	m = parsed(t, sixTwelve).Species[0]
	if o := m.Atoms[1]; !m.Geometric || o.Element != "O" || !(math.Abs(o.Sigma-0.3)+math.Abs(o.Epsilon-1.046) <= 1e-9) {
		t.Errorf("under rule 1: %+v", m)
	}
}

func TestRyckaertBellemansIsItsPolynomial(t *testing.T) {
	c := []float64{1, -2, 0.5, 1.5, -0.7, 0.3}
	var m topology.Molecule
	addRyckaertBellemans(&m, [4]int{0, 1, 2, 3}, c)
	for phi := -3.0; phi < 3; phi += 0.4 {
		var want float64
		for n := range c {
			want += c[n] * math.Pow(math.Cos(phi-math.Pi), float64(n))
		}
		compare(t, "RB", m, []geom.Vec{{1, 0, 0}, {}, {0, 0, 1}, {math.Cos(phi), math.Sin(phi), 1}}, [4]float64{2: want}, 1e-12)
	}
}

func TestTypesAreLookedUp(t *testing.T) {
	m := only(t, "testdata/everything.top")
	var torsions []string
	for _, d := range m.Torsions[:3] {
		torsions = append(torsions, fmt.Sprint(d.Atoms[0], d.Periodicity, d.Height))
	}
	got := fmt.Sprint(torsions, m.Bonds[0], m.Bonds[4], m.Constraints, m.Springs[1], m.Impropers[0].Stiffness, m.Atoms[2].Charge, m.Overrides, len(m.VirtualSites))
	if want := "[0 3 0.7 1 1 1.1 1 2 0.4] {[0 1] 0.141 250000} {[4 6] 0.102 360000} [{[4 5] 0.101}] {[1 3] 0.256 9000} 40 0.1 [{[HA OA] 0.18 0.9}] 9"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestIncludesAndLists(t *testing.T) {
	top := edited(t, "top")
	field, rest, _ := strings.Cut(top, "[ moleculetype ]")
	molecule, system, _ := strings.Cut("[ moleculetype ]"+rest, "[ system ]")
	unused := "[ moleculetype ]\nBAD 1\n[ atoms ]\n1 oh 1 B O 1\n2 oh 1 B O 1\n[ bonds ]\n1 2 3 0.1 1 1\n"
	folder := write(t, map[string]string{
		"share/top/my.ff/forcefield.itp": "a banner\n#include \"types.itp\"\n", "share/top/my.ff/types.itp": field,
		"run/m.itp": molecule, "run/bare.itp": strings.Replace(top, "[ defaults ]\n1 2 yes 0.5 0.8\n", "", 1),
		"run/m.top":    "#include <my.ff/forcefield.itp>\n#include \"m.itp\" ; here\n" + unused + "#ifdef POSRES\n#include \"none.itp\"\n#endif\n[ system ]" + system,
		"run/self.top": "#include \"self.top\"\n", "run/many.top": strings.Repeat("#include \"e.itp\"\n", 2000), "run/e.itp": "",
	})
	in := func(name string) string { return filepath.Join(folder, name) }
	t.Setenv("PATH", "")
	for _, variables := range [][2]string{{in("share/top"), ""}, {"", in("share")}} {
		t.Setenv("GMXLIB", variables[0])
		t.Setenv("GMXDATA", variables[1])
		set, err := Read(in("run/m.top"))
		if want := []string{in("run/m.top"), in("share/top/my.ff/forcefield.itp"), in("share/top/my.ff/types.itp"), in("run/m.itp")}; err != nil || !slices.Equal(set.Files, want) {
			t.Errorf("read %v: %v", set.Files, err)
		}
	}
	only(t, in("share/top/my.ff/forcefield.itp"), in("run/m.itp"), "testdata/peroxide.top")
	t.Setenv("GMXDATA", "")
	for name, want := range map[string]string{
		"run/m.top": `m.top:1: the included file "my.ff/forcefield.itp" is not`, "run/m.itp": "m.itp:4: no [ atomtypes ] before this line has ho",
		"run/bare.itp": "bare.itp:7: no [ defaults ]", "run/self.top": "include itself", "run/many.top": "limit of 1000 files",
		"share/top/my.ff/forcefield.itp": "no molecule is defined",
	} {
		if _, err := Read(in(name)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestOPLSWithoutDefaultsIsAStatedAssumption(t *testing.T) {
	bare := edited(t, "top", "[ defaults ]\n1 2 yes 0.5 0.8\n", "", "ho ", "opls_800 ", "oh ", "opls_801 ")
	set := parsed(t, bare)
	if m := set.Species[0]; !m.Geometric || !check.Near(m.Exceptions[2].ChargeProduct, 0.08, 1e-12) || !strings.Contains(fmt.Sprint(set.Warnings), "OPLS-AA are assumed") {
		t.Errorf("%+v", set)
	}
	if set = parsed(t, bare+"[ defaults ]\n1 2 yes 0.5 0.8\n"); set.Species[0].Geometric || set.Warnings != nil {
		t.Errorf("with the defaults last: %+v", set)
	}
	// Two such files use the same names for different types.
	folder := write(t, map[string]string{"a.itp": bare, "b.itp": strings.Replace(bare, "0.3 1.046", "0.31 1.046", 1)})
	set, err := Read(filepath.Join(folder, "a.itp"), filepath.Join(folder, "b.itp"))
	if err != nil || len(set.Species) != 2 || set.Species[0].Atoms[1].Sigma != 0.3 || set.Species[1].Atoms[1].Sigma != 0.31 {
		t.Errorf("%+v, %v", set, err)
	}
}

func TestElementsComeFromMasses(t *testing.T) {
	for masses, want := range map[[2]string]string{
		{"3.024", "13.983"}:   "H 1.008 O 15.999", // whose oxygen weighs as much as nitrogen
		{"2.014", "15.999"}:   "H 2.014 O 15.999",
		{"4", "15.999"}:       "H 4.000 O 15.999",
		{"3", "14.008"}:       "H 1.008 O 16.000", // with hydrogenMass=3, and exactly so
		{"2", "15.007"}:       "H 1.008 O 15.999",
		{"2", "14.007"}:       "H 2.000 N 14.007",
		{"1.008", "17.99916"}: "H 1.008 O 17.999",
		{"3", "16.00716"}:     "H 1.008 O 17.999",
		{"1.008", "33.96787"}: "H 1.008 S 33.968",
		{"1.008", "32.06"}:    "H 1.008 S 32.060",
	} {
		a := parsed(t, edited(t, "xml", "1.008", masses[0], "15.999", masses[1])).Species[0].Atoms
		if got := fmt.Sprintf("%s %.3f %s %.3f", a[0].Element, a[0].Mass, a[1].Element, a[1].Mass); got != want {
			t.Errorf("%v gives %s, want %s", masses, got, want)
		}
	}
}

func TestAmbersTableBecomesOverrides(t *testing.T) {
	m := parsed(t, edited(t, "prmtop", "8.19200000E+02", "1.63840000E+03", "1.28000000E+01", "2.56000000E+01")).Species[0]
	if sigma, epsilon := m.LennardJones(m.Atoms[1], m.Atoms[0]); len(m.Overrides) != 1 || !(math.Abs(sigma-0.2)+math.Abs(epsilon-0.4184) <= 1e-9) {
		t.Error(m.Overrides)
	}
}

func TestABondAcrossAnAngleIsASpring(t *testing.T) {
	m := parsed(t, edited(t, "xml", "</Bonds>", `<Bond p1="0" p2="2" d=".2" k="9"/></Bonds>`)).Species[0]
	if len(m.Bonds) != 3 || len(m.Springs) != 1 {
		t.Error(m.Bonds, m.Springs)
	}
}

func TestFaultsAreNamedWithTheirPlace(t *testing.T) {
	flag := func(name, value string) string {
		return edited(t, "prmtop", "%FLAG ATOM_NAME", "%FLAG "+name+"\n%FORMAT(10I8)\n"+value+"\n%FLAG ATOM_NAME")
	}
	force := func(text string) string { return edited(t, "xml", `<Force type="CMMotionRemover"/>`, text) }
	for want, text := range map[string]string{
		"f:16: rigidflow does not compute Morse bonds":                edited(t, "top", "2 3 1 0.15", "2 3 3 0.15 1"),
		"f:18: rigidflow does not compute GROMOS cosine angles":       edited(t, "top", "1 2 3 1", "1 2 3 2"),
		"f:23: rigidflow does not compute [ cmap ]":                   edited(t, "top", "[ pairs ]", "[ cmap ]"),
		"f:23: rigidflow does not compute [ position_restraints ]":    edited(t, "top", "[ pairs ]", "[ position_restraints ]"),
		"f:22: [ pears ] is not a directive":                          edited(t, "top", "[ pairs ]", "[ pears ]"),
		"f:2: rigidflow does not compute Buckingham":                  edited(t, "top", "1 2 yes", "2 2 yes"),
		"f:29: [ bonds ] belongs under":                               edited(t, "top") + "[ intermolecular_interactions ]\n[ bonds ]\n1 5 6 1 1\n",
		"f:23: the pair has no parameters":                            edited(t, "top", "yes", "no"),
		"f:21: the line has no parameters, and no [ dihedraltypes ]":  edited(t, "top", " 0 8.368 2", ""),
		"f:21: function 9 of [ dihedrals ] takes 3 parameters, not 2": edited(t, "top", "8.368 2", "8.368"),
		`f:16: "0,15" is not a number`:                                edited(t, "top", "0.15", "0,15"),
		"f:15: there is no atom 5":                                    edited(t, "top", "3 4 1 0.1 ", "3 5 1 0.1 "),
		"f:1: this condition has no #endif":                           "#ifdef A\n" + edited(t, "top"),
		"f:27: no [ moleculetype ] is named X":                        edited(t, "top", "HOO 1\n", "X 1\n"),
		"a term between molecules":                                    edited(t, "top", "2 3 1 0.15 251040\n", ""),
		"f:8: %FLAG CTITLE: rigidflow does not compute the CHARMM":    flag("CTITLE", ""),
		"f:8: %FLAG CMAP_COUNT: rigidflow does not compute CMAP":      flag("CMAP_COUNT", "       1"),
		"12-6-4": flag("LENNARD_JONES_CCOEF", ""), "polarisable": flag("IPOL", "       1"),
		"%FLAG DIHEDRALS_INC_HYDROGEN is missing":                               edited(t, "prmtop", "%FLAG DIHEDRALS_INC", "%FLAG DIHEDRALS_OF"),
		"%FLAG MASS: it holds 3 values where 4":                                 edited(t, "prmtop", "E+01  1.00800000E+00", "E+01"),
		"is to be divided by SCEE = -1":                                         edited(t, "prmtop", " 1.25000000E+00", "-1.00000000E+00"),
		"f:46: rigidflow does not compute a GBSAOBCForce":                       force(`<Force type="GBSAOBCForce"/>`),
		"f:46: rigidflow does not compute a CustomTorsionForce (9*theta^4)":     force(`<Force type="CustomTorsionForce" energy="9*theta^4"><Torsions><Torsion p1="0" p2="1" p3="2" p4="3"/></Torsions></Force>`),
		"f:46: rigidflow does not compute a CustomBondForce (r^-9)":             force(`<Force type="CustomBondForce" energy="r^-9"><Bonds><Bond p1="0" p2="3"/></Bonds></Force>`),
		"f:46: rigidflow does not compute Lennard-Jones from two forces":        force(`<Force type="CustomNonbondedForce" energy="1/r^12"/>`),
		"f:30: <Offset>: rigidflow does not compute parameter offsets":          edited(t, "xml", "<ParticleOffsets/>", "<ParticleOffsets><Offset/></ParticleOffsets>"),
		"f:2: <ForceField> is not the one <System>":                             edited(t, "xml", "System", "ForceField"),
		"f:15: <Bond>: there is no atom 7":                                      edited(t, "xml", `p2="2" d`, `p2="7" d`),
		"the XML is damaged":                                                    edited(t, "xml", "</System>", ""),
		"its atom 2 has no atomic number, and its mass of 14.027 is that of no": edited(t, "xml", "15.999", "14.027"),
	} {
		if _, err := Parse("f", text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if set := parsed(t, flag("NEW_TERM", "")); !strings.Contains(fmt.Sprint(set.Warnings), "f:8: %FLAG NEW_TERM is not known") {
		t.Error(set.Warnings)
	}
}

func TestOversizedInputIsRefusedInLittleMemory(t *testing.T) {
	var chain, macros strings.Builder
	for i := 1; i <= 5000; i++ {
		fmt.Fprintf(&chain, "[ atoms ]\n%d oh 1 B O 1\n[ bonds ]\n%d %d 5\n", i+4, i+3, i+4)
	}
	for i := range 30 {
		fmt.Fprintf(&macros, "#define M%d M%d M%d M%d\n", i, i+1, i+1, i+1)
	}
	for name, text := range map[string]string{
		"atoms":      edited(t, "prmtop", "       4       2       2       1", "99999999       2       2       1"),
		"bonds":      edited(t, "prmtop", "       4       2       2       1", "       4       299999999       1"),
		"exclusions": edited(t, "top", "HOO 3", "HOO 99999", "[ system ]", chain.String()+"[ system ]"),
		"macros":     macros.String() + "[ atoms ]\nM0\n",
		"line":       strings.Repeat("1 \\\n", 1<<16),
		"lines":      strings.Repeat("x\n", 1<<20),
		"depth":      "<System>" + strings.Repeat("<a>", 1<<20),
		"attributes": "<System " + strings.Repeat(`a="" `, 1<<20) + "/>",
		"particles":  "<System><Particles>" + strings.Repeat(`<Particle mass="1"/>`, 2*maxAtoms),
		"bytes":      strings.Repeat(" ", maxBytes+1),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Parse("f", text)
		runtime.ReadMemStats(&after)
		if used := (after.TotalAlloc - before.TotalAlloc) >> 20; !strings.Contains(fmt.Sprint(err), "limit") || used > 150 {
			t.Errorf("%s: %v, after %d MiB", name, err, used)
		}
	}
}
