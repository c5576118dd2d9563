package structure_test

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// refinedIce is ice XI as a refinement leaves it, and searchedIce as a structure search does.
const (
	refinedIce = `TITL ice in Cmc2(1)
    ice.res
    created at noon
CELL 0.71073 4.5 7.8 7.33 90 90 90
ZERR 8 0.001 0.001 0.001 0 0 0
LATT -7
SYMM -X, -Y, 1/2+Z
SYMM + X, - Y, 0.50000 + Z
SYMM -x, y, z ! the mirror
SFAC O 3.0485 13.2771 2.2868 5.7011 1.5463 0.3239 =
  0.867 32.9089 0.2508 0.008 0.006 1.2 0.66 15.999
SFAC D
UNIT 8 16
L.S. 4
DFIX_* 0.96 O1 H1
REM H9 2 0.1 0.1 0.1 11.0 0.05 =
FRAG 17 1 1 1 90 90 90
O9 1 0 0 0
FEND
FVAR 1.2 0.3 0.826
O1    1   10.000000    0.665000    0.063000    10.50000    0.02100    0.02200 =
         0.02300    0.00100    0.00000    0.00000
O2    1   10.500000   31.000000    9.937000    10.50000    0.02
AFIX 3
H1    2    0.000000    0.664000    0.194000    10.50000   -1.50000
H2    2    0.000000    0.546000    0.029000    10.50000   -1.50000
AFIX 0
H3    2    0.668000    0.760000   -0.026000    11.00000   -1.50000
Q1    1    0.3 0.3 0.3 11.0 0.05 0.21
HKLF 4

REM R1 = 0.02
END

WGHT 0.03 0.1
Q2    1    0.2 0.3 0.3 11.0 0.05 0.18
`
	searchedIce = `TITL ice-17-1 0.0 257.28 E=-481.2 0 0 24 (P1) n - 1
CELL 1.54180 4.5 7.8 7.33 90 90 90
LATT -7
SYMM -x,-y,1/2+z
SYMM x,-y,1/2+z
SYMM -x,y,z
SFAC H O
O 2 0.0 0.665 0.063 1.0
O 2 0.5 0.826 -0.063 1.0
H 1 0.0 0.664 0.194 1.0
H 1 0.0 0.546 0.029 1.0
H 1 0.668 0.760 -0.026
END
`
)

func TestSHELX(t *testing.T) {
	const h3 = "H3    2    0.668000    0.760000   -0.026000    11.00000"
	changed := func(old, with string) string { return strings.Replace(refinedIce, old, with, 1) }
	unended := strings.TrimSuffix(searchedIce, "END\n")
	requireOutcomes(t, structure.SHELX, wholeXI(t), []outcome{
		{name: "refined", text: refinedIce},
		{name: "lower case", text: strings.ToLower(refinedIce)},
		{name: "indented", text: replace(`(?m)^`, "  ")(refinedIce)},
		{name: "several", text: searchedIce + refinedIce + unended + searchedIce, frames: 4},
		{name: "indented atoms", text: replace(`(?m)^([OH] )`, " $1")(searchedIce)},
		{name: "an atom as a comment", text: changed("AFIX 0", " O3 1 0.2 0.2 0.2 11.0"), warns: "comment.*O3"},
		{name: "free variable", text: changed(h3, "PART 1\nH3A 2 0.6 0.7 0 21\nPART 2\nH3B 2 0.668 0.76 -0.026 -21"), warns: `\(group 2\)`},
		{name: "occupancy of AFIX", text: changed(h3, "PART 1\nAFIX 147 0.84 21\nH3A 2 0.6 0.7 0 11\nPART 2\nAFIX 147 0.84 -21\n"+h3), warns: `\(group 2\)`},
		{name: "occupancy of PART", text: changed(h3, "PART 1 -21\n"+h3+"\nPART 2 21\nH3B 2 0.6 0.7 0 11"), warns: `\(group 1\)`},
		{name: "moved", text: changed(h3, "MOVE 1 1 0 -1\nH3 2 0.332 0.24 0.026 11")},
		{name: "no end", text: unended, warns: "truncated"},
		{name: "cut in an atom", text: unended[:len(unended)-8], refuse: "f:12: the file is truncated"},
		{name: "no such type", text: changed("H3    2", "H3    3"), refuse: "f:28: .*SFAC lists 2"},
		{name: "no such variable", text: changed("31.000000", "41.000000"), refuse: "f:23: .*free variable 4"},
		{name: "no such lattice", text: changed("LATT -7", "LATT 8"), refuse: "f:6: expected LATT"},
		{name: "no cell", text: replace(`CELL.*\n`, "")(searchedIce), refuse: "no cell"},
		{name: "included symmetry", text: changed("LATT -7", "+group.ins"), refuse: "included file"},
	})
	if got := frames(t, structure.SHELX, searchedIce)[0].Title; !strings.HasPrefix(got, "ice-17-1 0.0 257.28 E=-481.2") {
		t.Errorf("the title is %q", got)
	}
	for lattice, want := range map[string]int{"": 2, "LATT -1": 1, "LATT 2": 4, "LATT -3": 3, "LATT 4": 8, "LATT -5": 2, "LATT 6": 4} {
		if got := frames(t, structure.SHELX, "CELL 1 20 20 20 90 90 120\n"+lattice+"\nSFAC AR\nX1 1 .1 .2 .3\nEND\n")[0]; elements(got)+" " != strings.Repeat("Ar ", want) {
			t.Errorf("%q gives %s", lattice, elements(got))
		}
	}
}

func TestPOSCAR(t *testing.T) {
	c := ice(t, "ice-II")
	cell := func(factors geom.Vec) (text string) {
		for _, edge := range c.Cell {
			text += spaced(geom.Vec{10 * edge[0] / factors[0], 10 * edge[1] / factors[1], 10 * edge[2] / factors[2]}) + "\n"
		}
		return text
	}
	atoms := func(place func(geom.Vec) geom.Vec, tail string) (text string) {
		for _, wanted := range []string{"O", "H"} {
			text += lines(c, func(element string, r geom.Vec) string {
				if element != wanted {
					return ""
				}
				return spaced(place(r)) + strings.ReplaceAll(tail, "$", element)
			})
		}
		return replace(`(?m)^\n`, "")(text)
	}
	fractions := func(r geom.Vec) geom.Vec { return c.Cell.Fractional(r.Scale(0.1)) }
	halves := func(r geom.Vec) geom.Vec { return r.Scale(0.5) }
	one, two := geom.Vec{1, 1, 1}, geom.Vec{2, 2, 2}
	plain := "ice II\n1.0\n" + cell(one) + "O H\n12 24\nDirect\n" + atoms(fractions, "")
	fourth := strings.Replace(plain, "O H\n", "", 1)
	velocities := "\n" + strings.Repeat("0.1E-02 0.0E+00 0.0E+00\n", 36) + "\n1\n0.5\n1.0 0.0 0.0 0.0\n" + atoms(fractions, "")
	requireOutcomes(t, structure.POSCAR, c, []outcome{
		{name: "an empty line for Direct", text: strings.Replace(plain, "Direct", "", 1)},
		{name: "no line for Direct", text: strings.Replace(plain, "Direct\n", "", 1), refuse: "Direct or Cartesian"},
		{name: "VASP 5", text: plain},
		{name: "VASP 4", text: fourth},
		{name: "no title", text: strings.TrimPrefix(plain, "ice II")},
		{name: "a number for a title", text: strings.Replace(plain, "ice II", "2", 1)},
		{name: "potentials", text: strings.Replace(plain, "O H\n", "O_s/7f3a H1.25 ! species\n", 1)},
		{name: "scaled", text: "\n2 ! scale\n" + cell(two) + "O H\n12 24\nSelective dynamics\n cartesian\n" + atoms(halves, " T T F")},
		{name: "volume", text: "v\n-" + strings.Fields(spaced(geom.Vec{1000 * c.Cell.Volume()}))[0] + "\n" + cell(two) + "O H\n12 24\nK\n" + atoms(halves, "")},
		{name: "three scales", text: "v\n1 2 3\n" + cell(geom.Vec{1, 2, 3}) + "O H\n12 24\nD\n" + atoms(fractions, "")},
		{name: "velocities", text: plain + velocities},
		{name: "several", text: plain + plain + velocities + fourth, frames: 3},
		{name: "truncated", text: plain[:len(plain)-3], refuse: "f:44: the file is truncated"},
		{name: "too few", text: strings.Replace(plain, "12 24", "12 25", 1), refuse: "line 7 promises 37"},
		{name: "too many", text: strings.Replace(plain, "12 24", "12 22", 1), refuse: "f:43: the count does not match"},
		{name: "no mode", text: strings.Replace(plain, "Direct\n", "", 1), refuse: "f:8: expected Direct"},
	})
	known := strings.TrimSpace(strings.Repeat("O ", 12) + strings.Repeat("H ", 24))
	for title, want := range map[string]string{"O H": known, "O12 H24 relaxed": known, "OH2": known, "H2O": "", "Ice": "", "O Hexagonal": ""} {
		if got := strings.TrimSpace(elements(frames(t, structure.POSCAR, strings.Replace(fourth, "ice II", title, 1))[0])); got != want {
			t.Errorf("the title %q gives %q", title, got)
		}
	}
	if got := elements(frames(t, structure.POSCAR, "t\n1\n"+cell(one)+"12 24\nS\nD\n"+atoms(fractions, " F F F $"))[0]); got != known {
		t.Errorf("labels give %q", got)
	}
	for _, name := range []string{"POSCAR", "CONTCAR.relaxed", "ice_poscar", "ice.vasp", "ice"} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(plain), 0o600); err != nil {
			t.Fatal(err)
		}
		for frame, err := range structure.Read(path) {
			if err != nil || frame.Title != "ice II" {
				t.Errorf("%s: the title %q and the error %v", name, frame.Title, err)
			}
		}
	}
}

func TestOversizedInputIsRefusedInLittleMemory(t *testing.T) {
	const cell, poscar, most = "CELL 1 90 90 90 90 90 90\n", "t\n1\n9 0 0\n0 9 0\n0 0 9\n", 400 << 20
	for _, c := range []struct {
		format structure.Format
		text   string
	}{
		{structure.SHELX, cell + strings.Repeat("C 1 0 0 0\n", structure.MaxAtoms+1)},
		{structure.SHELX, cell + "LATT 4\n" + strings.Repeat("C 1 0 0 0\n", structure.MaxAtoms/8+1)},
		{structure.SHELX, cell + strings.Repeat("SYMM x,y,z\n", 1000)},
		{structure.SHELX, cell + strings.Repeat("FVAR 1 1 1\n", 1000)},
		{structure.POSCAR, poscar + "C\n99999999999999999999\nD\n"},
		{structure.POSCAR, poscar + "C H\n200000 200000\nD\n"},
		{structure.CIF, cellXI + named + "Cmc21\n" + asymmetricXI + strings.Repeat("O 0 0 0\n", structure.MaxAtoms)},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := assemble(c.format, c.text)
		if runtime.ReadMemStats(&after); err == nil || !strings.Contains(err.Error(), "limit") || after.TotalAlloc-before.TotalAlloc > most {
			t.Errorf("%.60q: %v, after allocating %d MiB", c.text, err, (after.TotalAlloc-before.TotalAlloc)>>20)
		}
	}
}
