package structure_test

import (
	"math"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
)

// fuzz requires that any text gives either finite molecules or an error that names the file.
func fuzz(f *testing.F, format structure.Format, seeds ...string) {
	c := ice(f, "ice-II")
	c.Sites = c.Sites[:2]
	if format != structure.SHELX && format != structure.POSCAR {
		seeds = append(seeds, written(f, format, c, water().Sites, 1), written(f, format, c, water().Atoms(), 2))
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		crystals, _, err := assemble(format, text)
		if err == nil && len(crystals) == 0 || err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Fatalf("%d frames and the error %v", len(crystals), err)
		}
		for _, c := range crystals {
			for _, pose := range c.Sites {
				if sum := pose.Centre.Norm() + pose.Orientation.Angle() + c.Cell.Volume(); math.IsNaN(sum) || math.IsInf(sum, 0) {
					t.Fatalf("pose %v in cell %v", pose, c.Cell)
				}
			}
		}
	})
}

func FuzzPDB(f *testing.F) {
	fuzz(f, structure.PDB, "REMARK 290 SMTRY1 1 1 0 0 0\nREMARK 290 SMTRY2 1 0 1 0 0\nREMARK 290 SMTRY3 1 0 0 1 0\n"+
		"CRYST1 4 4 4 90 90 90 P 21\nSCALE1 0 .25 0\nSCALE2 .25 0 0\nSCALE3 0 0 -.25\n"+
		"ATOM 1 O HOH 1 0. 0. 0.\nATOM 2 H HOH 1 .8 .6 0.\nATOM 3 H HOH 1 -.8 .6 0. 1.0 0.0 H\nEND\n")
}

func FuzzGRO(f *testing.F) {
	fuzz(f, structure.GRO, "\n3\n1SOL OW 1 0. 0. 0.\n1SOL HW 2 .08 .06 0.\n1SOL HW 3 -.08 .06 0. 1. 1. 1.\n.4 .4 .4\n")
}

func FuzzXYZ(f *testing.F) {
	fuzz(f, structure.XYZ, "3\ncell: 4 4 4 80 90 100\n1 0 0 0\n2 .8 .6 0\n2 -8D-1 .6(1) 0\n",
		"1\nLattice=[[4,0,0], [0,4,0], [0,0,4]] Properties=pos:R:3:Z:I:1:occupancy:R:1\n0 0 0 8 1\n",
		"1\n# CELL(H): 9 1 1 0 9 1 0 0 9 positions{angstrom} cell{atomic_unit}\nCA 0 0 0\nVector1 4 0 0\nVector2 0 4 0\nVector3 0 0 4\n")
}

func FuzzCIF(f *testing.F) {
	fuzz(f, structure.CIF, cubicIce, iceXI("_space_group_IT_number 36"), secondCIF+iceXI("_space_group_name_Hall 'C 2c -2'"),
		disorderedXI+"H1 0 0.664 0.194 .6 . .\nH1B 0 0.664 0.3 .4 . .\nH2 0.05 0.546 0.06 .5 A -1\n_chemical_formula_sum 'H2 O'\n")
}

func FuzzSHELX(f *testing.F) {
	fuzz(f, structure.SHELX, refinedIce, searchedIce+searchedIce, twoSites(f))
}

func FuzzPOSCAR(f *testing.F) {
	const cell = "4 0 0\n0 4 0\n0 0 4\n"
	fuzz(f, structure.POSCAR, "O H2\n-64\n"+cell+"1 2\nDirect\n0 0 0\n.2 .15 0\n-.2 .15 0\n\n0 0 0\n",
		strings.Repeat("ice\n1\n"+cell+"O H\n1 2\nSelective\nCartesian\n0 0 0 T T F\n.8 .6 0 T T T\n-.8 .6 0 F F F H\n", 2))
}
