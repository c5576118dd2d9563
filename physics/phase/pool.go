package phase

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
)

// Pool returns the mean of arrangements of one disordered crystal, of one size and at one state. Its error is that
// of their scatter, by Student's t, and never less than their own errors give.
func Pool(arrangements []Crystal) Crystal {
	mean, n := arrangements[0], float64(len(arrangements))
	if mean.Arrangements = len(arrangements); n == 1 {
		return mean
	}
	mean.Helmholtz.Value, mean.Helmholtz.Error, mean.Volume = 0, 0, 0
	var gibbs []float64
	for _, c := range arrangements {
		mean.Helmholtz.Value, mean.Helmholtz.Error = mean.Helmholtz.Value+c.Helmholtz.Value/n, math.Hypot(mean.Helmholtz.Error, c.Helmholtz.Error/n)
		mean.Volume, gibbs = mean.Volume+c.Volume/n, append(gibbs, c.Gibbs().Value)
		mean.AddWarnings(c.TypedWarnings())
	}
	mean.Correction, mean.Parts, mean.Heat = meanCorrection(arrangements), meanParts(arrangements), meanHeat(arrangements)
	mean.Spread = stat.StdDev(gibbs, nil)
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(distuv.UnitNormal.CDF(2))
	mean.Helmholtz.Error = max(mean.Helmholtz.Error, t*mean.Spread/math.Sqrt(n)/(physics.Boltzmann*mean.Temperature))
	return mean
}

// meanCorrection averages the errors too, since all arrangements lack the same waves.
func meanCorrection(arrangements []Crystal) *estimate.Measure {
	mean, n := estimate.Measure{}, float64(len(arrangements))
	for _, c := range arrangements {
		if c.Correction == nil {
			return nil
		}
		mean.Value, mean.Error = mean.Value+c.Correction.Value/n, mean.Error+c.Correction.Error/n
	}
	return &mean
}

func meanParts(arrangements []Crystal) *Parts {
	mean, n := Parts{}, float64(len(arrangements))
	for _, c := range arrangements {
		p := c.Parts
		if p == nil {
			return nil
		}
		mean = Parts{mean.Static + p.Static/n, mean.Harmonic + p.Harmonic/n, mean.Anharmonic + p.Anharmonic/n, mean.Quantum + p.Quantum/n, mean.Lattice + p.Lattice/n}
	}
	return &mean
}
