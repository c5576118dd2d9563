package forcefield

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/kerneltest"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// cloud is charges in a skewed cell, some of them outside it.
type cloud struct {
	cell    geom.Cell
	split   split
	charges []md.Charge
	points  []geom.Vec
}

func randomCloud(rng *rand.Rand) cloud {
	edges := geom.Vec{0.3 + rng.Float64(), 0.3 + rng.Float64(), 0.3 + rng.Float64()}
	c := cloud{cell: geom.CellOf(edges, geom.Vec{90, 90, 90}.Add(normalVec(rng, 10))), split: newSplit(0.6+0.3*rng.Float64(), meshBandwidth)}
	for i := range 18 {
		c.charges = append(c.charges, md.Charge{Site: int32(i * md.SiteSize), Charge: float32(i%3-1) + 0.2*float32(i%2) - 0.1})
		c.points = append(c.points, normalVec(rng, 0.7))
	}
	return c
}

// scattered moves each point at random in each lane.
func (c cloud) scattered(rng *rand.Rand, width float64) [][6]wide {
	sites := kernels.Make[[6]wide](len(c.points))
	for i, point := range c.points {
		for lane := range kernels.Lanes {
			for a, x := range point.Add(normalVec(rng, width)) {
				sites[i][a][lane] = float32(x)
			}
		}
	}
	return sites
}

type laneSums struct {
	energy float64
	virial geom.Mat
	forces []geom.Vec
}

func sumLane(sum reciprocalSum, sites [][6]wide, lane int) laneSums {
	var energies [kernels.Lanes]float64
	var virials [kernels.Lanes]geom.Mat
	sites = slices.Clone(sites)
	sum.add(kernels.Flat(sites), 2, &energies, &virials)
	out := laneSums{energy: energies[lane], virial: virials[lane]}
	for _, site := range sites {
		out.forces = append(out.forces, geom.Vec{float64(site[3][lane]), float64(site[4][lane]), float64(site[5][lane])})
	}
	return out
}

func TestMeshMatchesTheSumOverWaves(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		rng := random.New(1)
		for _, width := range []float64{0, 0.02, 0.05, 0.1, 0.3, 2} {
			c, lane := randomCloud(rng), rng.IntN(kernels.Lanes)
			sites := c.scattered(rng, width)
			got := sumLane(newMeshSum(c.cell, c.split, c.charges), sites, lane)
			want := sumLane(newWaveSum(c.cell, c.split, c.charges), sites, lane)
			var force, largest, virial float64
			for i, f := range want.forces {
				force, largest = max(force, got.forces[i].Sub(f).Norm()), max(largest, f.Norm())
			}
			for a := range 3 {
				virial = max(virial, got.virial[a].Sub(want.virial[a]).Norm())
			}
			if !(math.Abs(got.energy/want.energy-1) < 3e-6 && force < 5e-5*largest && virial < 2e-5*want.energy) {
				t.Errorf("lanes %g nm apart: energy %g, want %g; a force is off by %g of %g, the virial by %g", width, got.energy, want.energy, force, largest, virial)
			}
		}
	})
}

// The other lanes decide the stencils, which must never show in a result.
func TestMeshLaneIsIndependentOfItsCompanyAndHistory(t *testing.T) {
	kerneltest.OnEachPath(t, func(t *testing.T) {
		rng := random.New(2)
		c := randomCloud(rng)
		used, alone := newMeshSum(c.cell, c.split, c.charges), c.scattered(rng, 0)
		want := sumLane(newMeshSum(c.cell, c.split, c.charges), alone, 0)
		for _, width := range []float64{0.01, math.NaN(), 0.05, 0.2, 1e12, 3, math.Inf(1), 0} {
			sites, lane := c.scattered(rng, width), rng.IntN(kernels.Lanes)
			for i := range sites {
				for a := range 3 {
					sites[i][a][lane] = alone[i][a][0]
				}
			}
			if got := sumLane(used, sites, lane); got.energy != want.energy || got.virial != want.virial || !slices.Equal(got.forces, want.forces) {
				t.Errorf("beside lanes %g nm away: the energy, the virial or a force differs", width)
			}
		}
	})
}
