package screening

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// ShortlistStage is the stage "shortlist".
var ShortlistStage = pipeline.Define[shortlist](pipeline.Info{
	Name: "shortlist", Version: 1, Cheap: true,
	Doc: "Drops the duplicates among screened candidates, and passes on those whose harmonic free energy is within a window of the best. Its table says how far each came, and why.",
})

type shortlist struct {
	Temperatures []float64 `key:"temperatures" unit:"K" required:"true" above:"0" max:"10000" doc:"one, or the ends of a range"`
	Window       float64   `key:"window" unit:"kJ/mol" default:"5" min:"0" doc:"a candidate stays if it is this near the best at some temperature and pressure; for a saddle, in static enthalpy"`
	Most         int       `key:"most" default:"20" min:"1" doc:"the length of the shortlist, on which saddles come last"`

	Screened   pipeline.Gather[pipeline.NoHeader, ScreenedRow] `port:"screened" doc:"the candidates"`
	Candidates pipeline.Out[pipeline.NoHeader, CandidateRow]   `port:"candidates" result:"candidates" doc:"one row for each, the best first"`
	Chosen     pipeline.Out[pipeline.NoHeader, ChosenRow]      `port:"shortlist" doc:"for the stage candidate"`
}

// ChosenRow is a crystal on the shortlist, or why a candidate is not on it.
type ChosenRow struct {
	Structure string   `col:"structure" doc:"its name"`
	Place     int      `col:"place" doc:"the rank on the shortlist, from 1; 0 if it is not on it"`
	Reason    string   `col:"reason" doc:"why not"`
	System    string   `col:"system" doc:"its primitive cell, as JSON"`
	Warnings  []string `col:"warnings" doc:"reasons not to trust the row"`
	warning.Tags
	Given string `col:"given" optional:"true" doc:"the crystal before it was relaxed, as JSON, if the screen has kept that"`
}

// relaxedCandidate is a candidate while it is judged.
type relaxedCandidate struct {
	CandidateRow
	screened ScreenedRow
	system   physics.System
}

func (s *shortlist) Validate() error {
	if len(s.Temperatures) == 0 {
		return pipeline.Invalid("temperatures", "needs at least one")
	}
	return nil
}

func (s *shortlist) Run(ctx *pipeline.Context) error {
	all, err := s.read()
	if err != nil {
		return err
	}
	compared := alike(slices.DeleteFunc(slices.Clone(all), func(e *relaxedCandidate) bool { return e.Molecules == 0 }))
	if len(compared) == 0 && len(all) > 0 {
		return fmt.Errorf("none of the %d candidates relaxes to a crystal; the first, %s: %s", len(all), all[0].Structure, all[0].Reason)
	} else if len(compared) == 0 {
		return errors.New("there are no candidates")
	}
	for _, e := range compared {
		if e.system.Interactions != compared[0].system.Interactions || !slices.Equal(e.screened.Pressures, compared[0].screened.Pressures) {
			return fmt.Errorf("%s and %s were screened with other cutoffs, tails or pressures, so they cannot be compared", compared[0].Structure, e.Structure)
		}
	}
	setLatticeEnergies(compared)
	kept := distinct(compared)
	setGaps(kept, slices.Min(s.Temperatures), slices.Max(s.Temperatures))
	warnings := s.choose(kept)
	if lost := len(all) - len(compared); lost > 0 {
		warnings = warnings.With(warning.New(warning.FormMissing, "%d of %d candidates could not be read, relaxed or compared, and are not ranked; the table candidates says why", lost, len(all)))
	}
	stream.Announce(ctx, stream.SystemHeader{}, warnings.Texts())
	slices.SortStableFunc(all, func(a, b *relaxedCandidate) int {
		return cmp.Or(cmp.Compare(cmp.Or(a.Place, math.MaxInt), cmp.Or(b.Place, math.MaxInt)), byGap(a, b))
	})
	for _, e := range all {
		chosen := ChosenRow{Structure: e.Structure, Place: e.Place, Reason: e.Reason}
		if e.Place > 0 { // a rival that was left out may be the stable one
			chosen.System, chosen.Given = e.screened.System, e.screened.Given
			warning.Append(&e.Warnings, &e.Tags, warnings)
		}
		chosen.Warnings, chosen.Tags = e.Warnings, e.Tags
		if err := errors.Join(s.Candidates.Send(e.CandidateRow), s.Chosen.Send(chosen)); err != nil {
			return err
		}
	}
	return nil
}

// read returns the candidates in the order of their files, each under a name of its own.
func (s *shortlist) read() (all []*relaxedCandidate, _ error) {
	var screened []ScreenedRow
	for _, in := range s.Screened {
		_, rows, err := in.All()
		if err != nil {
			return nil, err
		}
		screened = append(screened, rows...)
	}
	slices.SortStableFunc(screened, func(a, b ScreenedRow) int { return a.Number - b.Number })
	named, none := map[string]int{}, math.NaN()
	for _, row := range screened {
		e := &relaxedCandidate{screened: row, CandidateRow: CandidateRow{
			Structure: row.Structure, Level: row.Level, Reason: row.Reason, Warnings: row.Warnings, Tags: row.Tags,
			Density: none, LatticeEnergy: none, Enthalpy: none, Gibbs: none,
		}}
		if named[row.Structure]++; named[row.Structure] > 1 {
			e.Structure = fmt.Sprintf("%s (%d)", row.Structure, named[row.Structure])
		}
		if row.Level == Static || row.Level == Harmonic {
			if err := json.Unmarshal([]byte(row.System), &e.system); err != nil {
				return nil, err
			}
			e.Molecules, e.Density = e.system.Molecules(), packing.Density(e.system)
		}
		all = append(all, e)
	}
	return all, nil
}

// alike returns the largest group of one composition and model, and tells the others why they are out.
func alike(candidates []*relaxedCandidate) []*relaxedCandidate {
	var groups [][]*relaxedCandidate
	for _, e := range candidates {
		k := slices.IndexFunc(groups, func(group []*relaxedCandidate) bool {
			warnings, err := group[0].compare(e)
			warning.Append(&e.Warnings, &e.Tags, warnings.About(e.Structure))
			return err == nil
		})
		if k < 0 {
			k, groups = len(groups), append(groups, nil)
		}
		groups[k] = append(groups[k], e)
	}
	if groups == nil {
		return nil
	}
	largest := slices.MaxFunc(groups, func(a, b []*relaxedCandidate) int { return len(a) - len(b) })
	for _, group := range groups {
		if _, err := group[0].compare(largest[0]); err != nil {
			for _, e := range group {
				e.Reason = fmt.Sprintf("it and %s have %v", largest[0].Structure, err)
			}
		}
	}
	return largest
}

// compare refuses a candidate of another composition, model or stereoisomer, or else gives the warnings about comparing the two.
func (e *relaxedCandidate) compare(other *relaxedCandidate) (warning.List, error) {
	warnings, err := crystal.Compare(e.system.Table(), other.system.Table())
	if err == nil {
		err = crystal.CheckIsomers(crystal.Molecules(e.system), crystal.Molecules(other.system))
	}
	return warnings, err
}

// distinct returns the first of each set of candidates that relax to one structure.
func distinct(compared []*relaxedCandidate) (kept []*relaxedCandidate) {
	const sameEnthalpy, sameDensity = 0.03, 0.005 // kJ/mol, and relative
	prints := map[*relaxedCandidate]packing.Fingerprint{}
	of := func(e *relaxedCandidate) packing.Fingerprint {
		if _, known := prints[e]; !known {
			prints[e] = packing.NewFingerprint(e.system)
		}
		return prints[e]
	}
	for _, e := range compared {
		k := slices.IndexFunc(kept, func(first *relaxedCandidate) bool {
			return math.Abs(first.screened.Enthalpies[0]-e.screened.Enthalpies[0]) < sameEnthalpy && math.Abs(first.Density/e.Density-1) < sameDensity &&
				of(first).SameMinimum(of(e))
		})
		if k < 0 {
			kept = append(kept, e)
		} else {
			e.SameAs, e.Reason = kept[k].Structure, "it relaxes to the same structure as "+kept[k].Structure
		}
	}
	return kept
}

func (s *shortlist) choose(compared []*relaxedCandidate) warning.List {
	slices.SortStableFunc(compared, byGap)
	within := 0
	for _, e := range compared {
		gap, what := e.Gibbs, "its harmonic free energy"
		if math.IsNaN(gap) {
			gap, what = e.Enthalpy, e.Reason+", and its enthalpy"
		}
		if gap > s.Window {
			e.Reason = fmt.Sprintf("%s is %.2f kJ/mol above the best, outside the window of %g", what, gap, s.Window)
		} else if within++; within > s.Most {
			e.Reason = fmt.Sprintf("%s is within the window, %.2f kJ/mol above the best, but the shortlist is full", what, gap)
		} else {
			e.Level, e.Reason, e.Place = Shortlisted, "", within
		}
	}
	if within > s.Most {
		return warning.New(warning.FormMissing, "%d structures are within %g kJ/mol of the best, and only the first %d are ranked; raise most for all of them", within, s.Window, s.Most)
	}
	return nil
}
