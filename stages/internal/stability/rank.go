package stability

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// RankStage is the stage "rank".
var RankStage = pipeline.Define[rank](pipeline.Info{
	Name: "rank", Version: 2, Cheap: true,
	Doc: "Ranks crystals by G = A + PV at each temperature and pressure, and finds where two of them cross. It refuses crystals of different models or cutoffs, and of different compositions unless reactions join them.",
})

type rank struct {
	Disordered map[string]float64 `key:"disordered" unit:"kB" min:"0" max:"100" doc:"residual entropy per molecule, by name of structure; the built-in ice-Ih has Pauling's 0.405 unless it is named here. Several arrangements of such a structure are averaged"`

	Crystals pipeline.Gather[stream.Ensemble, stream.AbsoluteRow] `port:"crystals" optional:"true" doc:"absolute free energies"`
	Curves   pipeline.Gather[stream.SystemHeader, CurveRow]       `port:"curves" optional:"true" doc:"absolute free energies over temperature"`
	Surfaces pipeline.In[SurfaceHeader, SurfaceRow]               `port:"surfaces" optional:"true" doc:"free energies over temperature and pressure, with thermal expansion"`
	laboratory
	Ranking   pipeline.Out[pipeline.NoHeader, RankingRow]  `port:"ranking" result:"ranking" doc:"one row for each structure and state"`
	Crossings pipeline.Out[pipeline.NoHeader, CrossingRow] `port:"crossings" result:"crossings" doc:"states at which two structures have equal G"`
	Verdict   pipeline.Out[pipeline.NoHeader, VerdictRow]  `port:"verdict" result:"verdict" doc:"one row for each structure: what became of it and where it was compared, with the verdict in words"`
}

// RankingRow is one structure at one state.
type RankingRow struct {
	Temperature  float64  `col:"temperature" unit:"K" doc:"of the state"`
	Pressure     float64  `col:"pressure" unit:"bar" doc:"of the state; 0 for a cell that was not relaxed"`
	Structure    string   `col:"structure" doc:"name of the crystal"`
	Molecules    int      `col:"molecules" doc:"in its largest supercell, to which gibbs and volume belong"`
	Verdict      string   `col:"verdict" doc:"stable, metastable, or undecided if the difference is within error plus allowance"`
	Difference   float64  `col:"difference" unit:"kJ/mol" doc:"gibbs plus size_effect, less that of the lowest structure"`
	Error        float64  `col:"difference_error" unit:"kJ/mol" doc:"two standard deviations; from a surface, with the errors of the interpolation and of the size"`
	Allowance    float64  `col:"allowance" unit:"kJ/mol" doc:"the rough share of the difference that the size and shape of the supercells can explain"`
	Gibbs        float64  `col:"gibbs" unit:"kJ/mol" doc:"G per molecule, with any residual entropy"`
	GibbsError   float64  `col:"gibbs_error" unit:"kJ/mol" doc:"two standard deviations"`
	Size         float64  `col:"size_effect" unit:"kJ/mol" doc:"what an infinite crystal adds to gibbs; 0 unless every structure came in several sizes, or from a surface"`
	SizeError    float64  `col:"size_effect_error" unit:"kJ/mol" doc:"two standard deviations"`
	Volume       float64  `col:"volume" unit:"nm^3" doc:"per molecule"`
	Arrangements int      `col:"arrangements" optional:"true" doc:"of a disordered structure, over which gibbs is the mean; otherwise 1"`
	Spread       float64  `col:"spread" optional:"true" unit:"kJ/mol" doc:"standard deviation of G between them, which enters the errors"`
	Warnings     []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	Split
	warning.Tags
	Level string `col:"level" optional:"true" doc:"of theory: static, where gibbs is U + PV; harmonic; or full"`
	Calorimetry
	Origin
}

// CrossingRow is a state at which two structures have equal G.
type CrossingRow struct {
	Below     string   `col:"below" doc:"the structure with the lower G on the low side"`
	Above     string   `col:"above" doc:"the structure with the lower G on the high side"`
	Along     string   `col:"along" doc:"what varies: temperature or pressure"`
	T         float64  `col:"temperature" unit:"K" doc:"of the crossing"`
	TError    float64  `col:"temperature_error" unit:"K" doc:"two standard deviations; 0 along pressure"`
	P         float64  `col:"pressure" unit:"bar" doc:"of the crossing"`
	PError    float64  `col:"pressure_error" unit:"bar" doc:"two standard deviations; 0 along temperature"`
	Allowance float64  `col:"allowance" doc:"the rough shift that the size and shape of the supercells can cause, in K or bar"`
	Verdict   string   `col:"verdict" doc:"stable, metastable if a third structure is lower there, or undecided if the order on either side is within the error"`
	Warnings  []string `col:"warnings" doc:"those of the rows behind it"`
	warning.Tags
	Transition
}

func (s *rank) Validate() error {
	if len(s.Crystals)+len(s.Curves) == 0 && !s.Surfaces.Connected() {
		return errors.New("there is nothing to rank: connect crystals, curves or surfaces")
	}
	return s.validateReactions()
}

func (s *rank) Run(ctx *pipeline.Context) error {
	all, err := s.readCompositions()
	if err != nil {
		return err
	}
	var names []string
	for _, field := range all.parts {
		names = append(names, field.names...)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Disordered)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("disordered names %q, but the structures are %q", name, names)
		}
	}
	if err := s.readLaboratory(ctx, all); err != nil {
		return err
	}
	var ranking []RankingRow
	var crossings []CrossingRow
	var pairRows []PairRow
	var verdicts []verdict.Ranking
	for _, field := range all.parts {
		if err := field.rank(ctx); err != nil {
			return err
		}
		all.addVapour(field)
		ranking, crossings = append(ranking, field.ranking...), append(crossings, field.crossings...)
		pairRows, verdicts = append(pairRows, pairs(field.standings, field.crossings)...), append(verdicts, field.conclude(field.ranking, field.crossings))
	}
	reactions, hydration := all.reactions(ctx), all.hydration(s.Humidities)
	var none pipeline.NoHeader
	return errors.Join(s.Ranking.Write(none, ranking...), s.Crossings.Write(none, crossings...), s.Pairs.Write(none, pairRows...),
		s.ReactionRows.Write(none, reactions...), s.Hydration.Write(none, hydration...),
		s.Verdict.Write(none, withWarnings(verdict.Joined(all.reactionSentences(reactions, hydration, s.Humidities), verdicts...), ranking)...))
}

// rank fills in the standings and their rows.
func (f *composition) rank(ctx *pipeline.Context) error {
	standings, err := phase.Rank(f.crystals)
	if err != nil {
		return err
	}
	var ranking []RankingRow
	var raised stream.SystemHeader
	for _, c := range f.crystals {
		raised.AddWarnings(c.TypedWarnings())
	}
	var lowest phase.Standing
	for _, c := range standings {
		if c.State != lowest.State {
			lowest = c
		}
		raised.RaiseWarnings(ctx, c.TypedWarnings())
		ranking = append(ranking, RankingRow{
			c.Temperature, c.Pressure, c.Structure, c.Molecules, string(c.Verdict), c.Difference.Value, c.Difference.Error, c.Allowance,
			c.Gibbs().Value, c.Gibbs().Error, c.Size.Value, c.Size.Error, c.Volume, c.Arrangements, c.Spread, c.Warnings,
			split(c, lowest), c.Tags, f.level, calorimetry(c), f.origin(c, lowest),
		})
	}
	var crossings []CrossingRow
	for _, c := range phase.Crossings(standings) {
		row := CrossingRow{c.Below, c.Above, string(c.Along), c.Temperature, 0, c.Pressure, c.Error, c.Allowance, string(c.Verdict), c.Warnings, c.Tags, transition(c)}
		if c.Along == phase.Temperature {
			row.TError, row.PError = c.Error, 0
		}
		crossings = append(crossings, row)
	}
	for i := range ranking {
		ranking[i].Composition = f.formula
	}
	f.standings, f.ranking, f.crossings = standings, ranking, crossings
	return nil
}

// VerdictRow is what the verdict says of one crystal.
type VerdictRow struct {
	verdict.Row
	Warnings []string `col:"warnings" optional:"true" doc:"all that the ranking has, the same in each row"`
	warning.Tags
}

func withWarnings(said []verdict.Row, ranking []RankingRow) (rows []VerdictRow) {
	var all VerdictRow
	for _, row := range ranking {
		warning.Append(&all.Warnings, &all.Tags, warning.Join(row.Warnings, row.Tags))
	}
	for _, all.Row = range said {
		rows = append(rows, all)
	}
	return rows
}

// caveatKinds say that a name may stand for another structure. The verdict repeats the first that a crystal has.
var caveatKinds = []warning.Kind{warning.BondsChanged, warning.NotHeld, warning.NotFitted, warning.PoorFit, warning.OtherBasin, warning.StructureChanged}

// conclude returns what the verdict rests on.
func (f *comparison) conclude(ranking []RankingRow, crossings []CrossingRow) verdict.Ranking {
	r := verdict.Ranking{Level: f.level, Forms: f.forms, Calculator: f.calculator, Correction: f.correction}
	var warnings warning.List
	for _, row := range ranking {
		warnings = warnings.With(warning.Join(row.Warnings, row.Tags))
		r.Standings = append(r.Standings, verdict.Standing{
			Structure: row.Structure, Verdict: row.Verdict, Temperature: row.Temperature, Pressure: row.Pressure,
			Difference: row.Difference, Error: row.Error, Gibbs: row.Gibbs + row.Size, GibbsError: math.Hypot(row.GibbsError, row.SizeError),
		})
	}
	for _, x := range crossings {
		r.Crossings = append(r.Crossings, verdict.Crossing{
			Below: x.Below, Above: x.Above, Verdict: x.Verdict, Temperature: x.T, Pressure: x.P, Error: x.TError + x.PError + x.Allowance,
		})
	}
	r.Incomplete = warnings.Has(warning.FormMissing)
	for _, w := range warnings {
		if w.Kind == warning.FormMissing && !slices.ContainsFunc(f.forms, func(form verdict.Form) bool { return form.Structure == w.Crystal && form.Outcome != verdict.Partial }) {
			r.Caveats = append(r.Caveats, "Note that "+w.Text)
		}
	}
	r.Caveats = append(r.Caveats, structureCaveats(f.names, warnings)...)
	return r
}

// structureCaveats says which crystals may no longer be the structures that were given. More than two that have moved far share one sentence.
func structureCaveats(names []string, warnings warning.List) (caveats []string) {
	find := func(name string, kind warning.Kind) int {
		return slices.IndexFunc(warnings, func(w warning.Warning) bool { return w.Crystal == name && w.Kind == kind })
	}
	moved := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return find(name, warning.MovedFar) < 0 })
	if last := len(moved) - 1; last > 1 {
		caveats = []string{fmt.Sprintf("Note that %s and %s have moved far from their inputs, so each G may be that of another structure; the table structures says how far",
			strings.Join(moved[:last], ", "), moved[last])}
		warnings = slices.DeleteFunc(slices.Clone(warnings), func(w warning.Warning) bool {
			return slices.Contains(moved, w.Crystal) && (w.Kind == warning.MovedFar || w.Kind == warning.OtherBasin || w.Kind == warning.StructureChanged)
		})
	}
	for _, name := range names {
		for _, kind := range caveatKinds {
			if i := find(name, kind); i >= 0 {
				caveats = append(caveats, "Note that "+warnings[i].Text)
				break
			}
		}
		if i := find(name, warning.MovedFar); i >= 0 {
			caveats = append(caveats, "Note that "+warnings[i].Text)
		}
	}
	return caveats
}
