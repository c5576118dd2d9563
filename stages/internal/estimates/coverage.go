package estimates

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// CoverageStage is the stage "coverage".
var CoverageStage = pipeline.Define[coverage](pipeline.Info{
	Name: "coverage", Version: 1, Cheap: true,
	Doc: "Tests error bars: counts how many estimates from short, independent runs cover the value of a long one.",
})

type coverage struct {
	Runs      pipeline.Gather[stream.SystemHeader, stream.EstimateRow] `port:"runs" optional:"true" doc:"estimates from many seeds"`
	Reference pipeline.In[stream.SystemHeader, stream.EstimateRow]     `port:"reference" optional:"true" doc:"the same difference, with a much smaller error"`
	Absolutes pipeline.Gather[stream.Ensemble, stream.AbsoluteRow]     `port:"absolutes" optional:"true" doc:"absolute free energies from many seeds, in place of runs"`
	Anchor    pipeline.In[stream.Ensemble, stream.AbsoluteRow]         `port:"anchor" optional:"true" doc:"the same absolute value, with a much smaller error"`
	Coverage  pipeline.Out[pipeline.NoHeader, CoverageRow]             `port:"coverage" result:"coverage" doc:"one row for each estimator, flow and pair of temperatures"`
}

// CoverageRow tells how often error bars held the reference.
type CoverageRow struct {
	Estimator string   `col:"estimator" doc:"lfep, bar, mbar or absolute"`
	Flow      string   `col:"flow" doc:"the flow behind the works; empty for mbar, and for absolute its method"`
	TBase     float64  `col:"t_base" unit:"K" doc:"temperature of the base state"`
	TTarget   float64  `col:"t_target" unit:"K" doc:"temperature of the target state"`
	Runs      int      `col:"runs" doc:"estimates given"`
	Trusted   int      `col:"trusted" doc:"those without a warning"`
	Covered   int      `col:"covered" doc:"those of the trusted whose error bar holds the reference value; honest bars do so 95 times in 100"`
	Scatter   float64  `col:"scatter" unit:"kB T" doc:"twice the root mean square distance of the trusted from the reference"`
	Bar       float64  `col:"typical_error" unit:"kB T" doc:"their root mean square error bar, which should be near the scatter"`
	Warnings  []string `col:"warnings" doc:"reasons not to trust the reference, and those raised upstream of the runs"`
	warning.Tags
}

func (s *coverage) Validate() error {
	differences, absolutes := len(s.Runs) > 0, len(s.Absolutes) > 0
	if differences == absolutes || differences != s.Reference.Connected() || absolutes != s.Anchor.Connected() {
		return errors.New("connect either runs and reference, or absolutes and anchor")
	}
	return nil
}

// estimates is a port of differences, or of absolute values that are read as such.
type estimates interface {
	All() (stream.SystemHeader, []stream.EstimateRow, error)
	Source() pipeline.Source
}

type absolutes struct {
	*pipeline.In[stream.Ensemble, stream.AbsoluteRow]
}

func (a absolutes) All() (_ stream.SystemHeader, rows []stream.EstimateRow, _ error) {
	header, values, err := a.In.All()
	for _, v := range values {
		rows = append(rows, stream.EstimateRow{
			Estimator: "absolute", Flow: v.Method, TBase: v.Temperature, TTarget: v.Temperature, Value: v.Value, Error: v.Error, Warnings: v.Warnings, Tags: v.Tags,
		})
	}
	return header.SystemHeader, rows, err
}

func (s *coverage) ports() (reference estimates, runs []estimates) {
	for _, in := range s.Runs {
		reference, runs = &s.Reference, append(runs, in)
	}
	for _, in := range s.Absolutes {
		reference, runs = absolutes{&s.Anchor}, append(runs, absolutes{in})
	}
	return reference, runs
}

func (s *coverage) Run(*pipeline.Context) error {
	reference, runs := s.ports()
	header, references, err := reference.All()
	if err != nil {
		return err
	}
	var rows []CoverageRow
	var behind []stream.EstimateRow    // the reference of each row
	upstream := map[int]warning.List{} // about the frames behind each row's runs
	for _, in := range runs {
		own, values, err := in.All()
		if err != nil {
			return err
		}
		for _, e := range values {
			k := slices.IndexFunc(references, func(r stream.EstimateRow) bool { return r.TBase == e.TBase && r.TTarget == e.TTarget })
			if k < 0 || !stream.SameSystem(own.System, header.System) {
				return fmt.Errorf("%s has no value for the system of %s from %g to %g K", reference.Source().Node, in.Source().Node, e.TBase, e.TTarget)
			}
			i := slices.IndexFunc(rows, func(r CoverageRow) bool {
				return r.Estimator == e.Estimator && r.Flow == e.Flow && r.TBase == e.TBase && r.TTarget == e.TTarget
			})
			if i < 0 {
				i, behind = len(rows), append(behind, references[k])
				rows = append(rows, CoverageRow{Estimator: e.Estimator, Flow: e.Flow, TBase: e.TBase, TTarget: e.TTarget})
			}
			upstream[i] = upstream[i].With(own.TypedWarnings())
			rows[i].count(e, references[k].Value)
		}
	}
	for i := range rows {
		rows[i].finish(behind[i])
		warning.Append(&rows[i].Warnings, &rows[i].Tags, upstream[i])
	}
	return s.Coverage.Write(pipeline.NoHeader{}, rows...)
}

func (r *CoverageRow) count(e stream.EstimateRow, reference float64) {
	if r.Runs++; len(e.Warnings) > 0 {
		return
	}
	if r.Trusted++; math.Abs(e.Value-reference) <= e.Error {
		r.Covered++
	}
	r.Scatter, r.Bar = math.Hypot(r.Scatter, 2*(e.Value-reference)), math.Hypot(r.Bar, e.Error)
}

func (r *CoverageRow) finish(reference stream.EstimateRow) {
	root := math.Sqrt(float64(max(1, r.Trusted)))
	r.Scatter, r.Bar, r.Warnings, r.Tags = r.Scatter/root, r.Bar/root, reference.Warnings, reference.Tags
	if r.Trusted > 0 && reference.Error > r.Bar/2 {
		warning.Append(&r.Warnings, &r.Tags, warning.New(warning.NoisyReference, "the reference's own error, %.2g, is over half that of the short runs; give it more frames", reference.Error))
	}
}
