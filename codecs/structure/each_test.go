package structure

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestABadStructureDoesNotHideThoseAfterIt(t *testing.T) {
	res := func(name, cell, x string) string {
		return fmt.Sprintf("TITL %s\nCELL 1 %s 5 5 90 90 90\nLATT -1\nSFAC Ar\nAr1 1 %s 0 0 11\nEND\n", name, cell, x)
	}
	cif := func(name, cell, x string) string {
		return fmt.Sprintf("data_%s\n_cell_length_a %s\n_cell_length_b 5\n_cell_length_c 5\n_cell_angle_alpha 90\n_cell_angle_beta 90\n_cell_angle_gamma 90\n"+
			"loop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\nAr1 %s 0 0\n", name, cell, x)
	}
	for name, one := range map[string]func(name, cell, x string) string{"all.res": res, "all.cif": cif} {
		path := filepath.Join(t.TempDir(), name)
		text := one("a", "5", "0") + one("b", "x y", "0") + one("c", "5", "0") + one("d", "5", "1 x") + one("e", "5", "zero") + one("f", "5", "0") + one("g", "-5", "0")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		var got []string
		for frame, err := range ReadEach(path) {
			if err != nil {
				frame.Title = "!"
			}
			got = append(got, frame.Title)
		}
		if strings.Join(got, "") != "a!c!!f!" {
			t.Errorf("%s gives %v", name, got)
		}
	}
}
