// Package ranking plans the pipeline of the command rank: it looks at the structures, and chooses all that the user did not.
package ranking

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/energies"
	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// FieldNode is the node that makes the force field, if the model is gaff2.
const FieldNode = "gaff2"

// Request is what the user asked for.
type Request struct {
	Files []string
	// Recipe has a Cutoff only if one was given.
	Recipe                stages.Recipe
	Rigid                 bool
	Temperature, Pressure Range
	// Humidity is in per cent, and nil unless it was asked for.
	Humidity *Range
	// Error is in kJ/mol.
	Error           float64
	LatticeEnergies string
	Calculation
	// Level is where to stop: static, harmonic or full.
	Level string
	// Folder is the run folder. What has been sampled there is kept.
	Folder string
	// Cluster says that nodes run side by side, so that the screen is worth dealing out.
	Cluster bool
}

// Plan is a request with all choices made. Before [Plan.Choose] it is valid, but only good for making the force field.
type Plan struct {
	Request
	Forms  []*form
	Screen bool
	// Equations are those of the reactions that join the compositions, and Hydrates says whether one takes up water.
	Equations []string
	Hydrates  bool
	// LeftOut holds the reason for each structure that cannot be ranked with the others.
	LeftOut map[string]string
	// GAFF says that the model has gaff2, and Except lists the molecules that it leaves to other models.
	GAFF   bool
	Except map[string]int
	// FirstFiles, as the pipeline names them, have set the charges of the folder's force field. LaterFiles are the others.
	FirstFiles, LaterFiles []string
	// Why gives the reason for rigid or flexible molecules.
	Why    string
	Cutoff float64
	// Molecules is the least that a supercell should have.
	Molecules                         int
	Temperatures, Pressures           []float64 // sampled
	ShownTemperatures, ShownPressures []float64
	// Reduced and SizeError are errors of βA/N. Errors takes the place of Reduced if that differs between the temperatures.
	Reduced, SizeError float64
	Errors             []stateError
	// These are the further keys of three nodes, each after a comma.
	StaticKeys, CellKeys, AbsoluteKeys string

	readable    []*form
	unread      map[string]string
	recalled    []*earlier // the best first
	sampledText []byte     // of the folder's pipeline, if free energies were sampled under it
	notes       [][]string // about what is kept
}

// The error is shared evenly, in quadrature, by the statistics and the size of the two crystals in a difference.
const share = 0.5

// New reads the structures and the models, and chooses the states.
func New(r Request) (*Plan, error) {
	p := &Plan{
		Request: r, Temperatures: r.Temperature.sampled(Range.heatings), Pressures: r.Pressure.sampled(Range.squeezings),
		Cutoff: 1, Molecules: 32, StaticKeys: ", temperatures: []", unread: map[string]string{},
	}
	p.ShownTemperatures, p.ShownPressures = p.Temperatures, p.Pressures
	p.Reduced = twoDigits(share * r.samplingError() / (physics.Boltzmann * r.Temperature.High))
	p.SizeError = twoDigits(p.Reduced / 3)
	if err := p.read(); err != nil {
		return nil, Refusal{err}
	}
	if err := p.checkEnergies(nil); err != nil {
		return nil, Refusal{err}
	}
	p.recall()
	p.keepCharges()
	p.readable = p.Forms
	for _, f := range p.Forms {
		f.Ask = p.Molecules
	}
	builder, err := r.Recipe.Open(true)
	if err != nil {
		return nil, err
	}
	p.Except = builder.BesideGAFF()
	if p.GAFF = p.Except != nil; p.GAFF && slices.ContainsFunc(p.Files, builtin) {
		return nil, pipeline.Invalid("model", "gaff2 has nothing to make for a built-in ice; name a water model")
	}
	return p, nil
}

func twoDigits(x float64) float64 { return onStep(x, math.Pow(10, math.Floor(math.Log10(x))-1)) }

// checkEnergies finds a bad file, or one that lacks any of the structures, before any work.
func (p *Plan) checkEnergies(forms []*form) error {
	if p.LatticeEnergies == "" {
		return nil
	}
	table, err := energies.Read(p.LatticeEnergies)
	for _, f := range forms {
		if err == nil && !p.Screen {
			_, err = table.Of(f.Name)
		}
	}
	return err
}

// Choose builds the crystals, and makes the choices that depend on the molecules. With gaff2 it needs a folder in which [FieldNode] is done.
func (p *Plan) Choose(folder *pipeline.Folder) error {
	builder, conformers, err := p.open(folder)
	if err != nil {
		return err
	}
	if err := p.checkHumidity(); err != nil {
		return Refusal{err}
	}
	var floppy string
	if conformers && p.Recipe.Geometry != "file" {
		floppy = "the crystals hold different conformers"
	}
	for _, f := range slices.Backward(p.Forms) {
		if why := builder.WhyFlexible(f.built); why != "" {
			floppy = why
		}
	}
	switch {
	case (p.Fits() || p.learnedModel()) && p.Rigid:
		return Refusal{errors.New("a learned potential moves every atom, so --rigid cannot go with it")}
	case p.learnedModel() && (p.StartsFromFiles() || p.LatticeEnergies != ""):
		return Refusal{errors.New("the model is a learned potential, which stands for its calculator; for another energy, give the force field as the model")}
	case p.learnedModel() || p.Fits() && p.calculatorSettings().GivenFlexible:
		p.Recipe.Flexible, p.Why = true, "since a learned potential moves every atom"
		if _, _, err := p.open(folder); err != nil {
			return err
		}
	case p.Recipe.Flexible || p.Rigid && floppy == "":
		p.Why = "as asked"
	case floppy == "":
		p.Why = "since no bond can rotate, and the crystals share one conformer"
	case p.Rigid || p.Recipe.Geometry == "file":
		p.Why = "as asked, although " + floppy
	default:
		p.Recipe.Flexible, p.Why = true, "since "+floppy
		if _, _, err := p.open(folder); err != nil {
			return err
		}
	}
	p.Cutoff = 0
	for _, f := range p.Forms {
		p.Cutoff = max(p.Cutoff, f.built.Unit.SoundCutoff())
	}
	if p.Recipe.Cutoff != nil {
		p.Cutoff = *p.Recipe.Cutoff
	} else if p.learnedModel() {
		p.Cutoff = p.Forms[0].built.System.Interactions.Cutoff
	}
	p.chooseSampling()
	if err := cmp.Or(p.checkEnergies(p.Forms), p.checkCalls(), p.chooseSizes()); err != nil {
		return Refusal{err}
	}
	if i := slices.IndexFunc(p.recalled, func(e *earlier) bool { return e.shares(p) && e.sameModel(p) }); i >= 0 && p.keepSizes(p.recalled[i]) {
		p.keep(p.recalled[i])
	} else if i < 0 && slices.ContainsFunc(p.recalled, func(e *earlier) bool { return e.shares(p) }) {
		p.notes = append(p.notes, []string{"not kept", "what this folder has sampled, since the model, its flexibility or the cutoff differs"})
	}
	p.ShownTemperatures, p.ShownPressures = p.Temperature.shown(p.Temperatures), p.Pressure.shown(p.Pressures)
	return nil
}

func (p *Plan) learnedModel() bool {
	return slices.ContainsFunc(p.Forms, func(f *form) bool {
		return f.built.System.Molecules() > 0 && !f.built.System.Interactions.Learned.IsZero()
	})
}

// CorrectsCutoff reports whether G gets what lies beyond the cutoff. A learned potential was fitted with its own.
func (p *Plan) CorrectsCutoff() bool { return p.Recipe.Cutoff == nil && !p.Fits() && !p.learnedModel() }

// samplingError is what the statistics and the size may leave in a difference. With a learned potential, most of the error is the model's.
func (r Request) samplingError() float64 {
	if r.Fits() {
		return r.Error * math.Sqrt(1-2*modelShare*modelShare)
	}
	return r.Error
}

// chooseSampling sets the keys of the cell and of the free energy.
func (p *Plan) chooseSampling() {
	timestep := 8.0 // fs
	for _, f := range p.Forms {
		system := f.built.Unit.System(f.built.System.Interactions)
		if flexible, err := calculator.Flexible(system); err == nil && p.Fits() {
			system = flexible
		}
		timestep = min(timestep, math.Round(2000*dynamics.LongestTimestep(system.Table()))/2)
	}
	timestep = max(timestep, 0.5)
	// G is stationary in the cell, so what a strain costs falls with its square, and so with the number of frames.
	strain, frames := twoDigits(0.0015*math.Sqrt(min(p.Error, 0.2)/0.05)), 320*int(min(64, math.Ceil(0.05/p.Error)))
	p.CellKeys = fmt.Sprintf(", barostat: true, timestep: %g, stride: %d, frames: %d, tolerance: %g", timestep, max(10, int(50/timestep)), frames, strain)
	p.AbsoluteKeys = ", start: quick"
}

func (p *Plan) open(folder *pipeline.Folder) (_ *stages.Builder, conformers bool, _ error) {
	recipe := p.Recipe
	if slices.Contains(p.Files, crystal.DisorderedIce) { // one cell is too small to rearrange
		recipe.Molecules = &p.Molecules
	}
	builder, err := recipe.Open(true)
	if err == nil && p.GAFF {
		err = builder.UseGAFF(folder, FieldNode)
	}
	if err != nil {
		return nil, false, err
	}
	conformers, err = p.build(builder)
	return builder, conformers, err
}

// Choices returns the lines that tell the user what was chosen.
func (p *Plan) Choices() [][]string {
	kind, sizes := "rigid, "+p.Why, fmt.Sprintf("about %d molecules", p.Molecules)
	if p.Recipe.Flexible {
		kind = "flexible, " + p.Why
	} else if p.Fits() {
		kind = "rigid in the model, and flexible in the learned potential"
	}
	most, within := p.shortlist()
	crystals := fmt.Sprintf("screened first; the best %d within %d kJ/mol of the lowest harmonic G are ranked", most, within)
	if !p.Screen {
		var names, counts []string
		for _, f := range p.Forms {
			names, counts = append(names, f.Name), append(counts, fmt.Sprint(f.Molecules))
		}
		crystals, sizes = strings.Join(names, ", "), strings.Join(counts, ", ")+" molecules"
	}
	lines := [][]string{{"crystals", crystals}}
	for _, name := range slices.Sorted(maps.Keys(p.LeftOut)) {
		lines = append(lines, []string{"left out", name + ": " + p.LeftOut[name]})
	}
	for _, equation := range p.Equations {
		lines = append(lines, []string{"reaction", equation})
	}
	cutoff := fmt.Sprintf("%g nm", p.Cutoff)
	if p.CorrectsCutoff() {
		cutoff += ", with a correction for what lies beyond"
	}
	lines = append(lines, []string{"molecules", kind}, []string{"cutoff", cutoff}, []string{"supercells", sizes + ", as round as the symmetry allows"})
	if lines = append(lines, p.calculatorChoices()...); p.Level != verdict.Full {
		return append(lines, []string{"states", fmt.Sprintf("relaxed at 0 K and %s bar", numbers(p.Pressures))},
			[]string{"level", p.Level + "; the same command with a higher --level goes on from here"})
	}
	return slices.Concat(lines, [][]string{
		{"states", fmt.Sprintf("%s K at %s bar, each in its own cell", numbers(p.Temperatures), numbers(p.Pressures))},
		{"sampling", fmt.Sprintf("until each G is known to %.2g kJ/mol; with the size, a difference is then known to about %g", share*p.samplingError(), p.Error)},
	}, p.notes)
}
