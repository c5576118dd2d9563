// Package observe measures frames of a crystal: pair distributions, how far molecules
// stray from their sites, and whether an equilibration has come to rest.
package observe

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
)

const (
	// falseAlarm is the chance that noise passes for a drift. It is small because a run makes dozens of these tests.
	falseAlarm = 1e-5
	// A drift must also exceed this share of the energy's thermal spread.
	driftSpread    = 0.2
	shortestSettle = 8 // frames of each replica
)

// Drift returns the texts of [CheckDrift].
func Drift(energies [][]float64, temperature float64) []string {
	return CheckDrift(energies, temperature).Texts()
}

// CheckDrift returns a warning if an equilibration at one temperature had not come to rest by its second half.
// It takes each replica's energies, in kJ/mol and in order of time, and fits one line to their second halves.
func CheckDrift(energies [][]float64, temperature float64) warning.List {
	var times []float64
	var half estimate.Series
	for replica, series := range energies {
		if len(series) < shortestSettle {
			return warning.New(warning.Equilibration, "short equilibration: %d frames a replica at %.4g K are too few to tell whether "+
				"the energy still drifts; give equilibrate at least %d frames a replica", len(series), temperature, shortestSettle)
		}
		series = series[len(series)/2:]
		for t, energy := range series {
			times = append(times, float64(t)/float64(len(series)))
			half.Values, half.Replica = append(half.Values, energy), append(half.Replica, replica)
		}
	}
	if len(times) == 0 {
		return nil
	}
	start, change := stat.LinearRegression(times, half.Values, nil, false)
	for i, t := range times {
		half.Values[i] -= start + change*t
	}
	samples, spread := float64(len(times))/estimate.Inefficiency(half), stat.StdDev(half.Values, nil)
	sigma := spread / stat.StdDev(times, nil) / math.Sqrt(samples)
	noise := sigma * distuv.StudentsT{Sigma: 1, Nu: max(2, samples-2)}.Quantile(1-falseAlarm/2)
	if math.Abs(change) <= max(noise, driftSpread*spread) {
		return nil
	}
	return warning.New(warning.Equilibration, "equilibration still drifts: at %.4g K the energy changed by %+.3g ± %.2g kJ/mol "+
		"over its second half; give equilibrate more frames", temperature, change, 2*sigma)
}
