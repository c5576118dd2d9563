package spacegroup

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// gemmiDigest is the digest of the table of gemmi 0.7.5.
const gemmiDigest = "66a5b7985925990f"

// canonical spells a group in whole numbers, whatever the order of its operations.
func canonical(ops Operations) string {
	var lines []string
	for _, op := range ops {
		var numbers []int
		for i, row := range op.Matrix {
			numbers = append(numbers, int(row[0]), int(row[1]), int(row[2]), (int(math.Round(24*op.Shift[i]))%24+24)%24)
		}
		lines = append(lines, fmt.Sprint(numbers))
	}
	slices.Sort(lines)
	return strings.Join(lines, "")
}

func digest(lines []string) string {
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(strings.Join(lines, "\n"))))
}

func hall(t *testing.T, symbol string) Operations {
	t.Helper()
	ops, ok := Hall(symbol)
	if !ok {
		t.Fatalf("%q is refused", symbol)
	}
	return ops
}

func parsed(t *testing.T, triplets ...string) (ops Operations) {
	t.Helper()
	for _, triplet := range triplets {
		op, ok := ParseOperation(triplet)
		if !ok {
			t.Fatalf("%q is refused", triplet)
		}
		ops = append(ops, op)
	}
	return ops
}

func TestTheTableHasGemmisDigest(t *testing.T) {
	var lines []string
	for _, s := range settings() {
		lines = append(lines, fmt.Sprint(s.number, s.name, canonical(hall(t, s.hall))))
	}
	if len(lines) != 530 || digest(lines) != gemmiDigest {
		t.Errorf("%d settings have the digest %s", len(lines), digest(lines))
	}
}

// cellFor returns a cell that has the symmetry of a group and no more, by averaging a skewed cell's metric over it.
func cellFor(ops Operations) geom.Cell {
	skewed := geom.Mat(geom.CellOf(geom.Vec{1, 1.3, 1.7}, geom.Vec{80, 105, 97}))
	var g geom.Mat
	for _, op := range ops {
		g = g.Add(op.Matrix.T().Mul(skewed).Mul(skewed.T()).Mul(op.Matrix))
	}
	var lengths, angles geom.Vec
	for a := range 3 {
		b, c := (a+1)%3, (a+2)%3
		lengths[a], angles[a] = math.Sqrt(g[a][a]), math.Acos(g[b][c]/math.Sqrt(g[b][b]*g[c][c]))*180/math.Pi
	}
	return geom.CellOf(lengths, angles)
}

func finds(name string, ops Operations) bool {
	return slices.ContainsFunc(Find(name, cellFor(ops)), func(g Group) bool { return !g.Unusual && canonical(g.Operations) == canonical(ops) })
}

func TestGemmiAgreesOnEverySetting(t *testing.T) {
	peers := os.Getenv("RIGIDFLOW_TEST_PEERS")
	if peers == "" {
		t.Skip("RIGIDFLOW_TEST_PEERS does not name an environment with gemmi")
	}
	out, err := exec.Command(filepath.Join(peers, "bin", "python"), "-B", "../../../../peers/spacegroups.py").Output()
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for line := range strings.Lines(string(out)) {
		fields := strings.Split(strings.TrimSpace(line), ";")
		ops := parsed(t, fields[3:]...)
		for _, name := range fields[:3] {
			if !finds(name, ops) {
				t.Errorf("%q does not give gemmi's operations for %s", name, fields[1])
			}
		}
		lines = append(lines, fields[0]+fields[1]+canonical(ops))
	}
	if digest(lines) != gemmiDigest {
		t.Errorf("gemmi's table has the digest %s", digest(lines))
	}
}

func TestNoSpellingNamesTwoGroups(t *testing.T) {
	for spelling, found := range index() {
		if slices.ContainsFunc(found, func(s setting) bool { return s.number != found[0].number }) {
			t.Errorf("%s may mean %v", spelling, found)
		}
	}
}

func TestUsualSpellings(t *testing.T) {
	for symbol, names := range map[string][]string{
		"-P 1":            {"P-1", "p -1", "P1bar", `P\-1`, "P1̄", "2"},
		"-C 1":            {"C -1"},
		"P -2yc":          {"P1c1", "Pc", "P 1 c 1"},
		"P 2c":            {"P21", "P1121", "P 1 1 2_1"},
		"-P 2ybc":         {"P21/c", "P121/c1", "P2(1)/c", "P 2_1/c", "P2~1~/c", "P2₁/c", "P2<sub>1</sub>/c", "P 21/C", "P2$_{1}$/c", "P 21/c (No. 14)", "P21/c #14", "P21/c (14)", "14"},
		"-P 2yn":          {"P21/n", "P 1 21/n 1"},
		"-B 2ybc":         {"B 21/c"},
		"-P 2ac 2n":       {"Pnma", "P 21/n 21/m 21/a", "P2_1/n2_1/m2_1/a"},
		"-C 2ac 2":        {"Cmca", "Cmce", "C 2/m 2/c 21/e"},
		"A 2 -2ab":        {"Aba2", "Aea2"},
		"P 4nw 2abw":      {"P43212", "P4(3)2(1)2", "P 43 21 2"},
		"I 4bw 2bw -1bw":  {"I41/amd:1", "I 41/a m d S", "I 41/a 2/m 2/d :1", "141:1"},
		"-I 4bd 2":        {"I41/amd:2", "I 41/A M D Z", "I 41/a m d (origin choice 2)"},
		`P 32 2"`:         {"P3221", "P 32 2 1"},
		`-R 3 2"c`:        {"R-3c", "H -3 c", "R -3 c :H", "R -3 2/c H", "R-3c (hexagonal axes)"},
		"P 3*":            {"R3", "R 3:R", "R 3 R", "146"},
		"-P 6c 2c":        {"P63/mmc", "P 63/m 2/m 2/c"},
		"-P 2ac 2ab 3":    {"Pa-3", "Pa3", "P 21/a -3"},
		"-F 4 2 3":        {"Fm-3m", "Fm3m", "F 4/m -3 2/m"},
		"-P 2ybc (z,y,x)": {"P21/a"},
	} {
		ops := hall(t, symbol)
		for _, name := range names {
			usual := slices.DeleteFunc(Find(name, cellFor(ops)), func(g Group) bool { return g.Unusual })
			if len(usual) == 0 || canonical(usual[0].Operations) != canonical(ops) || len(usual) > 1 && name != "14" {
				t.Errorf("%q gives %d settings, and not %s alone", name, len(usual), symbol)
			}
		}
	}
	for _, name := range []string{"", "0", "231", "P5", "P 21/q", "Q1", "P21/c11x"} {
		if Known(name) {
			t.Errorf("%q is known", name)
		}
	}
}

func TestOriginsDoNotMatterButGlidesDo(t *testing.T) {
	if !hall(t, "F 4d 2 3 -1d").Equivalent(hall(t, "-F 4vw 2vw 3")) || hall(t, "-P 2ybc").Equivalent(hall(t, "-P 2yn")) {
		t.Error("want the origins of Fd-3m equivalent, and P21/c and P21/n not")
	}
	if doubled := hall(t, "-P 2ybc (1/2*x,y,z)"); len(doubled) != 8 {
		t.Errorf("a doubled cell has %d operations", len(doubled))
	}
	if group, _ := Generate(parsed(t, "-y, x-y, z+0.33")...); canonical(group) != canonical(hall(t, "P 31")) {
		t.Errorf("a third typed as a decimal generates %v", group)
	}
}

func FuzzNames(f *testing.F) {
	for _, seed := range []string{"P 21/c (No. 14)", `P 31 2" (0 0 4)`, "-P 2ybc (x-z,y,z)", "1/2-x,+y,2*z"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		Find(text, geom.Box(1, 1, 1))
		ParseOperation(text)
		if ops, ok := Hall(text); ok && (len(ops) == 0 || len(ops) > MaxOperations) {
			t.Errorf("%d operations", len(ops))
		}
	})
}
