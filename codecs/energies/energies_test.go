package energies

import (
	"math"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

func TestTablesSavedInManyWays(t *testing.T) {
	for _, c := range []struct {
		text string
		want float64
	}{
		{"I,-52.25\nII,-51", -52.25},
		{"structure,energy\nI,-52.25\n", -52.25},
		{"sep=;\nPBE0+MBD, run 3;;\n\nForm;Energie (kJ/mol);Dichte\nI;-52,25;1,1\n;;\n", -52.25},
		{"Z;4\nstructure;energy\nI;-1.052,25", -1052.25},
		{"name;energy\nI;-52,250", -52.25},
		{"name,energy\nI,\"-52,25\"", -52.25},
		{"name,energy\nI,\"-1,052.25\"", -1052.25},
		{"file\tE_latt [kcal/mol]\terror\ncifs/I.cif\t−10\t0.1", -41.84},
		{",id,structure,energy_eV\n0,7,i,-0.5", -48.24266606},
		{"# in hartree\n# name energy\nI   -2.0D-2", -52.50999279},
		{"name energy (meV)\nI  -100", -9.648533212},
		{"structure,energy\n,kcal/mol\nI,-10", -41.84},
		{"structure,energy,unit\nI,-10,kcal/mol", -41.84},
		{"energy,structure\n-10 kcal/mol,I", -41.84},
		{"I -10 kcal/mol\nII -9 kcal/mol", -41.84},
		{"I  -10  kcal mol-1", -41.84},
		{"I -10 (kcal / mol)", -41.84},
		{"I\t-0.5\teV", -48.24266606},
		{"structure,energy\nI,-10,kcal/mol", -41.84},
		{"structure energy kcal/mol\nI -10", -41.84},
		{"structure lattice energy in kcal/mol\nI -10", -41.84},
		{"structure energy\nI -10 kcal/mol", -41.84},
		{"structure,energy,note\nI,-10,grown on Au", -10},
		{"structure,energy\nI,-1\nII,\nComputed last week", -1},
	} {
		table, err := parse("e.csv", c.text)
		var got float64
		if err == nil {
			got, err = table.Of("I")
		}
		if err != nil || !check.Near(got, c.want, 1e-7) {
			t.Errorf("%q gives %v and %v, want %v", c.text, got, err, c.want)
		}
	}
}

func TestAmbiguousTablesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "no line",
		"structure,energy\nI,-52,25":          "line 2",
		"I,-52,25":                            "line 1",
		"name,energy\nI,\"-52,250\"":          "decimal or group",
		"name;energy\nI;-52,25\nII;-51.5":     "line 3",
		"name,PBE energy,B3LYP energy\nI,1,2": "could be the energy",
		"name,energy (eV/cell)\nI,1":          "not per molecule",
		"name,energy (cm-1)\nI,1":             "unknown",
		"name,energy (J/mol)\nI,1":            "unknown",
		"name,energy (eV)\nI,1 kcal/mol":      "line 2",
		"structure,density\nI,1.77":           "no energy",
		"structure;V (Å3)\nI;177":             "no energy",
		"structure\trank\nI\t1":               "no energy",
		"I 1.77 g/cm3":                        "unknown",
		"I -10 cm-1":                          "unknown",
		"I -0.1 eV/atom":                      "not per molecule",
		"name,energy\nI,-0.1 eV/atom":         "not per molecule",
		"I -10 kcal/mol\nII -9":               "line 2 has none",
		"name,energy\nI,1\nI,2":               "lines 2 and 3",
		"name,energy\nII,1\nI,":               "line 3 has no energy",
		"name,energy\nII,1\nI,failed":         "line 3",
		"name,energy\nI,#DIV/0!\nII,1":        "line 2",
		"name,energy\nII,1":                   "no line for I",
		"name,energy\na/I.cif,1\nb/I.res,2":   "both mean",
	} {
		table, err := parse("e.csv", text)
		if err == nil {
			_, err = table.Of("I")
		}
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "e.csv") {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestNumbersThatLookLikeSomethingElseDrawAWarning(t *testing.T) {
	for text, want := range map[string]string{"I,-232.1001\nII,-232.1004": "names no unit", "I,54.8\nII,53": "sign", "name,x\nI,1.7\nII,1.9": "is taken for"} {
		if table, err := parse("e.csv", text); err != nil || len(table.Warnings) != 1 || !strings.Contains(table.Warnings[0], want) {
			t.Errorf("%q gives %+v and %v", text, table, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"title\nname;E (eV)\n;eV\nI;-1.052,25\n", "# name energy\nI -2D-2", "a,b\n=\"I\",1 eV"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if table, err := parse("e.csv", text); err == nil {
			if energy, err := table.Of("I"); err == nil && math.IsNaN(energy-energy) {
				t.Errorf("the energy is %v", energy)
			}
		}
	})
}
