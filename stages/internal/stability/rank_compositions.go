package stability

import (
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/reaction"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// compositions is all that one node ranks. Without reactions there is one.
type compositions struct {
	parts   []*composition
	network *reaction.Network // nil without reactions
	header  SurfaceHeader
	gases   []stream.VapourRow
	water   []stream.WaterRow
	noWater string // why a temperature may have none
}

// composition is the crystals of one, and their ranking.
type composition struct {
	*comparison
	formula   string           // empty if it is the only one
	zero      phase.Conformers // from which its G are counted
	standings []phase.Standing
	ranking   []RankingRow // one for each of the standings
	crossings []CrossingRow
}

// at returns the standings at one state, the lowest first.
func (f *composition) at(state phase.State) []phase.Standing {
	return slices.DeleteFunc(slices.Clone(f.standings), func(s phase.Standing) bool { return s.State != state })
}

func (s *rank) validateReactions() error {
	switch {
	case s.Reactions && len(s.Crystals)+len(s.Curves) > 0:
		return pipeline.Invalid("reactions", "takes the input surfaces alone")
	case len(s.Humidities) > 0 && (!s.Reactions || len(s.Water) == 0):
		return pipeline.Invalid("humidities", "needs reactions: true, and the input water")
	}
	return nil
}

// readCompositions sorts the crystals by composition if reactions are allowed, and otherwise refuses a second one.
func (s *rank) readCompositions() (all *compositions, err error) {
	all = new(compositions)
	var rows []SurfaceRow
	if s.Surfaces.Connected() {
		if all.header, rows, err = s.Surfaces.All(); err != nil {
			return nil, err
		}
	}
	var firsts []physics.System
	partOf := map[string]int{}
	for _, c := range all.header.Crystals {
		k := slices.IndexFunc(firsts, func(first physics.System) bool {
			if !s.Reactions {
				return true
			}
			_, err := crystal.Compare(first.Table(), c.System.Table())
			return err == nil && crystal.CheckIsomers(crystal.Molecules(first), crystal.Molecules(c.System)) == nil
		})
		if k < 0 {
			k, firsts = len(firsts), append(firsts, c.System)
		}
		if partOf[c.System.Name] = k; k > 0 && c.System.Interactions != firsts[0].Interactions {
			return nil, fmt.Errorf("%s and %s have different cutoffs, switches or tails, so no reaction joins them; give every crystal the same values", firsts[0].Name, c.System.Name)
		}
	}
	if len(firsts) > 1 {
		all.network = reaction.NewNetwork(firsts)
	}
	for k := range max(1, len(firsts)) {
		header := all.header
		header.Crystals, header.Forms = nil, slices.DeleteFunc(slices.Clone(header.Forms), func(f verdict.Form) bool {
			part, ranked := partOf[f.Structure]
			return ranked && part != k
		})
		var own []SurfaceRow
		for i, c := range all.header.Crystals {
			if partOf[c.System.Name] != k {
				continue
			}
			for _, row := range rows {
				if row.Crystal == i {
					row.Crystal = len(header.Crystals)
					own = append(own, row)
				}
			}
			header.Crystals = append(header.Crystals, c)
		}
		field, err := s.read(header, own)
		if err != nil {
			return nil, err
		}
		if all.parts = append(all.parts, &composition{comparison: field, zero: field.reference()}); all.network != nil {
			all.parts[k].formula = all.network.Formula(k)
		}
	}
	return all, nil
}
