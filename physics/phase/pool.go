package phase

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/physics"
)

// Pool returns the mean of arrangements of one disordered crystal, of one size and at one state. Its error is that
// of their scatter, by Student's t, and never less than their own errors give.
func Pool(arrangements []Crystal) Crystal {
	mean, n := arrangements[0], float64(len(arrangements))
	if mean.Arrangements = len(arrangements); n == 1 {
		return mean
	}
	mean.Helmholtz.Value, mean.Helmholtz.Error, mean.Volume, mean.Warnings = 0, 0, 0, nil
	var gibbs []float64
	for _, c := range arrangements {
		mean.Helmholtz.Value, mean.Helmholtz.Error = mean.Helmholtz.Value+c.Helmholtz.Value/n, math.Hypot(mean.Helmholtz.Error, c.Helmholtz.Error/n)
		mean.Volume, mean.Warnings, gibbs = mean.Volume+c.Volume/n, append(mean.Warnings, c.Warnings...), append(gibbs, c.Gibbs().Value)
	}
	mean.Spread = stat.StdDev(gibbs, nil)
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(distuv.UnitNormal.CDF(2))
	mean.Helmholtz.Error = max(mean.Helmholtz.Error, t*mean.Spread/math.Sqrt(n)/(physics.Boltzmann*mean.Temperature))
	return mean
}
