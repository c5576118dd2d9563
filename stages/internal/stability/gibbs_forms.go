package stability

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// form is one supercell of one crystal, or of one of its arrangements, at all its states.
type form struct {
	name, arrangement string
	molecules         int
	start             *physics.System // as it entered, if that is known
	axes              []pipeline.Axis // of the node that it entered by
	points            []point         // by pressure, and then by temperature
	statics, unloaded []static        // by pressure; the latter only from the input zero_pressure
	unharmonic        string          // why it lacks statics
	corrections       map[phase.State]screening.CorrectionRow
	uncorrected       string   // why it lacks one of those
	reasons           []string // why it lacks states
	sameAs            string
	warnings          warning.List // of the crystal as it entered
	// favoured says that the user's energy is lower than that of the crystal that stands for it.
	favoured bool
	// shift takes the force field's static energies to the user's, and latticeShift its lattice energies.
	shift, latticeShift float64
	calculated
	uncalculated string // why the calculator lacks it at some pressure
}

func (f *form) hasG() bool { return len(f.points) > 0 || f.alone }

// header describes the crystal at its first state.
func (f *form) header() stream.SystemHeader {
	if len(f.points) > 0 {
		return f.points[0].header
	}
	return stream.SystemHeader{System: *f.start, Arrangement: f.arrangement, Pressure: &f.minima[0].Pressure}
}

// point is a form at a sampled state or, below the level full, at a pressure.
type point struct {
	phase.Sample
	size     estimate.Measure // what an infinite crystal adds to G
	header   stream.SystemHeader
	warnings warning.List
}

func (f *form) at(state phase.State) *point {
	if i := slices.IndexFunc(f.points, func(p point) bool { return p.State == state }); i >= 0 {
		return &f.points[i]
	}
	return nil
}

// surface interpolates between the sampled states.
func (f *form) surface() phase.Surface {
	var samples []phase.Sample
	for _, p := range f.points {
		samples = append(samples, p.Sample)
	}
	return phase.NewSurface(samples, phase.Vibrations(f.points[0].header.System.Table()))
}

// endCurves drops the states at which a crystal is no longer itself.
func endCurves(forms []*form) {
	for _, f := range forms {
		f.dropWhere(func(p point) string {
			if i := slices.IndexFunc(p.warnings, func(w warning.Warning) bool { return w.Kind.EndsCurve() }); i >= 0 {
				return cause(p.warnings[i])
			}
			return ""
		})
	}
	prints := map[*form]map[phase.State]packing.Fingerprint{}
	for _, f := range forms {
		prints[f] = map[phase.State]packing.Fingerprint{}
		for _, p := range f.points {
			if len(forms) > 1 && f.arrangement == "" {
				prints[f][p.State] = packing.NewFingerprint(p.header.System)
			}
		}
	}
	for i, a := range forms {
		for _, b := range forms[i+1:] {
			if a.name != b.name && a.arrangement+b.arrangement == "" {
				merge(a, b, func(s phase.State) bool { return a.at(s) != nil && b.at(s) != nil && prints[a][s].Same(prints[b][s]) })
			}
		}
	}
	for _, f := range forms {
		for _, other := range forms {
			if f.sameAs != "" && other.sameAs == f.name { // it was merged into one that was then merged itself
				other.duplicate(f.sameAs)
			}
		}
		f.dropWhere(func(p point) string {
			i := slices.IndexFunc(f.points, func(q point) bool { return q.State == p.State })
			if i > 0 && f.points[i-1].Pressure == p.Pressure && !packing.Resembles(f.points[i-1].header.System, p.header.System) {
				return fmt.Sprintf("it has become another structure than at %g K", f.points[i-1].Temperature)
			}
			return ""
		})
	}
}

// cause says in a few words why a warning ends a curve.
func cause(w warning.Warning) string {
	short := map[warning.Kind]string{warning.Melted: "the crystal has melted or changed its structure", warning.LeftSites: "molecules have left their sites"}
	return cmp.Or(short[w.Kind], w.Text)
}

// dropWhere drops the points that have a reason, and on each isobar all that are hotter than one which follows a valid point.
func (f *form) dropWhere(reason func(point) string) {
	var kept []point
	ended := math.NaN() // the pressure of the isobar
	for _, p := range f.points {
		if p.Pressure == ended {
			continue
		}
		switch why := reason(p); {
		case why == "":
			kept = append(kept, p)
		case len(kept) > 0 && kept[len(kept)-1].Pressure == p.Pressure:
			ended = p.Pressure
			f.reasons = append(f.reasons, fmt.Sprintf("its curve ends at %s, since at %g K %s", describe(kept[len(kept)-1].State), p.Temperature, why))
		default:
			f.reasons = append(f.reasons, fmt.Sprintf("at %s %s", describe(p.State), why))
		}
	}
	f.points = kept
}

// merge leaves the states at which two crystals are one structure to that which has changed less on the way.
func merge(a, b *form, same func(phase.State) bool) {
	i := slices.IndexFunc(a.points, func(p point) bool { return same(p.State) })
	if i < 0 {
		return
	}
	if state := a.points[i].State; a.departure(state) > b.departure(state)+0.01 {
		a, b = b, a
	}
	if !slices.ContainsFunc(b.points, func(p point) bool { return !same(p.State) }) {
		b.duplicate(a.name)
		return
	}
	b.dropWhere(func(p point) string {
		if same(p.State) {
			return "it has become " + a.name
		}
		return ""
	})
}

func (f *form) duplicate(of string) {
	f.points, f.sameAs, f.reasons = nil, of, []string{"it relaxes to the same structure as " + of}
}

// departure measures how far a crystal is at a state from what it was at first.
func (f *form) departure(state phase.State) float64 {
	return packing.Departure(*cmp.Or(f.start, &f.points[0].header.System), f.at(state).header.System)
}

func (f *form) account() FormRow {
	row := FormRow{f.name, f.molecules, verdict.Whole, len(f.points), f.sameAs, strings.Join(f.reasons, "; "), nil, warning.Tags{}}
	row.Warnings, row.Tags = f.warnings.Split()
	switch {
	case f.sameAs != "":
		row.Outcome = verdict.Duplicate
	case !f.hasG():
		row.Outcome, row.Reason = verdict.Lost, cmp.Or(row.Reason, "it was not sampled")
	case f.reasons != nil:
		row.Outcome = verdict.Partial
	}
	return row
}
