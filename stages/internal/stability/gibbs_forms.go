package stability

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

const (
	// heatOfExpansion, in kB T, bounds V ∂U/∂V of a molecule: six vibrations of the lattice with a Grüneisen parameter just over three.
	heatOfExpansion = 20
)

// form is one supercell of one crystal, or of one of its arrangements, at all its states.
type form struct {
	name, arrangement string
	molecules         int
	start             *physics.System // as it entered, if that is known
	axes              []pipeline.Axis // of the node that it entered by
	points            []point         // by pressure, and then by temperature
	statics           []screening.HarmonicRow
	reasons           []string // why it lacks states
	sameAs            string
	warnings          warning.List // of the crystal as it entered
	// shift takes the force field's static energies to the user's, and latticeShift its lattice energies.
	shift, latticeShift float64
}

// point is a form at a sampled state.
type point struct {
	phase.Sample
	header   stream.SystemHeader
	warnings warning.List
}

func (f *form) at(state phase.State) *point {
	if i := slices.IndexFunc(f.points, func(p point) bool { return p.State == state }); i >= 0 {
		return &f.points[i]
	}
	return nil
}

// read sorts the inputs by crystal.
func (s *gibbs) read(ctx *pipeline.Context) (forms []*form, err error) {
	formOf := func(h stream.SystemHeader) *form {
		name, molecules := h.System.Name, h.System.Molecules()
		i := slices.IndexFunc(forms, func(f *form) bool {
			return f.name == name && f.arrangement == h.Arrangement && f.molecules == molecules
		})
		if i < 0 {
			i, forms = len(forms), append(forms, &form{name: name, arrangement: h.Arrangement, molecules: molecules})
		}
		return forms[i]
	}
	for _, in := range s.Systems {
		header, err := in.Header()
		if err != nil {
			return nil, err
		}
		f := formOf(header)
		f.start, f.axes, f.warnings = &header.System, in.Source().Axes, header.TypedWarnings()
	}
	for _, in := range s.Harmonic {
		header, rows, err := in.All()
		if err != nil {
			return nil, err
		}
		if len(rows) > 0 && math.IsNaN(rows[0].Pressure) {
			return nil, fmt.Errorf("the cell of %s was not relaxed; give that node a pressure", in.Source().Node)
		}
		f := formOf(header)
		f.statics = append(f.statics, rows...)
	}
	for _, in := range s.Sampled {
		header, rows, err := in.All()
		if err == nil && len(rows) > 0 {
			err = formOf(header.SystemHeader).add(header.SystemHeader, rows[0])
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.Source().Node, err)
		}
	}
	for _, absent := range ctx.Absent() {
		i := slices.IndexFunc(forms, func(f *form) bool { return f.start != nil && follows(absent.Axes, f.axes) })
		if i >= 0 && !slices.Contains(forms[i].reasons, absent.Reason) {
			forms[i].reasons = append(forms[i].reasons, absent.Reason)
		} else if len(s.Systems) == 0 {
			s.unclaimed = s.unclaimed.With(warning.New(warning.FormMissing, "%s is left out: %s", absent.Node, absent.Reason))
		}
	}
	return forms, nil
}

// follows reports whether a node has all of another's axes.
func follows(axes, upstream []pipeline.Axis) bool {
	return !slices.ContainsFunc(upstream, func(a pipeline.Axis) bool {
		return !slices.ContainsFunc(axes, func(b pipeline.Axis) bool { return a.Name == b.Name && a.Label == b.Label })
	})
}

func (f *form) add(header stream.SystemHeader, row stream.AbsoluteRow) error {
	if header.Pressure == nil {
		return fmt.Errorf("the cell of %s was not relaxed; put a cell stage before absolute", f.name)
	}
	if row.EnergyError == 0 && row.Energy == 0 {
		return fmt.Errorf("the row of %s has no mean energy, since an earlier release stored it; give that node an error, which computes it anew", f.name)
	}
	state, n, kT := phase.State{Temperature: row.Temperature, Pressure: *header.Pressure}, float64(f.molecules), physics.Boltzmann*row.Temperature
	if f.at(state) != nil {
		return fmt.Errorf("%s is given twice at %s; give each structure a name of its own", f.name, describe(state))
	}
	volume, pressure := estimate.Measure{Value: header.System.Cell.Volume() / n, Error: header.VolumeError / n}, physics.Bar*state.Pressure
	f.points = append(f.points, point{phase.Sample{
		State: state, Volume: volume, Gibbs: estimate.Measure{Value: kT*row.Value + pressure*volume.Value, Error: kT * row.Error},
		// G is stationary in the cell, but its slopes are not.
		Enthalpy: estimate.Measure{Value: row.Energy + pressure*volume.Value, Error: math.Hypot(row.EnergyError, heatOfExpansion*kT*volume.Error/volume.Value)},
	}, header, header.TypedWarnings().With(warning.Join(row.Warnings, row.Tags).About(f.name))})
	slices.SortFunc(f.points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.Pressure, b.Pressure), cmp.Compare(a.Temperature, b.Temperature))
	})
	return nil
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

// dropWhere drops the points that have a reason, and on each isobar all that are warmer than one which follows a sound point.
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
		b.points, b.sameAs, b.reasons = nil, a.name, []string{"it relaxes to the same structure as " + a.name}
		return
	}
	b.dropWhere(func(p point) string {
		if same(p.State) {
			return "it has become " + a.name
		}
		return ""
	})
}

// departure measures how far a crystal is at a state from what it was at first.
func (f *form) departure(state phase.State) float64 {
	return packing.Departure(*cmp.Or(f.start, &f.points[0].header.System), f.at(state).header.System)
}

const lost = "lost"

func (f *form) account() FormRow {
	row := FormRow{f.name, f.molecules, "whole", len(f.points), f.sameAs, strings.Join(f.reasons, "; "), nil, warning.Tags{}}
	row.Warnings, row.Tags = f.warnings.Split()
	switch {
	case f.sameAs != "":
		row.Outcome = "duplicate"
	case len(f.points) == 0:
		row.Outcome, row.Reason = lost, cmp.Or(row.Reason, "it was not sampled")
	case f.reasons != nil:
		row.Outcome = "partial"
	}
	return row
}
