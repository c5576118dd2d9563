package stability

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// read sorts the inputs by crystal.
func (s *gibbs) read(ctx *pipeline.Context) (forms []*form, err error) {
	formOf := func(h stream.SystemHeader) *form {
		name, molecules := h.System.Name, h.System.Molecules()
		i := slices.IndexFunc(forms, func(f *form) bool {
			return f.name == name && f.arrangement == h.Arrangement && f.molecules == molecules
		})
		if i < 0 {
			i, forms = len(forms), append(forms, &form{name: name, arrangement: h.Arrangement, molecules: molecules, corrections: map[phase.State]screening.CorrectionRow{}})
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
	err = errors.Join(
		each(s.Harmonic, func(h stream.SystemHeader, rows []screening.HarmonicRow) error {
			return s.addStatics(formOf(h), h, rows)
		}),
		each(s.Unloaded, func(h stream.SystemHeader, rows []screening.HarmonicRow) error {
			f := formOf(h)
			f.unloaded = append(f.unloaded, s.newStatic(rows[0]))
			return nil
		}),
		each(s.Corrections, func(h stream.SystemHeader, rows []screening.CorrectionRow) error {
			formOf(h).corrections[phase.State{Temperature: rows[0].Temperature, Pressure: rows[0].Pressure}] = rows[0]
			return nil
		}),
		each(s.Sampled, func(h stream.Ensemble, rows []stream.AbsoluteRow) error {
			return formOf(h.SystemHeader).addSample(h.SystemHeader, rows[0])
		}),
	)
	err = errors.Join(err, s.readCalculated(forms))
	for _, name := range slices.Sorted(maps.Keys(s.LeftOut)) {
		forms = append(forms, &form{name: name, reasons: []string{s.LeftOut[name]}})
	}
	return s.explain(forms, ctx.Absent()), err
}

// each reads the gathered inputs that have rows. An error names the producer.
func each[H, R any](inputs pipeline.Gather[H, R], use func(H, []R) error) error {
	for _, in := range inputs {
		header, rows, err := in.All()
		if err == nil && len(rows) > 0 {
			err = use(header, rows)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", in.Source().Node, err)
		}
	}
	return nil
}

// explain gives each crystal the reasons why its nodes were passed over, and adds those whose very first node failed.
func (s *gibbs) explain(forms []*form, absences []pipeline.Absence) []*form {
	for _, absent := range absences {
		i := slices.IndexFunc(forms, func(f *form) bool { return f.start != nil && follows(absent.Axes, f.axes) })
		fatal := absent.Input == "sampled" || absent.Input == "harmonic" && s.Level != verdict.Full
		switch {
		case absent.LeftOut: // the state at which the curve ended says why
		case absent.Input == "systems" && absent.Failed:
			forms = append(forms, &form{name: nameOf(absent.Source), reasons: []string{absent.Reason}})
		case i < 0 && len(s.Systems) == 0 && (absent.Failed || absent.Input != "corrections"):
			s.unclaimed = s.unclaimed.With(warning.New(warning.FormMissing, "%s is left out: %s", absent.Node, absent.Reason))
		case i < 0:
		case fatal && !slices.Contains(forms[i].reasons, absent.Reason):
			forms[i].reasons = append(forms[i].reasons, absent.Reason)
		case absent.Input == "relaxed" || absent.Input == "phonons" || absent.Input == "unseen":
			forms[i].uncalculated = cmp.Or(forms[i].uncalculated, absent.Reason)
		case absent.Input == "harmonic":
			forms[i].unharmonic = absent.Reason
		case absent.Input == "corrections" && absent.Failed:
			forms[i].uncorrected = absent.Reason
		}
	}
	return forms
}

// nameOf names a crystal that was never built: by the mapping in its matrix, or else by its node.
func nameOf(source pipeline.Source) string {
	for _, axis := range source.Axes {
		if _, mapping := axis.Value.(map[string]any); mapping {
			return axis.Label
		}
	}
	return source.Node
}

// follows reports whether a node has all of another's axes.
func follows(axes, upstream []pipeline.Axis) bool {
	return !slices.ContainsFunc(upstream, func(a pipeline.Axis) bool {
		return !slices.ContainsFunc(axes, func(b pipeline.Axis) bool { return a.Name == b.Name && a.Label == b.Label })
	})
}

func (s *gibbs) addStatics(f *form, header stream.SystemHeader, rows []screening.HarmonicRow) error {
	state := phase.State{Temperature: rows[0].Temperature, Pressure: rows[0].Pressure}
	if math.IsNaN(state.Pressure) {
		return errors.New("its cell was not relaxed; give that node a pressure")
	}
	for _, row := range rows {
		f.statics = append(f.statics, s.newStatic(row))
	}
	slices.SortStableFunc(f.statics, func(a, b static) int { return cmp.Compare(a.Pressure, b.Pressure) })
	if s.Level == verdict.Full {
		return nil
	}
	header.Pressure = &state.Pressure
	return f.add(point{Sample: phase.Sample{State: state}, header: header})
}

func (f *form) addSample(header stream.SystemHeader, row stream.AbsoluteRow) error {
	if header.Pressure == nil {
		return fmt.Errorf("the cell of %s was not relaxed; put a cell stage before absolute", f.name)
	}
	if row.EnergyError == 0 && row.Energy == 0 {
		return fmt.Errorf("the row of %s has no mean energy, since an earlier release stored it; give that node an error, which computes it anew", f.name)
	}
	n := float64(f.molecules)
	sample := phase.NewSample(phase.State{Temperature: row.Temperature, Pressure: *header.Pressure},
		estimate.Measure{Value: row.Value, Error: row.Error}, estimate.Measure{Value: row.Energy, Error: row.EnergyError},
		estimate.Measure{Value: header.System.Cell.Volume() / n, Error: header.VolumeError / n})
	sample.Gibbs.Error = math.Hypot(sample.Gibbs.Error, header.GibbsError)
	return f.add(point{Sample: sample, header: header, warnings: header.TypedWarnings().With(warning.Join(row.Warnings, row.Tags).About(f.name))})
}

func (f *form) add(p point) error {
	if f.at(p.State) != nil {
		return fmt.Errorf("%s is given twice at %s; give each structure a name of its own", f.name, describe(p.State))
	}
	f.points = append(f.points, p)
	slices.SortFunc(f.points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.Pressure, b.Pressure), cmp.Compare(a.Temperature, b.Temperature))
	})
	return nil
}
