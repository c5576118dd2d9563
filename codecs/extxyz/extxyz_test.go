package extxyz

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

const answer = `2
Lattice="4 0 0 0 5 0 1 0 6" Properties=species:S:1:pos:R:3:charge:R:1:forces:R:3 energy=-1.5 stress="1 2 3 4 5 6" name="a b" pbc="T T T"
H 0 0 0 0.1 0.5 0 0
Cl 1.3 0 0 -0.1 -5D-1 0 0
`

func TestUnitsAndVoigtsOrder(t *testing.T) {
	for _, text := range []string{answer, "\ufeff\r\n" + strings.ReplaceAll(answer, "\n", "\r\n"), strings.Replace(answer, `"1 2 3 4 5 6"`, "[[1, 6, 5], [6, 2, 4], [5, 4, 3]]", 1)} {
		first, err := NewReader(strings.NewReader(text)).Next()
		if err != nil {
			t.Fatal(err)
		}
		f, err := NewReader(strings.NewReader(string(first.Append(nil)))).Next()
		if err != nil {
			t.Fatal(err)
		}
		// An eV is 96.485 kJ/mol, and an eV/Å³ is 160.2177 GPa, or 96485 kJ/mol/nm³.
		for _, pair := range [][2]float64{
			{f.Cell[2][0], 0.1}, {f.Positions[1][0], 0.13}, {f.Result.Energy, -144.728}, {f.Result.Forces[1][0], -482.427}, {f.Result.Stress[1][2] / 96485.332, 4}, {f.Result.Stress[1][0] / 96485.332, 6},
		} {
			if !check.Near(pair[0], pair[1], 1e-3) || f.Elements[1] != "Cl" || f.Info["name"] != "a b" {
				t.Errorf("got %g, want %g, in %+v", pair[0], pair[1], f)
			}
		}
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	for change, want := range map[[2]string]string{
		{"2\n", "two\n"}:        "line 1: expected a number of atoms",
		{" energy=-1.5", ""}:    "line 2: there are forces, but no energy",
		{":forces:", ":spins:"}: "line 2: there is an energy, but",
		{"4 5 6", "4 5"}:        "line 2: stress has 5 numbers",
		{"1.3", "1,3"}:          "line 4: expected a number in a position",
		{" 0.5 0 0", " 0.5"}:    "line 3: expected an atom in 8 columns",
		{"2\n", "3\n"}:          "after 2 of 3 atoms",
	} {
		if _, err := NewReader(strings.NewReader(strings.Replace(answer, change[0], change[1], 1))).Next(); err == nil || errors.Is(err, io.EOF) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", change, err)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(answer)
	f.Add("1\n\nH 0 0 nan\n")
	f.Fuzz(func(t *testing.T, text string) {
		frame, err := NewReader(strings.NewReader(text)).Next()
		if err == nil && (len(frame.Elements) != len(frame.Positions) || frame.Result != nil && len(frame.Result.Forces) != len(frame.Positions)) {
			t.Errorf("an uneven frame: %+v", frame)
		}
	})
}
