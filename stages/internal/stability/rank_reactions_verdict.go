package stability

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/reaction"
)

// nearerRoom orders states: the lowest pressure first, and there the temperature that is nearest to 298 K.
func nearerRoom(t1, p1, t2, p2 float64) int {
	return cmp.Or(cmp.Compare(p1, p2), cmp.Compare(math.Abs(t1-298), math.Abs(t2-298)))
}

// reactionSentences opens the verdict with each reaction, for its product's stable form at the state that is nearest to the laboratory's.
func (all *compositions) reactionSentences(reactions []ReactionRow, hydration []HydrationRow, humidities []float64) (sentences []string) {
	if all.network == nil {
		return nil
	}
	sorted := slices.Clone(reactions)
	slices.SortStableFunc(sorted, func(a, b ReactionRow) int { return nearerRoom(a.Temperature, a.Pressure, b.Temperature, b.Pressure) })
	var wettest *ReactionRow
	for _, r := range all.network.Reactions {
		equation := all.network.Equation(r)
		k := slices.IndexFunc(sorted, func(row ReactionRow) bool { return row.Equation == equation })
		if k < 0 {
			sentences = append(sentences, fmt.Sprintf("The crystals of %s share no state", equation))
			continue
		}
		if sentences = append(sentences, sorted[k].sentence()); !math.IsNaN(sorted[k].Humidity) {
			wettest = &sorted[k]
		}
	}
	if len(humidities) == 1 {
		sentences = append(sentences, hydrationSentences(hydration)...)
	}
	if w := wettest; w != nil {
		sentences = append(sentences, fmt.Sprintf("Water is anchored on its model's ice: 1 kJ/mol there changes a humidity by a factor of %.2g, and anchoring on the model's vapour would change it by %.2g",
			reaction.HumidityFactor(1, w.Temperature), max(w.ByVapour/w.Humidity, w.Humidity/w.ByVapour)))
	}
	if families := all.network.Families(false); slices.Max(families) > 0 {
		other := slices.Max(families)
		sentences = append(sentences, fmt.Sprintf("%s and %s are not compared: %s", all.parts[0].first.System.Name, all.parts[other].first.System.Name,
			cmp.Or(all.network.Missing(0, other), "they are different isomers or models")))
	}
	return sentences
}

func (r ReactionRow) sentence() string {
	where := fmt.Sprintf("At %g K and %g bar, %s", r.Temperature, r.Pressure, r.Structure)
	humidity := verdict.WithScale(r.Humidity, r.HumidityError) + "% relative humidity"
	switch {
	case math.IsNaN(r.Gibbs):
		return fmt.Sprintf("%s has no humidity at which it meets %s; the table reactions says why", where, r.From)
	case r.Water > 0 && r.Gibbs > r.GibbsError:
		return fmt.Sprintf("%s is less stable than %s even in liquid water: it would need %s", where, r.From, humidity)
	case r.Water > 0:
		return fmt.Sprintf("%s is more stable than %s above %s", where, r.From, humidity)
	}
	outcome := "cannot be told from them"
	if r.Gibbs < -r.GibbsError {
		outcome = "is the more stable"
	} else if r.Gibbs > r.GibbsError {
		outcome = "is the less stable"
	}
	return fmt.Sprintf("%s forms from %s with ΔG = %s kJ/mol per formula unit, and so %s", where, r.From, verdict.WithError(r.Gibbs, r.GibbsError), outcome)
}

func hydrationSentences(rows []HydrationRow) (sentences []string) {
	sorted := slices.Clone(rows)
	slices.SortStableFunc(sorted, func(a, b HydrationRow) int {
		return cmp.Or(cmp.Compare(a.Driest, b.Driest), nearerRoom(a.Temperature, a.Pressure, b.Temperature, b.Pressure), cmp.Compare(a.Temperature, b.Temperature))
	})
	for i, row := range sorted {
		if i > 0 && sorted[i-1].Driest == row.Driest || i+1 == len(sorted) || sorted[i+1].Error == 0 && sorted[i+1].Difference == 0 {
			continue
		}
		next := sorted[i+1]
		text := "At %g K and %g%% humidity, %s is the lowest, and %s lies %s kJ/mol higher"
		if row.Verdict != string(phase.Stable) {
			text = "At %g K and %g%% humidity, %s and %s cannot be told apart: they differ by %s kJ/mol"
		}
		sentences = append(sentences, fmt.Sprintf(text, row.Temperature, row.Humidity, row.Structure, next.Structure, verdict.WithError(next.Difference, next.Error)))
	}
	return sentences
}
