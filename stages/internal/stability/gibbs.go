package stability

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/energies"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/screening"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// GibbsStage is the stage "gibbs".
var GibbsStage = pipeline.Define[gibbs](pipeline.Info{
	Name: "gibbs", Version: 1, Cheap: true,
	Doc: "Gives each crystal's G over temperature and pressure, with thermal expansion, from its absolute free energies in the cells of a few states. " +
		"A curve ends where the crystal melts or becomes another.",
})

type gibbs struct {
	Temperatures []float64      `key:"temperatures" unit:"K" above:"0" doc:"where to give G, beside those that were sampled; the harmonic crystals must have them all"`
	Pressures    []float64      `key:"pressures" unit:"bar" doc:"where to give G, beside those that were sampled"`
	Error        float64        `key:"error" unit:"kJ/mol" default:"0.05" above:"0" doc:"a larger error of G gives a warning, and so does a state left out that is missed by this much more than can be explained"`
	Quantum      bool           `key:"quantum" doc:"add the harmonic correction for quantum nuclei to G, and so to the verdict"`
	Energies     *pipeline.File `key:"lattice_energies" doc:"a CSV file of structures and their energies per molecule, which take the place of the force field's at the lowest pressure"`

	Sampled  pipeline.Gather[stream.Ensemble, stream.AbsoluteRow]        `port:"sampled" optional:"true" doc:"absolute free energies, each in a cell that was relaxed at its state"`
	Harmonic pipeline.Gather[stream.SystemHeader, screening.HarmonicRow] `port:"harmonic" optional:"true" doc:"the same supercells, relaxed at 0 K at each sampled pressure; they give the size correction and the parts of G"`
	Systems  pipeline.Gather[stream.SystemHeader, stream.SiteRow]        `port:"systems" optional:"true" doc:"the crystals as they entered, so that one whose nodes have failed is still accounted for"`
	Surfaces pipeline.Out[SurfaceHeader, SurfaceRow]                     `port:"surfaces" doc:"one row for each crystal and state"`
	Forms    pipeline.Out[pipeline.NoHeader, FormRow]                    `port:"forms" result:"forms" doc:"what became of each crystal"`
	Checks   pipeline.Out[pipeline.NoHeader, CheckRow]                   `port:"checks" result:"checks" doc:"the interpolation at each sampled state, made without it"`

	own       *energies.Table
	unclaimed warning.List // about absent inputs whose crystal is not known
}

// SurfaceHeader has each crystal at its first state.
type SurfaceHeader struct {
	Crystals []stream.SystemHeader `json:"crystals"`
	// OwnEnergies says that G holds the user's lattice energies, and with them what the molecules' shapes cost.
	OwnEnergies bool `json:"own_energies,omitempty"`
	// Warnings are about every comparison of them.
	Warnings []string `json:"warnings,omitempty"`
	warning.Tags
}

// SurfaceRow is one crystal at one state, per molecule.
type SurfaceRow struct {
	Crystal     int      `col:"crystal" doc:"its place in the header, from 0"`
	Structure   string   `col:"structure" doc:"name of the crystal"`
	Temperature float64  `col:"temperature" unit:"K" doc:"of the state"`
	Pressure    float64  `col:"pressure" unit:"bar" doc:"of the state"`
	Gibbs       float64  `col:"gibbs" unit:"kJ/mol" doc:"G of the supercell"`
	GibbsError  float64  `col:"gibbs_error" unit:"kJ/mol" doc:"two standard deviations, with the error of the interpolation"`
	Size        float64  `col:"size_effect" unit:"kJ/mol" doc:"what an infinite crystal adds to gibbs"`
	SizeError   float64  `col:"size_effect_error" unit:"kJ/mol" doc:"what may remain of the size"`
	Volume      float64  `col:"volume" unit:"nm^3" doc:"per molecule"`
	Static      float64  `col:"static" unit:"kJ/mol" doc:"the part of G that is the energy of the static crystal"`
	Harmonic    float64  `col:"harmonic" unit:"kJ/mol" doc:"the part that is classical harmonic vibration of the infinite crystal"`
	Anharmonic  float64  `col:"anharmonic" unit:"kJ/mol" doc:"the rest, but for PV"`
	Quantum     float64  `col:"quantum_correction" unit:"kJ/mol" doc:"for quantum nuclei; gibbs includes it only if that was asked for"`
	Lattice     float64  `col:"lattice_energy" unit:"kJ/mol" doc:"the static energy less that of isolated molecules, or the user's"`
	Warnings    []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

// FormRow says what became of one crystal.
type FormRow struct {
	Structure string   `col:"structure" doc:"name of the crystal"`
	Molecules int      `col:"molecules" doc:"in its supercell"`
	Outcome   string   `col:"outcome" doc:"whole; partial if its curve ends early or lacks a state; duplicate; or lost if it has no G at all"`
	States    int      `col:"states" doc:"sampled states that its G rests on"`
	SameAs    string   `col:"same_as" doc:"the crystal that a duplicate relaxes to at every state, and that stands for both"`
	Reason    string   `col:"reason" doc:"why it is not whole"`
	Warnings  []string `col:"warnings" doc:"all that its rows have"`
	warning.Tags
}

// CheckRow is the interpolation at a state that was left out of it.
type CheckRow struct {
	Structure   string   `col:"structure" doc:"name of the crystal"`
	Temperature float64  `col:"temperature" unit:"K" doc:"of the state left out"`
	Pressure    float64  `col:"pressure" unit:"bar" doc:"of the state left out"`
	Along       string   `col:"along" doc:"where its two neighbours lie: temperature or pressure"`
	Miss        float64  `col:"miss" unit:"kJ/mol" doc:"G from those less the sampled one; with the state, the interpolation is about 16 times closer"`
	MissError   float64  `col:"miss_error" unit:"kJ/mol" doc:"two standard deviations"`
	Passed      bool     `col:"passed" doc:"whether noise and the width of the interval explain the miss"`
	Warnings    []string `col:"warnings" doc:"those of the state left out"`
	warning.Tags
}

func (s *gibbs) Validate() (err error) {
	if len(s.Sampled) == 0 {
		return errors.New("connect sampled to absolute free energies")
	}
	if (s.Energies != nil || s.Quantum) && len(s.Harmonic) == 0 {
		return errors.New("lattice_energies and quantum need the input harmonic")
	}
	if s.Energies != nil {
		if s.own, err = energies.Read(s.Energies.Path); err != nil {
			return pipeline.Invalid("lattice_energies", "%w", err)
		}
	}
	return nil
}

func (s *gibbs) Run(ctx *pipeline.Context) error {
	forms, err := s.read(ctx)
	if err != nil {
		return err
	}
	states := s.grid(forms)
	endCurves(forms)
	var accounts []FormRow
	var common warning.List
	for _, f := range forms {
		row := f.account()
		if accounts = append(accounts, row); row.Outcome == lost {
			common = common.With(warning.New(warning.FormMissing, "%s is missing from the ranking: %s", f.name, row.Reason).About(f.name))
		}
	}
	left := slices.DeleteFunc(slices.Clone(forms), func(f *form) bool { return len(f.points) == 0 })
	if len(left) == 0 {
		return fmt.Errorf("no crystal has a free energy: %s", cmp.Or(strings.Join(common.Texts(), "; "), "none was sampled"))
	}
	common = common.With(s.unclaimed)
	if s.own != nil {
		more, err := s.adopt(ctx, left)
		if err != nil {
			return err
		}
		common = common.With(more)
	}
	stream.Announce(ctx, stream.SystemHeader{}, common.Texts())
	header := SurfaceHeader{OwnEnergies: s.own != nil}
	header.Warnings, header.Tags = common.Split()
	var rows []SurfaceRow
	var checks []CheckRow
	for i, f := range left {
		own, err := s.surface(ctx, f, states, &checks)
		if err != nil {
			return err
		}
		account := &accounts[slices.Index(forms, f)]
		for _, row := range own {
			row.Crystal = i
			warning.Append(&row.Warnings, &row.Tags, common)
			warning.Append(&account.Warnings, &account.Tags, warning.Join(row.Warnings, row.Tags))
			rows = append(rows, row)
		}
		header.Crystals = append(header.Crystals, f.points[0].header)
	}
	return errors.Join(s.Forms.Write(pipeline.NoHeader{}, accounts...), s.Checks.Write(pipeline.NoHeader{}, checks...), s.Surfaces.Write(header, rows...))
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

// surface returns a crystal's rows at those of the states that its samples surround, and adds its checks.
func (s *gibbs) surface(ctx *pipeline.Context, f *form, states []phase.State, checks *[]CheckRow) (rows []SurfaceRow, err error) {
	var samples []phase.Sample
	for _, p := range f.points {
		samples = append(samples, p.Sample)
	}
	surface := phase.NewSurface(samples, vibrations(f.points[0].header.System))
	for _, state := range states {
		g, volume, sources := surface.At(state)
		if sources == nil {
			continue
		}
		row := SurfaceRow{Structure: f.name, Temperature: state.Temperature, Pressure: state.Pressure, Gibbs: g.Value, GibbsError: g.Error, Volume: volume}
		for _, source := range sources {
			warning.Append(&row.Warnings, &row.Tags, f.at(source).warnings)
		}
		if err := s.complete(&row, f); err != nil {
			return nil, err
		}
		rows = append(rows, row)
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
		row := rows[slices.IndexFunc(rows, func(r SurfaceRow) bool { return r.Temperature == c.Temperature && r.Pressure == c.Pressure })]
		*checks = append(*checks, CheckRow{f.name, c.Temperature, c.Pressure, string(c.Along), c.Miss.Value, c.Miss.Error, c.Passes(s.Error), row.Warnings, row.Tags})
	}
	total := func(r SurfaceRow) float64 { return math.Hypot(r.GibbsError, r.SizeError) }
	if worst := slices.MaxFunc(rows, func(a, b SurfaceRow) int { return cmp.Compare(total(a), total(b)) }); total(worst) > s.Error {
		remedy := "sample longer, or at more states"
		if worst.SizeError > worst.GibbsError {
			remedy = "take more molecules"
		}
		warn(func(r SurfaceRow) bool { return total(r) > s.Error }, warning.ErrorNotReached, "the error of G of %s reaches %.2g kJ/mol, where %g was asked for; %s", f.name, total(worst), s.Error, remedy)
	}
	return rows, nil
}

// vibrations counts those of a periodic cell, per molecule.
func vibrations(system physics.System) float64 {
	table, count := system.Table(), -3
	for i := range table.Of {
		if shape := table.Shape(i); shape.Flexible() {
			count += 3 * len(shape.Sites)
		} else {
			count += 3 + shape.Angles()
		}
	}
	return float64(count) / float64(len(table.Of))
}

func describe(s phase.State) string { return fmt.Sprintf("%g K and %g bar", s.Temperature, s.Pressure) }
