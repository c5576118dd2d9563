package estimates

import (
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// SampleStage is the stage "sample".
var SampleStage = pipeline.Define[sample](pipeline.Info{
	Name: "sample", Version: 3, Cheap: true,
	Doc: "Weights mapped frames so that they sample the target. Gives mean energy, heat capacity, energy histogram and g(r), with errors, for the base, mapped, reweighted and target ensembles.",
})

type sample struct {
	EnergyBins int     `key:"energy_bins" default:"24" min:"2" max:"1000" doc:"bins of each ensemble's energy histogram"`
	Reach      float64 `key:"reach" unit:"nm" default:"0.7" min:"0.1" max:"3" doc:"largest distance of g(r); it may exceed half the cell"`
	PairBins   int     `key:"pair_bins" default:"175" min:"2" max:"2000" doc:"bins of g(r)"`

	Works  pipeline.In[stream.WorkHeader, stream.WorkRow] `port:"works" doc:"base frames mapped forward"`
	Target pipeline.In[stream.Ensemble, stream.Frame]     `port:"target" optional:"true" doc:"frames simulated at the target, to compare with; a ladder's other rungs are skipped"`

	Configurations pipeline.Out[stream.Ensemble, WeightedFrame] `port:"configurations" doc:"the mapped frames with their weights"`
	Observables    pipeline.Out[sampleHeader, ObservableRow]    `port:"observables" result:"observables" doc:"one row for each ensemble"`
	Histogram      pipeline.Out[sampleHeader, HistogramRow]     `port:"histogram" doc:"the density of the potential energy"`
	Pairs          pipeline.Out[sampleHeader, PairRow]          `port:"pairs" doc:"g(r) between the first heavy atom of each molecule of the first species: O–O in water"`
	Snapshots      pipeline.Out[sampleHeader, atomRow]          `port:"snapshots" doc:"the atoms of up to 100 frames of each unweighted ensemble"`
}

type sampleHeader struct {
	Title string `json:"title"`
	// Atom is the element whose g(r) is taken, Site its name, and Species that of its molecule.
	Atom    string `json:"atom"`
	Site    string `json:"site,omitempty"`
	Species string `json:"species,omitempty"`
	// Warnings holds those of every ensemble.
	Warnings []string `json:"warnings,omitempty"`
}

// WeightedFrame is a mapped frame with its share of the target.
type WeightedFrame struct {
	stream.Frame
	Weight float64 `col:"weight" doc:"the frame's share of the target ensemble; the weights add up to one"`
}

func (s *sample) Run(ctx *pipeline.Context) error {
	header, err := s.Works.Header()
	if err != nil {
		return err
	}
	system := header.System
	if system.Field != nil {
		return errors.New("sample needs a crystal")
	}
	base, mapped := s.newSurvey(header.SystemHeader, header.Base), s.newSurvey(header.SystemHeader, header.Target)
	var frames []WeightedFrame
	header, works, err := stream.ReadWorks(ctx, &s.Works, false, func(row stream.WorkRow) {
		base.add(stream.Frame{FrameID: row.FrameID, Energy: row.EnergyBefore, Poses: row.Original()})
		frame := stream.Frame{FrameID: row.FrameID, Energy: row.EnergyAfter, Poses: row.Poses}
		frame.Temperature = mapped.temperature
		mapped.add(frame)
		frames = append(frames, WeightedFrame{Frame: frame})
	})
	if err != nil {
		return err
	}
	base.warnings, mapped.warnings = header.TypedWarnings(), header.TypedWarnings()
	found := findings{bootstrap: estimate.Bootstrap{Seed: ctx.Seed(), Resamples: 500}, energyBins: s.EnergyBins}
	if err := errors.Join(found.add("base", base, nil), found.add("mapped", mapped, nil), found.add("reweighted", mapped, works.Values)); err != nil {
		return err
	}
	stream.Announce(ctx, header.SystemHeader, found.observables[2].Warnings)
	weighted := header.Ensemble
	weighted.Temperatures, weighted.Warnings, weighted.Tags = []float64{header.Target}, found.observables[2].Warnings, found.observables[2].Tags
	for i, weight := range estimate.Weights(works.Values) {
		frames[i].Weight = weight
	}
	if s.Target.Connected() {
		target, err := s.surveyTarget(header)
		if err == nil {
			err = found.add("target", target, nil)
		}
		if err != nil {
			return err
		}
	}
	about := sampleHeader{
		Title: fmt.Sprintf("%s, N = %d, %g → %g K, %s flow", system.Name, system.Molecules(), header.Base, header.Target, header.Flow),
		Atom:  base.pairs.Atom.Element, Site: base.pairs.Atom.Name, Species: system.Molecule.Name,
	}
	for _, row := range found.observables {
		about.Warnings = stream.Distinct(append(about.Warnings, row.Warnings...))
	}
	return errors.Join(
		s.Configurations.Write(weighted, frames...), s.Observables.Write(about, found.observables...),
		s.Histogram.Write(about, found.histogram...), s.Pairs.Write(about, found.pairs...), s.Snapshots.Write(about, found.atoms...))
}

func (s *sample) newSurvey(header stream.SystemHeader, temperature float64) *survey {
	table, sites := header.System.Table(), 0
	for i := range table.Of {
		sites += len(table.Shape(i).Sites)
	}
	return &survey{
		system: header.System, sites: sites, temperature: temperature, warnings: header.TypedWarnings(),
		pairs: observe.NewPairs(header.System, s.Reach, s.PairBins), scratch: make([]float64, s.PairBins),
	}
}

func (s *sample) surveyTarget(works stream.WorkHeader) (*survey, error) {
	ensemble, err := s.Target.Header()
	if err != nil {
		return nil, err
	}
	rung, found := stream.RungAt(ensemble, works.Target)
	if !found || !stream.SameSystem(ensemble.System, works.System) {
		return nil, fmt.Errorf("target needs frames of the flow's system at %g K, but %s has %s (%d molecules) at %.5g K",
			works.Target, s.Target.Source().Node, ensemble.System.Name, ensemble.System.Molecules(), ensemble.Temperatures)
	}
	target, check := s.newSurvey(ensemble.SystemHeader, rung), stream.NewOrderCheck(ensemble.System)
	for frame, err := range s.Target.Rows() {
		if err != nil {
			return nil, err
		}
		if frame.Temperature == rung {
			target.add(frame)
			check.Add(frame)
		}
	}
	target.warnings = target.warnings.With(check.Check())
	return target, nil
}
