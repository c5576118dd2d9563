package stability

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/energies"
	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// GibbsStage is the stage "gibbs".
var GibbsStage = pipeline.Define[gibbs](pipeline.Info{
	Name: "gibbs", Version: 1, Cheap: true,
	Doc: "Gives each crystal's G over temperature and pressure, with thermal expansion, from its absolute free energies in the cells of a few states; " +
		"or at a lower level from its static and harmonic crystals alone. " +
		"A curve ends where the crystal melts or becomes another.",
})

type gibbs struct {
	Temperatures []float64         `key:"temperatures" unit:"K" above:"0" doc:"where to give G, beside those that were sampled; the harmonic crystals must have them all"`
	Pressures    []float64         `key:"pressures" unit:"bar" doc:"where to give G, beside those that were sampled"`
	Error        float64           `key:"error" unit:"kJ/mol" default:"0.05" above:"0" doc:"a larger error of G gives a warning, and so does a state left out that is missed by this much more than can be explained"`
	Quantum      bool              `key:"quantum" doc:"add the harmonic correction for quantum nuclei to G, and so to the verdict"`
	Energies     *pipeline.File    `key:"lattice_energies" doc:"a CSV file of structures and their energies per molecule, which take the place of the force field's at zero pressure"`
	Level        string            `key:"level" default:"full" choices:"static,harmonic,full" since:"3" doc:"where G comes from: U + PV of the input harmonic, its harmonic free energy, or the input sampled"`
	Cutoff       bool              `key:"correct_cutoff" since:"3" doc:"add what the Lennard-Jones cutoff leaves out, to G and to the static energy alike"`
	LeftOut      map[string]string `key:"left_out" since:"3" doc:"crystals that never entered the pipeline, each with its reason, so that they are accounted for as lost"`

	Sampled     pipeline.Gather[stream.Ensemble, stream.AbsoluteRow]          `port:"sampled" optional:"true" doc:"absolute free energies, each in a cell that was relaxed at its state"`
	Harmonic    pipeline.Gather[stream.SystemHeader, screening.HarmonicRow]   `port:"harmonic" optional:"true" doc:"the same supercells, relaxed at 0 K at each sampled pressure; they give the size correction and the parts of G"`
	Systems     pipeline.Gather[stream.SystemHeader, stream.SiteRow]          `port:"systems" optional:"true" doc:"the crystals as they entered, so that one whose nodes have failed is still accounted for"`
	Corrections pipeline.Gather[stream.SystemHeader, screening.CorrectionRow] `port:"corrections" optional:"true" doc:"for the size and the cutoff at each sampled state; without them, those of the static crystal stand in"`
	Unloaded    pipeline.Gather[stream.SystemHeader, screening.HarmonicRow]   `port:"zero_pressure" optional:"true" doc:"for lattice_energies, the same supercells relaxed at zero pressure, if harmonic has none within 100 bar of it"`
	Candidates  pipeline.In[pipeline.NoHeader, screening.CandidateRow]        `port:"candidates" optional:"true" doc:"for lattice_energies, a screen's, so that one which it left out against those energies is named"`
	Surfaces    pipeline.Out[SurfaceHeader, SurfaceRow]                       `port:"surfaces" doc:"one row for each crystal and state"`
	Forms       pipeline.Out[pipeline.NoHeader, FormRow]                      `port:"forms" result:"forms" doc:"what became of each crystal"`
	Checks      pipeline.Out[pipeline.NoHeader, CheckRow]                     `port:"checks" result:"checks" doc:"the interpolation at each sampled state, made without it"`

	calculation

	own       *energies.Table
	unclaimed warning.List // about absent inputs whose crystal is not known
}

func (s *gibbs) Validate() (err error) {
	switch sampled := s.Level == verdict.Full; {
	case sampled && len(s.Sampled) == 0:
		return errors.New("connect sampled to absolute free energies")
	case !sampled && (len(s.Sampled) > 0 || len(s.Harmonic) == 0):
		return pipeline.Invalid("level", "%s needs the input harmonic, and takes no sampled", s.Level)
	case (s.Energies != nil || s.Quantum || s.Cutoff) && len(s.Harmonic) == 0:
		return errors.New("lattice_energies, quantum and correct_cutoff need the input harmonic")
	case s.Quantum && s.Level == verdict.Static:
		return pipeline.Invalid("quantum", "needs the level harmonic or full")
	}
	if s.Energies != nil {
		if s.own, err = energies.Read(s.Energies.Path); err != nil {
			return pipeline.Invalid("lattice_energies", "%w", err)
		}
	}
	return s.validateCalculation()
}

func (s *gibbs) Revision() string {
	if s.Energies != nil {
		return "lattice energies are those at zero pressure, and their file is read more strictly"
	}
	return ""
}

func (s *gibbs) Run(ctx *pipeline.Context) error {
	forms, err := s.read(ctx)
	if err != nil {
		return err
	}
	states := s.grid(forms)
	endCurves(forms)
	for _, f := range forms {
		s.takeToCalculator(f)
		f.dropWhere(func(p point) string { return s.lacks(f, p.State) })
		if s.Level == verdict.Full {
			s.correct(f)
		}
	}
	if s.corrected() {
		s.substitute(forms, states)
	}
	header, err := s.compare(ctx, forms)
	if err != nil {
		return err
	}
	common := warning.Join(header.Warnings, header.Tags)
	header.Quantum = s.Quantum
	stream.Announce(ctx, stream.SystemHeader{}, header.Warnings)
	var accounts []FormRow
	var rows []SurfaceRow
	var checks []CheckRow
	for _, f := range forms {
		account := f.account()
		if f.hasG() {
			own, err := s.surface(ctx, f, states, &checks)
			if err != nil {
				return err
			}
			for _, row := range own {
				row.Crystal = len(header.Crystals)
				warning.Append(&row.Warnings, &row.Tags, common)
				warning.Append(&account.Warnings, &account.Tags, warning.Join(row.Warnings, row.Tags))
				rows = append(rows, row)
			}
			header.Crystals = append(header.Crystals, f.header())
		}
		accounts = append(accounts, account)
	}
	return errors.Join(s.Forms.Write(pipeline.NoHeader{}, accounts...), s.Checks.Write(pipeline.NoHeader{}, checks...), s.Surfaces.Write(header, rows...))
}

// compare gives the crystals the user's energies, if there are any, and returns the header with all that concerns the whole comparison.
func (s *gibbs) compare(ctx *pipeline.Context, forms []*form) (header SurfaceHeader, err error) {
	var warnings, adopted warning.List
	left := slices.ContainsFunc(forms, (*form).hasG)
	if header.OwnEnergies = s.own != nil; header.OwnEnergies && left {
		if adopted, header.Forms, err = s.adopt(ctx, forms); err != nil {
			return header, err
		}
	}
	if s.calculator != "" {
		header.OwnEnergies, header.Calculator, header.Correction = true, s.calculator, s.Correction
	}
	for _, f := range forms {
		row := f.account()
		if row.Outcome == verdict.Lost || row.Outcome == verdict.Duplicate && f.favoured {
			warnings = warnings.With(warning.New(warning.FormMissing, "%s is missing from the ranking: %s", f.name, row.Reason).About(f.name))
		}
		if row.Outcome != verdict.Whole {
			header.Forms = append(header.Forms, verdict.Form{Structure: f.name, Outcome: row.Outcome, SameAs: row.SameAs, Reason: row.Reason})
		}
	}
	if warnings = warnings.With(s.unclaimed, adopted); !left {
		return header, fmt.Errorf("no crystal has a free energy: %s", cmp.Or(strings.Join(warnings.Texts(), "; "), "none was sampled"))
	}
	if header.Warnings, header.Tags = warnings.Split(); s.Level != verdict.Full {
		header.Level = s.Level
	}
	return header, nil
}

// grid returns every pair of a temperature and a pressure that was asked for or sampled.
func (s *gibbs) grid(forms []*form) (states []phase.State) {
	temperatures, pressures := slices.Clone(s.Temperatures), slices.Clone(s.Pressures)
	for _, f := range forms {
		for _, p := range f.points {
			temperatures, pressures = append(temperatures, p.Temperature), append(pressures, p.Pressure)
		}
	}
	slices.Sort(temperatures)
	slices.Sort(pressures)
	pressures = slices.Compact(pressures)
	for _, t := range slices.Compact(temperatures) {
		for _, p := range pressures {
			states = append(states, phase.State{Temperature: t, Pressure: p})
		}
	}
	return states
}

// rows returns a crystal's rows in the force field, at those of the states that its samples surround.
func (s *gibbs) rows(f *form, states []phase.State) (rows []SurfaceRow, surface phase.Surface, _ error) {
	if len(f.points) == 0 {
		return nil, surface, nil
	} else if s.Level == verdict.Full {
		surface = f.surface()
	}
	for _, state := range states {
		if row, found, err := s.row(f, surface, state); err != nil {
			return nil, surface, err
		} else if found {
			s.addModelError(f, surface, &row)
			rows = append(rows, row)
		}
	}
	return rows, surface, nil
}

// surface returns a crystal's rows with any calculator's correction, and adds its checks.
func (s *gibbs) surface(ctx *pipeline.Context, f *form, states []phase.State, checks *[]CheckRow) ([]SurfaceRow, error) {
	rows, surface, err := s.rows(f, states)
	if err == nil && s.corrected() {
		rows, err = s.recalculate(f, rows, states)
	}
	if err != nil {
		return nil, err
	}
	warn := func(applies func(SurfaceRow) bool, kind warning.Kind, format string, args ...any) {
		raised := warning.New(kind, format, args...).About(f.name)
		stream.Announce(ctx, stream.SystemHeader{}, raised.Texts())
		for i, row := range rows {
			if applies(row) {
				warning.Append(&rows[i].Warnings, &rows[i].Tags, raised)
			}
		}
	}
	for _, c := range surface.Checks() {
		if !c.Passes(s.Error) {
			warn(func(r SurfaceRow) bool { return c.Spans(phase.State{Temperature: r.Temperature, Pressure: r.Pressure}) },
				warning.NotSmooth, "G of %s is not smooth in %s: left out, %s is missed by %.3f ± %.3f kJ/mol; the crystal may change between its neighbours, so sample more states there",
				f.name, c.Along, describe(c.State), c.Miss.Value, c.Miss.Error)
		}
		if k := slices.IndexFunc(rows, func(r SurfaceRow) bool { return r.Temperature == c.Temperature && r.Pressure == c.Pressure }); k >= 0 {
			*checks = append(*checks, CheckRow{f.name, c.Temperature, c.Pressure, string(c.Along), c.Miss.Value, c.Miss.Error, c.Passes(s.Error), rows[k].Warnings, rows[k].Tags})
		}
	}
	total := func(r SurfaceRow) float64 { return math.Hypot(r.GibbsError, r.SizeError) }
	if worst := slices.MaxFunc(rows, func(a, b SurfaceRow) int { return cmp.Compare(total(a), total(b)) }); total(worst) > s.Error {
		remedy := "sample longer, or at more states"
		if worst.ModelError > total(worst)/2 {
			remedy = "most of that is the learned potential's, which needs more labelled frames"
		} else if worst.SizeError > worst.GibbsError {
			remedy = "take more molecules"
		} else if s.corrected() {
			remedy = "see its other warnings, and vibration_error in the table phonons"
		} else if s.Level != verdict.Full {
			remedy = "relax it at more pressures"
		}
		warn(func(r SurfaceRow) bool { return total(r) > s.Error }, warning.ErrorNotReached, "the error of G of %s reaches %.2g kJ/mol, where %g was asked for; %s", f.name, total(worst), s.Error, remedy)
	}
	return rows, nil
}

func describe(s phase.State) string { return fmt.Sprintf("%g K and %g bar", s.Temperature, s.Pressure) }
