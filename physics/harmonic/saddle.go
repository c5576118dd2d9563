package harmonic

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// A symmetry that the force field does not hold leaves a crystal on a saddle. It is followed down as in a search for soft
// phonons (Togo and Tanaka, Phys. Rev. B 87, 184104, 2013): along the unstable mode, in the smallest supercell that holds its wave.

const (
	// mostDescents bounds the saddles in a row. Each breaks a symmetry, of which a crystal has only so many.
	mostDescents = 12
	// leastDrop, in kJ/mol per molecule, is the noise of a minimum's enthalpy.
	leastDrop = 2e-4
)

// descent is what the way down from saddles has gained, in kJ/mol per molecule.
type descent struct {
	drop float64
	// spread is how much higher than the lowest another way has ended.
	spread float64
}

// stepDown returns the lowest crystal that lies downhill of a saddle, in the same periodic cell, and adds what that gains to
// a descent. It follows no wave whose supercell would have more than so many coordinates. It reports whether there is a way down.
func (j *job) stepDown(top *Vibrations, mostCoordinates int, so *descent) (lowest physics.System, found bool, _ error) {
	const mostWays = 3
	c := top.chart
	waves := slices.DeleteFunc(slices.Clone(top.unstable), func(wave int) bool { return c.Period(wave)*c.Width > mostCoordinates })
	slices.SortStableFunc(waves, func(a, b int) int { return cmp.Compare(c.Period(a), c.Period(b)) })
	// An unstable shear shows as unstable acoustic modes, but needs no supercell.
	var groups [][]int
	if j.Pressure != nil && (len(waves) == 0 || !c.Uniform(waves[0])) {
		groups = [][]int{{shear}}
	}
	for k, wave := range waves {
		if k == 0 || c.Period(wave) != c.Period(waves[k-1]) {
			groups = append(groups, nil)
		}
		if last := &groups[len(groups)-1]; len(*last) < mostWays {
			*last = append(*last, wave)
		}
	}
	height := j.enthalpy(c.System)
	for _, group := range groups {
		var drops []float64
		progress := j.step("following a saddle down")
		for k, wave := range group {
			progress(k, len(group))
			// A way that ends in no crystal is no way down.
			system, err := crystal.Minimum(j.ctx, j.nudged(top, wave), j.pressure())
			if err != nil {
				continue
			}
			if drop := height - j.enthalpy(system); drop > leastDrop {
				if drops = append(drops, drop); drop == slices.Max(drops) {
					lowest = system
				}
			}
		}
		if drops != nil {
			so.drop, so.spread = so.drop+slices.Max(drops), max(so.spread, slices.Max(drops)-slices.Min(drops))
			return lowest, true, j.ctx.Err()
		}
	}
	return lowest, false, j.ctx.Err()
}

// shear stands, among the waves, for a strain of the whole cell.
const shear = -1

// nudged returns a saddle moved along the most unstable mode of a wave, far enough to lose the symmetry that the mode lacks.
func (j *job) nudged(top *Vibrations, wave int) physics.System {
	c := top.chart
	if wave == shear {
		return sheared(c.System)
	}
	units := unitsOf(c)
	x := c.Spread(wave, j.softestMode(top, wave))
	floats.Scale(2/floats.Norm(floats.DivTo(make([]float64, len(x)), x, units), math.Inf(1)), x)
	frame := make([]geom.Pose, c.Entries)
	c.Decode(x, geom.Vec{}, frame)
	return c.System.Around(frame)
}

// softestMode returns the eigenvector of a wave's block that has the lowest eigenvalue, by inverse iteration.
func (j *job) softestMode(top *Vibrations, wave int) []float64 {
	const mostIterations = 200
	factor, scales := top.definite(j.ctx, wave, 1e-3)
	mode, stream := make([]float64, len(scales)), random.New(1)
	for k, scale := range scales {
		mode[k] = stream.NormFloat64() / math.Sqrt(scale)
	}
	for iteration, change := 0, 1.0; factor != nil && iteration < mostIterations && change > 1e-4 && j.ctx.Err() == nil; iteration++ {
		before := slices.Clone(mode)
		floats.Mul(mode, scales)
		factor.Solve(mode)
		floats.Scale(1/floats.Norm(mode, 2), mode)
		change = floats.Distance(mode, before, 2)
	}
	return mode
}

// sheared strains a crystal along no axis of symmetry, by more than the tolerance of its space group.
func sheared(system physics.System) physics.System {
	deformation := geom.Mat{{1.013, 0.011, -0.007}, {0.011, 0.999, 0.009}, {-0.007, 0.009, 0.988}}
	system.Cell, system.Sites = geom.Cell(geom.Mat(system.Cell).Mul(deformation)), slices.Clone(system.Sites)
	for i, site := range system.Sites {
		system.Sites[i].Centre = deformation.Apply(site.Centre)
	}
	return system
}

// settle follows a relaxed crystal down until its periodic cell has no unstable wave, or no way down is left.
func (j *job) settle(system physics.System, so *descent) (*Vibrations, error) {
	for descents := 0; ; descents++ {
		v, err := j.vibrations(system)
		if err != nil || v.Stable || descents == mostDescents {
			return v, err
		}
		var found bool
		if system, found, err = j.stepDown(v, math.MaxInt, so); err != nil || !found {
			return v, err
		}
	}
}
