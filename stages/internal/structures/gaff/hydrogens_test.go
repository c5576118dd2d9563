package gaff

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/structure"
)

// paraDioxo is a CIF of C6H4O2 with the given length of C–O, in Å.
func paraDioxo(length float64, formula string) string {
	text := "data_\n_cell_length_a 12\n_cell_length_b 12\n_cell_length_c 5\n_chemical_formula_sum '" + formula +
		"'\nloop_ _atom_site_label _atom_site_Cartn_x _atom_site_Cartn_y _atom_site_Cartn_z\n"
	for k := range 6 {
		sin, cos := math.Sincos(float64(k) * math.Pi / 3)
		element, radius := "H", 2.35
		if k%3 == 0 {
			element, radius = "O", 1.39+length
		}
		text += fmt.Sprintf("C%d %f %f 0\n%s%d %f %f 0\n", k, 1.39*cos, 1.39*sin, element, k, radius*cos, radius*sin)
	}
	return text
}

func TestHydroquinoneWithoutItsHydroxylsIsNoQuinone(t *testing.T) {
	for _, c := range []struct {
		text   string
		survey Survey
		want   string
	}{
		{paraDioxo(1.22, "C6 H4 O2"), Survey{}, "<nil>"},
		{paraDioxo(1.37, "?"), Survey{}, `"O0" of C6H4O2 lacks a hydrogen`},
		{paraDioxo(1.30, "C6 H6 O2"), Survey{}, "lacks 2 hydrogens by the file's own formula"},
		{paraDioxo(1.37, "?"), Survey{Charges: map[string]int{"C6H4O2": 0}}, "<nil>"},
		{paraDioxo(1.37, "C6 H6 O2"), Survey{Others: map[string]int{"C6H4O2": 0}}, "<nil>"},
	} {
		for frame, err := range structure.Parse("f", structure.CIF, c.text) {
			if err == nil {
				err = c.survey.Add(frame)
			}
			if !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("got %v, want %s", err, c.want)
			}
		}
	}
}
