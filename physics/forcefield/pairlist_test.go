package forcefield

import (
	"math"
	"slices"
	"testing"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// dumbbells returns 216 flexible molecules of two atoms, on a cubic lattice.
func dumbbells(t *testing.T) (table molecule.Table, cell geom.Cell, settings Settings, sites []geom.Pose) {
	atom := molecule.Site{Mass: 14, Sigma: 0.3, Epsilon: 0.3}
	atoms := []molecule.Site{atom, atom}
	atoms[1].Position[0] = 0.11
	model, err := molecule.New("dumbbell", atoms, molecule.LorentzBerthelot)
	if err != nil {
		t.Fatal(err)
	}
	model.Terms = &topology.Terms{
		Bonds: []topology.Bond{{Atoms: [2]int{0, 1}, Length: 0.11, Stiffness: 1e5}}, Exceptions: []topology.Exception{{Atoms: [2]int{0, 1}}},
	}
	for i := range 216 {
		sites = append(sites, geom.Pose{Centre: geom.Vec{float64(i / 36), float64(i / 6 % 6), float64(i % 6)}.Scale(0.45), Orientation: geom.NoTurn()})
	}
	return oneShape(model, len(sites)), geom.CellOf(geom.Vec{2.7, 2.7, 2.7}, geom.Vec{90, 90, 90}), Settings{Cutoff: 0.8, Switch: 0.9}, sites
}

// One lane with a burst molecule or a scrambled crystal must not make every site a candidate for every other, in all images.
func TestAWildLaneCostsLittleAndHarmsNoOther(t *testing.T) {
	table, cell, settings, sites := dumbbells(t)
	calm, stream := table.Frame(sites), random.New(1)
	burst, scrambled := slices.Clone(calm), slices.Clone(calm)
	burst[len(burst)-1].Centre[1] += 3
	for i, j := range stream.Perm(len(sites)) {
		table.Shift(scrambled, i, sites[j].Centre.Sub(sites[i].Centre).Add(normalVec(stream, 0.01)))
	}
	oracle, _ := OracleOf(table, cell, settings, scrambled)
	fast := NewFastOf(table, cell, settings, sites)
	want, _ := evaluateLane(fast, inLanes(calm), 0)
	usual := cap(fast.pairs[0].candidates)

	if energy, _ := evaluateLane(fast, inLanes(calm, burst), 1); !math.IsNaN(energy) {
		t.Errorf("a burst molecule has the energy %g", energy)
	}
	if energy, _ := evaluateLane(fast, inLanes(calm, scrambled), 1); !(math.Abs(energy-oracle.Total()) < 1e-3) {
		t.Errorf("the scrambled crystal has the energy %g, and by the oracle %g", energy, oracle.Total())
	}
	for _, wild := range [][]geom.Pose{burst, scrambled, calm} {
		if got, _ := evaluateLane(fast, inLanes(calm, wild), 0); got != want {
			t.Errorf("the energy is %v alone and %v in company", want, got)
		}
	}
	if most := cap(fast.pairs[0].candidates); most > 2*usual || fast.near.scattered() {
		t.Errorf("the candidates grew from %d to %d, and the bounds are %.2f", usual, most, fast.near.bounds)
	}
}

func TestAListThatCannotLastHasNoSkin(t *testing.T) {
	p, stream := storedFrames(t)[1].problem(), random.New(1)
	fast := p.fast()
	want, _ := evaluateLane(fast, inLanes(p.frame), 0)
	withSkin := len(fast.pairs[0].pairs)
	for range 4 {
		evaluateLane(fast, inLanes(shaken(p.frame, stream, 0.02)), 0)
	}
	if got, _ := evaluateLane(fast, inLanes(p.frame), 0); got != want || len(fast.pairs[0].pairs) >= withSkin {
		t.Errorf("after jumps the energy is %v, not %v, from %d pairs of %d", got, want, len(fast.pairs[0].pairs), withSkin)
	}
	if evaluateLane(fast, inLanes(p.frame), 0); len(fast.pairs[0].pairs) != withSkin {
		t.Errorf("at rest the list has %d pairs, not %d", len(fast.pairs[0].pairs), withSkin)
	}
}
