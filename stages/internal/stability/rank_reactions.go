package stability

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/reaction"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// ReactionRow is the formation of one crystal from those of other compositions, at one state.
type ReactionRow struct {
	Structure     string   `col:"structure" doc:"the co-crystal or hydrate"`
	From          string   `col:"from" doc:"the stable form of each composition that it is made from, joined by +"`
	Temperature   float64  `col:"temperature" unit:"K" doc:"of the state"`
	Pressure      float64  `col:"pressure" unit:"bar" doc:"of the state"`
	Equation      string   `col:"equation" doc:"for one formula unit"`
	Water         float64  `col:"water" doc:"molecules that it takes up"`
	Gibbs         float64  `col:"gibbs" unit:"kJ/mol" doc:"of the reaction, per formula unit and from liquid water; below zero the structure is the more stable"`
	GibbsError    float64  `col:"gibbs_error" unit:"kJ/mol" doc:"two standard deviations, with those of the sizes and of the anchor for water"`
	Humidity      float64  `col:"humidity" unit:"%" doc:"the relative humidity above which the structure is the more stable; over 100 if it never is, and empty without water"`
	HumidityError float64  `col:"humidity_error" unit:"%" doc:"two standard deviations"`
	ByVapour      float64  `col:"humidity_by_vapour" unit:"%" doc:"the same with water anchored on the model's vapour in place of its ice; it shows how much the anchor matters"`
	Warnings      []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

// HydrationRow is one of the crystals that differ only in their water, at one state and humidity.
type HydrationRow struct {
	Temperature float64  `col:"temperature" unit:"K" doc:"of the state"`
	Pressure    float64  `col:"pressure" unit:"bar" doc:"of the state"`
	Humidity    float64  `col:"humidity" unit:"%" doc:"relative to liquid water"`
	Structure   string   `col:"structure" doc:"name of the crystal"`
	Driest      string   `col:"driest" doc:"the composition with the least water among those that are compared"`
	Verdict     string   `col:"verdict" doc:"stable, metastable, or undecided if the difference is within its error"`
	Difference  float64  `col:"difference" unit:"kJ/mol" doc:"G less that of its water at this humidity, above the lowest structure's; for each molecule that is not water"`
	Error       float64  `col:"difference_error" unit:"kJ/mol" doc:"two standard deviations, with that of the anchor for water"`
	Warnings    []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

// liquid returns water at a temperature, in the crystals' theory. Without one its numbers are NaN, with a warning.
func (all *compositions) liquid(temperature float64) (stream.WaterRow, warning.List) {
	k := slices.IndexFunc(all.water, func(w stream.WaterRow) bool { return w.Temperature == temperature })
	why := all.noWater
	switch {
	case all.header.OwnEnergies:
		why = "the crystals' energies are not the force field's, in which water is anchored"
	case k >= 0 && math.IsNaN(all.water[k].Liquid):
		why = "liquid water is known only from 110 to 380 K"
	case k >= 0:
		w := all.water[k]
		if all.header.Quantum {
			w.Liquid += w.Quantum
		}
		return w, warning.Join(w.Warnings, w.Tags)
	}
	return stream.WaterRow{Liquid: math.NaN(), LiquidError: math.NaN(), ByVapour: math.NaN()}, warning.New(warning.NoAnchor, "a hydrate has no humidity, since %s", why)
}

// reactions returns a row for each form of each product, at every state at which all that it is made from have a G.
func (all *compositions) reactions(ctx *pipeline.Context) (rows []ReactionRow) {
	if all.network == nil {
		return nil
	}
	for _, r := range all.network.Reactions {
		for _, s := range all.parts[r.Product].standings {
			if row, found := all.react(r, s); found {
				stream.Announce(ctx, stream.SystemHeader{Warnings: s.Warnings}, row.Warnings)
				rows = append(rows, row)
			}
		}
	}
	return rows
}

func (all *compositions) react(r reaction.Reaction, product phase.Standing) (_ ReactionRow, found bool) {
	var reactants []estimate.Measure
	var names []string
	warnings := product.TypedWarnings().With(all.network.Warnings)
	for _, from := range r.From {
		forms := all.parts[from.Index].at(product.State)
		if len(forms) == 0 {
			return ReactionRow{}, false
		}
		reactants = append(reactants, forms[0].Whole(all.parts[from.Index].zero))
		names, warnings = append(names, forms[0].Structure), warnings.With(forms[0].TypedWarnings())
	}
	row := ReactionRow{
		Structure: product.Structure, From: strings.Join(names, " + "), Temperature: product.Temperature, Pressure: product.Pressure,
		Equation: all.network.Equation(r), Water: r.Water, Humidity: math.NaN(), HumidityError: math.NaN(), ByVapour: math.NaN(),
	}
	water, raised := all.liquid(product.Temperature)
	sum := all.network.Gibbs(r, product.Whole(all.parts[r.Product].zero), reactants, estimate.Measure{Value: reaction.At(water.Liquid, product.State, 100), Error: water.LiquidError})
	if r.Water > 0 {
		humidity := reaction.Humidity(sum, r.Water, product.Temperature)
		row.Humidity, row.HumidityError, warnings = humidity.Value, humidity.Error, warnings.With(raised)
		row.ByVapour = humidity.Value * reaction.HumidityFactor(water.Liquid-water.ByVapour, product.Temperature)
	}
	row.Gibbs, row.GibbsError = sum.Value, sum.Error
	row.Warnings, row.Tags = warnings.Split()
	return row, true
}

// hydration ranks each family of hydrates at every state that one of them has.
func (all *compositions) hydration(humidities []float64) (rows []HydrationRow) {
	if all.network == nil {
		return nil
	}
	families := all.network.Families(true)
	for first := range families {
		var members []int
		var states []phase.State
		for i, family := range families {
			if family == first {
				members = append(members, i)
				for _, s := range all.parts[i].standings {
					states = append(states, s.State)
				}
			}
		}
		slices.SortFunc(members, func(a, b int) int { return cmp.Compare(all.network.WaterContent(a), all.network.WaterContent(b)) })
		slices.SortFunc(states, func(a, b phase.State) int {
			return cmp.Or(cmp.Compare(a.Temperature, b.Temperature), cmp.Compare(a.Pressure, b.Pressure))
		})
		for _, state := range slices.Compact(states) {
			for k := 0; k < len(humidities) && len(members) > 1; k++ {
				rows = append(rows, all.hydrate(members, state, humidities[k])...)
			}
		}
	}
	return rows
}

// hydrate ranks the forms of some compositions, the driest first, at one humidity.
func (all *compositions) hydrate(members []int, state phase.State, humidity float64) (rows []HydrationRow) {
	water, warnings := all.liquid(state.Temperature)
	if math.IsNaN(water.Liquid) { // the table reactions says why
		return nil
	}
	var hydrates []reaction.Hydrate
	for _, i := range members {
		for _, s := range all.parts[i].at(state) {
			hydrates = append(hydrates, reaction.Hydrate{Structure: s.Structure, Composition: i, Gibbs: s.Whole(all.parts[i].zero)})
			warnings = warnings.With(s.TypedWarnings())
		}
	}
	for _, s := range all.network.RankHydrates(hydrates, estimate.Measure{Value: reaction.At(water.Liquid, state, humidity), Error: water.LiquidError}) {
		row := HydrationRow{
			Temperature: state.Temperature, Pressure: state.Pressure, Humidity: humidity, Structure: s.Structure, Driest: all.parts[members[0]].formula,
			Verdict: string(s.Verdict), Difference: s.Difference.Value, Error: s.Difference.Error,
		}
		row.Warnings, row.Tags = warnings.With(all.network.Warnings).Split()
		rows = append(rows, row)
	}
	return rows
}
