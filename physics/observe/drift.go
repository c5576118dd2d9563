// Package observe measures frames of a crystal: pair distributions, how far molecules
// stray from their sites, and whether an equilibration has come to rest.
package observe

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/warning"
)

const (
	// falseAlarm is the chance that noise passes for a drift. It is small because a run makes dozens of these tests.
	falseAlarm = 1e-5
	// A drift must also exceed this share of the energy's thermal spread.
	driftSpread    = 0.2
	manyReplicas   = 8 // whose scatter is a fair measure of noise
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

// CheckEquilibrationTime returns a warning if replicas that start on the system's sites cannot have reached their temperature in the given time, in ps.
// They start with half of their thermal energy, and a Langevin thermostat makes up the rest as exp(−friction × time).
// What is left is the same in every replica, so it must be small beside the noise of their mean.
func CheckEquilibrationTime(system physics.System, replicas int, time, friction float64) warning.List {
	const allowed = 0.5 // standard deviations of the mean energy of one frame of all replicas
	freedom := dynamics.SizeOf(system).Coordinates
	// With f degrees of freedom the potential energy is f kB T/2, and its spread √(f/2) kB T.
	needed := math.Log(0.5*math.Sqrt(float64(freedom*replicas)/2)/allowed) / friction
	if time >= needed {
		return nil
	}
	return warning.New(warning.Equilibration, "short equilibration: after %.3g ps at a friction of %.3g/ps the replicas still lack about %.2g%% of their thermal energy; "+
		"give equilibrate at least %.3g ps (frames / replicas × stride × timestep), or more friction", time, friction, 50*math.Exp(-friction*time), math.Ceil(10*needed)/10)
}

// CheckStationary returns a warning if frames that are meant to be in equilibrium begin with another energy than they end with,
// by enough to bias their mean. It takes each replica's energies, in kJ/mol and in order of time, and compares
// beginnings of several lengths with the second half (Geweke, in Bayesian Statistics 4, 169, 1992).
func CheckStationary(energies [][]float64, temperature float64) warning.List {
	energies = slices.DeleteFunc(slices.Clone(energies), func(series []float64) bool { return len(series) < 2 })
	var late estimate.Series
	for replica, series := range energies {
		for _, energy := range series[len(series)/2:] {
			late.Values, late.Replica = append(late.Values, energy), append(late.Replica, replica)
		}
	}
	if len(late.Values) < shortestSettle {
		return nil
	}
	spread, inefficiency := stat.StdDev(late.Values, nil), estimate.Inefficiency(late)
	replicas, samples := float64(len(energies)), float64(len(late.Values))/inefficiency
	for _, parts := range []int{2, 8, 32} {
		var changes []float64
		var early float64 // independent frames
		for _, series := range energies {
			n := max(1, len(series)/parts)
			changes = append(changes, stat.Mean(series[len(series)/2:], nil)-stat.Mean(series[:n], nil))
			early += max(1, float64(n)/inefficiency)
		}
		// Many replicas give the noise without any model of the correlations.
		change, sigma := stat.MeanStdDev(changes, nil)
		freedom := replicas - 1
		if sigma /= math.Sqrt(replicas); replicas < manyReplicas {
			sigma, freedom = spread*math.Sqrt(1/early+1/samples), max(2, samples/4)
		}
		noise := sigma * distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1-falseAlarm/2)
		if math.Abs(change) > noise && math.Abs(change)/float64(parts) > spread/math.Sqrt(2*samples) {
			return warning.New(warning.Equilibration, "the frames are not in equilibrium: at %.4g K the energy of their second half differs from that of their beginning "+
				"by %+.3g ± %.2g kJ/mol; equilibrate for longer", temperature, change, 2*sigma)
		}
	}
	return nil
}
