package screening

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

// descend relaxes a crystal that only its symmetry holds on a saddle. It returns the lowest minimum beside it, if there is one with
// the same primitive cell and packing, and otherwise the saddle. The doubt says if that minimum may not stand for the crystal.
func descend(top static, pressure, tolerance float64) (bottom static, doubt string) {
	const (
		ways = 4
		// In kJ/mol per molecule: the noise of a minimum, and the gap between most polymorphs.
		alike, deep = 0.02, 2
	)
	var drops []float64
	start, lowest := enthalpy(top.system, pressure), top.system
	for way := range uint64(ways) {
		system, err := crystal.RelaxAt(nudged(top.system, way), pressure)
		if err != nil || crystal.CheckResemblance(top.system, system) != nil {
			return top, ""
		}
		if drop := start - enthalpy(system, pressure); drop > alike/20 { // not back on the saddle
			if drops = append(drops, drop); drop == slices.Max(drops) {
				lowest = system
			}
		}
	}
	if drops == nil {
		return top, ""
	}
	bottom, err := newStatic(lowest, tolerance)
	if err != nil || !bottom.stable() {
		return top, ""
	}
	bottom.descent = slices.Max(drops)
	if spread := bottom.descent - slices.Min(drops); spread > alike {
		doubt = fmt.Sprintf("other ways down end up to %.2g kJ/mol higher", spread)
	} else if bottom.descent > deep {
		doubt = "that is as much as most polymorphs differ by"
	}
	return bottom, doubt
}

// enthalpy returns U + PV per molecule, with what rigid molecules hold within themselves.
func enthalpy(system physics.System, pressure float64) float64 {
	energy := []float64{0}
	system.NewEvaluator().Evaluate([][]geom.Pose{system.Lattice()}, energy, nil)
	return (energy[0]+pressure*system.Cell.Volume())/float64(system.Molecules()) + ownEnergy(system)
}

// nudged breaks every symmetry but the translations.
func nudged(system physics.System, seed uint64) physics.System {
	const strain, shift, turn = 0.005, 0.002, 0.01 // nm, radians
	noise := func(size float64, counters ...uint64) geom.Vec {
		r := random.New(seed, counters...)
		return geom.Vec{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}.Scale(size)
	}
	deformation := geom.Identity()
	for a := range deformation {
		deformation[a] = deformation[a].Add(noise(strain, 0, uint64(a)))
	}
	places := symmetry.Find(system).Places
	system.Sites = slices.Clone(system.Sites)
	for i, site := range system.Sites {
		basis := uint64(places[i].Basis)
		system.Sites[i] = geom.Pose{
			Centre: deformation.Apply(site.Centre).Add(noise(shift, 1, basis)), Orientation: geom.Turn(noise(turn, 2, basis)).Mul(site.Orientation),
		}
	}
	system.Cell = geom.Cell(geom.Mat(system.Cell).Mul(deformation.T()))
	return system
}
