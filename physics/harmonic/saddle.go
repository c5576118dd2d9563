package harmonic

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

func saddle(name string) string {
	return "the static lattice of " + name + " is a saddle, so the infinite crystal has no harmonic free energy; it may still be stable when warm"
}

// Descend relaxes a crystal that only its symmetry holds on a saddle. It returns the lowest minimum beside it, if there is one with the
// same packing and a primitive cell at most twice as large, and otherwise the saddle. The doubt says if that minimum may not stand for the crystal.
func Descend(top Crystal, pressure, tolerance float64) (bottom Crystal, doubt string) {
	kept, doubled := waysDown(top.System)
	for _, starts := range [][]physics.System{kept, doubled} {
		if bottom, doubt, found := lowestMinimum(top.System, starts, pressure, tolerance); found {
			return bottom, doubt
		}
	}
	return top, ""
}

// waysDown returns nudged copies of a crystal: some with its primitive cell, and one for each doubling of that which the periodic cell allows.
func waysDown(system physics.System) (kept, doubled []physics.System) {
	const ways = 4
	group := symmetry.Find(system)
	waves := group.Waves()
	for way := range uint64(ways) {
		kept = append(kept, nudged(system, group, waves[0][0], way))
	}
	for _, wave := range waves[1:] {
		if len(wave) == 1 { // k = −k, so its sign alternates
			doubled = append(doubled, nudged(system, group, wave[0], 0))
		}
	}
	return kept, doubled
}

// lowestMinimum relaxes crystals that start near a saddle, and finds the lowest of them if that is stable and all keep their packing.
func lowestMinimum(top physics.System, starts []physics.System, pressure, tolerance float64) (bottom Crystal, doubt string, found bool) {
	const alike, deep = 0.02, 2 // in kJ/mol per molecule: the noise of a minimum, and the gap between most polymorphs
	var drops []float64
	height, lowest := Enthalpy(top, pressure), top
	for _, start := range starts {
		system, err := crystal.RelaxAt(start, pressure)
		if err != nil || crystal.CheckResemblance(top, system) != nil {
			return bottom, "", false
		}
		if drop := height - Enthalpy(system, pressure); drop > alike/20 { // not back on the saddle
			if drops = append(drops, drop); drop == slices.Max(drops) {
				lowest = system
			}
		}
	}
	if drops == nil {
		return bottom, "", false
	}
	bottom, err := New(lowest, tolerance)
	if err != nil || !bottom.Stable() {
		return bottom, "", false
	}
	bottom.Descent = slices.Max(drops)
	if spread := bottom.Descent - slices.Min(drops); spread > alike {
		doubt = fmt.Sprintf("other ways down end up to %.2g kJ/mol higher", spread)
	} else if bottom.Descent > deep {
		doubt = "that is as much as most polymorphs differ by"
	}
	return bottom, doubt, true
}

// nudged breaks every symmetry but the translations that keep the sign of a wave.
func nudged(system physics.System, group symmetry.Group, wave []float64, seed uint64) physics.System {
	const strain, shift, turn = 0.005, 0.002, 0.01 // nm, radians
	noise := func(size float64, counters ...uint64) geom.Vec {
		r := random.New(seed, counters...)
		return geom.Vec{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}.Scale(size)
	}
	deformation := geom.Identity()
	for a := range deformation {
		deformation[a] = deformation[a].Add(noise(strain, 0, uint64(a)))
	}
	system.Sites = slices.Clone(system.Sites)
	for i, site := range system.Sites {
		basis := uint64(group.Places[i].Basis)
		if wave[group.Places[i].Cell] < 0 {
			basis += uint64(len(group.Basis))
		}
		system.Sites[i] = geom.Pose{
			Centre: deformation.Apply(site.Centre).Add(noise(shift, 1, basis)), Orientation: geom.Turn(noise(turn, 2, basis)).Mul(site.Orientation),
		}
	}
	system.Cell = geom.Cell(geom.Mat(system.Cell).Mul(deformation.T()))
	return system
}
