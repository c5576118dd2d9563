package cli_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
)

type measuredRow struct {
	Temperature   float64 `col:"temperature"`
	Gibbs         float64 `col:"gibbs"`
	Size          float64 `col:"size_effect"`
	Enthalpy      float64 `col:"enthalpy"`
	Entropy       float64 `col:"entropy"`
	EntropyError  float64 `col:"entropy_error"`
	Capacity      float64 `col:"heat_capacity"`
	CapacityError float64 `col:"heat_capacity_error"`
	Calorimetric  float64 `col:"calorimetric_heat_capacity"`
}

type computedRow struct {
	Group   string     `col:"space_group"`
	Lengths [3]float64 `col:"lengths"`
	Density float64    `col:"density"`
	RMSD    float64    `col:"rmsd"`
	File    string     `col:"file"`
}

// checkSlopes holds the entropy to the slope of G, within a share of its error and a tolerance in J/mol/K.
func checkSlopes(t *testing.T, rows []measuredRow, share, tolerance float64) {
	t.Helper()
	for i, r := range rows {
		if !check.Near(r.Gibbs+r.Size, r.Enthalpy-r.Temperature*r.Entropy/1000, 1e-9) {
			t.Errorf("G is not H − TS in %+v", r)
		}
		if i > 0 && i < len(rows)-1 {
			a, b := rows[i-1], rows[i+1]
			if slope := 1000 * (a.Gibbs + a.Size - b.Gibbs - b.Size) / (b.Temperature - a.Temperature); !check.Near(r.Entropy, slope, share*r.EntropyError+tolerance) {
				t.Errorf("at %g K the entropy is %g ± %g, and the slope of G gives %g", r.Temperature, r.Entropy, r.EntropyError, slope)
			}
		}
	}
}

func TestColdArgonHasTheHarmonicHeatCapacityAndItsCIFGoesBackIn(t *testing.T) {
	if os.Getenv("RIGIDFLOW_TEST_LONG") == "" {
		t.Skip("set RIGIDFLOW_TEST_LONG=1")
	}
	out := t.TempDir()
	rankArgon(t, 0, out, "fcc --temperature 4:8 --error 0.01")
	rows := resultRows[measuredRow](t, out, "ranking")
	checkSlopes(t, rows, 1, 0)
	if r, want := rows[len(rows)/2], 1500*physics.Boltzmann; !check.Near(r.Capacity, want, r.CapacityError+0.03*want) || !(r.CapacityError < 0.15*want) {
		t.Errorf("the heat capacity is %g ± %g, want %g", r.Capacity, r.CapacityError, want)
	}
	s := resultRows[computedRow](t, out, "structures")[0]
	if s.Group != "F m -3 m" || !check.Near(s.Density, 4*39.948*1.66054e-3/math.Pow(s.Lengths[0], 3), 2e-3) || !strings.Contains(contentOf(t, filepath.Join(out, s.File)), "_atom_site_aniso_U_11") {
		t.Errorf("the structure is %+v", s)
	}
	orFatal(t, os.Remove(filepath.Join(out, s.File)))
	rigidflow(t, 0, "report", out)
	again := t.TempDir()
	rankArgon(t, 0, again, filepath.Join(out, s.File)+" --temperature 4 --level static")
	if back := resultRows[computedRow](t, again, "structures")[0]; back.Group != s.Group || !(back.RMSD < 0.002) {
		t.Errorf("it comes back as %+v", back)
	}
}

func TestTheQuantumCorrectionEntersTheSlopes(t *testing.T) {
	out := t.TempDir()
	rankArgon(t, 0, out, "fcc --temperature 20:30 --level harmonic")
	classical := resultRows[measuredRow](t, out, "ranking")
	checkSlopes(t, classical, 0, 0.01)
	rankArgon(t, 0, out, "fcc --temperature 20:30 --level harmonic --set gibbs.quantum=true")
	rows := resultRows[measuredRow](t, out, "ranking")
	checkSlopes(t, rows, 0, 0.01)
	slope := 1000 * (rows[2].Enthalpy - rows[0].Enthalpy) / (rows[2].Temperature - rows[0].Temperature)
	if r := rows[1]; !check.Near(r.Capacity, slope, 0.02) || !check.Near(r.Calorimetric, classical[1].Calorimetric, 1e-9) || !check.Near(r.Calorimetric, slope+1500*physics.Boltzmann, 0.02) {
		t.Errorf("the slope of H is %g in %+v", slope, r)
	}
}

func TestACrystalThatHasMovedFarSaysSoInTheVerdict(t *testing.T) {
	text, _ := rankArgon(t, 0, t.TempDir(), "tetra --temperature 20 --level static --set structures.far=0.001")
	if _, verdict, _ := strings.Cut(text, "Verdict:"); !strings.Contains(verdict, "tetra has moved far from its input") {
		t.Errorf("the text is %s", text)
	}
}
