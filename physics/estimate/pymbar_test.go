package estimate

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
)

type stored struct{ F, Error float64 }

// pymbar holds energies of N=16 ice XI and what pymbar 3.1.0 makes of them, with errors of one standard deviation.
type pymbar struct {
	Temperatures []float64
	Energies     [][]float64
	MBAR         struct {
		F, Error []float64
		Overlap  [][]float64
	}
	BAR          stored `json:"bar_0_to_1"`
	Exp          stored `json:"exp_0_to_1"`
	Series       []float64
	Inefficiency float64 `json:"series_statistical_inefficiency"`
}

func loadPymbar(t *testing.T) (p pymbar) {
	t.Helper()
	data, err := os.ReadFile("testdata/pymbar.json")
	if err == nil {
		err = json.Unmarshal(data, &p)
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (p pymbar) work(from, to int) Series {
	var work []float64
	for _, energy := range p.Energies[from] {
		work = append(work, energy*(physics.Beta(p.Temperatures[to])-physics.Beta(p.Temperatures[from])))
	}
	return Independent(work)
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !check.Near(got, want, tolerance) {
		t.Errorf("%s is %.10g, want %.10g ± %.3g", what, got, want, tolerance)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Like pymbar, these tests take the frames as independent. An error from 64 blocks is itself uncertain by 9%.
func TestMBARMatchesPymbar(t *testing.T) {
	p := loadPymbar(t)
	var rungs []Rung
	for k, temperature := range p.Temperatures {
		rungs = append(rungs, Rung{temperature, Independent(p.Energies[k])})
	}
	ladder := must(MBAR(rungs))
	for k, temperature := range p.Temperatures {
		e := must(ladder.Difference(p.Temperatures[0], temperature))
		near(t, "f", e.Value, p.MBAR.F[k], 1e-6)
		near(t, "error", e.Error/2, p.MBAR.Error[k], 0.2*p.MBAR.Error[k])
		for j, want := range p.MBAR.Overlap[k] {
			near(t, "overlap", ladder.Overlap()[k][j], want, 1e-7)
		}
	}
}

func TestBARAndLFEPMatchPymbar(t *testing.T) {
	p := loadPymbar(t)
	bar := must(BAR(p.work(0, 1), p.work(1, 0)))
	near(t, "BAR", bar.Value, p.BAR.F, 1e-8)
	near(t, "BAR's error", bar.Error/2, p.BAR.Error, 0.2*p.BAR.Error)
	lfep := must(Bootstrap{}.LFEP(p.work(0, 1)))
	near(t, "LFEP", lfep.Value, p.Exp.F, 1e-10)
	near(t, "LFEP's error", lfep.Error/2, p.Exp.Error, 0.2*p.Exp.Error)
}

func TestInefficiencyMatchesPymbar(t *testing.T) {
	p := loadPymbar(t)
	near(t, "inefficiency", Inefficiency(Series{Values: p.Series}), p.Inefficiency, 1e-9)
}
