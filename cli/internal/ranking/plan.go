// Package ranking plans the pipeline of the command rank: it looks at the structures, and chooses all that the user did not.
package ranking

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/energies"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/phase"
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
	// Error is in kJ/mol.
	Error           float64
	LatticeEnergies string
	// Cluster says that nodes run side by side, so that the screen is worth dealing out.
	Cluster bool
}

// Plan is a request with all choices made. Before [Plan.Choose] it is sound, but only good for making the force field.
type Plan struct {
	Request
	Forms  []*form
	Screen bool
	// GAFF says that the model has gaff2, and Except lists the molecules that it leaves to other models.
	GAFF   bool
	Except map[string]int
	// Why gives the reason for rigid or flexible molecules.
	Why    string
	Cutoff float64
	// Molecules is the least that a supercell should have.
	Molecules                         int
	Temperatures, Pressures           []float64 // sampled
	ShownTemperatures, ShownPressures []float64
	// Timestep is in fs. It, Stride, Frames and Strain are for the cell, and Reduced and SizeError are errors of βA/N.
	Timestep, Strain, Reduced, SizeError float64
	Stride, Frames                       int
}

// The error is shared evenly, in quadrature, by the statistics and the size of the two crystals in a difference.
const share = 0.5

// New reads the structures and the models, and chooses the states.
func New(r Request) (*Plan, error) {
	p := &Plan{Request: r, Temperatures: r.Temperature.temperatures(), Pressures: r.Pressure.pressures(), Cutoff: 1, Molecules: 32, Timestep: 2, Stride: 25}
	p.ShownTemperatures, p.ShownPressures = r.Temperature.shown(p.Temperatures), r.Pressure.shown(p.Pressures)
	p.Reduced = twoDigits(share * r.Error / (physics.Boltzmann * r.Temperature.High))
	p.SizeError = twoDigits(p.Reduced / 3)
	// G is stationary in the cell, so what a strain costs falls with its square, and so with the number of frames.
	p.Strain, p.Frames = twoDigits(0.0015*math.Sqrt(min(r.Error, 0.2)/0.05)), 320*int(min(64, math.Ceil(0.05/r.Error)))
	if err := p.read(); err != nil {
		return nil, Refusal{err}
	}
	if err := p.checkEnergies(); err != nil {
		return nil, Refusal{err}
	}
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

// checkEnergies finds a missing structure before any work, where it is known which will be sampled.
func (p *Plan) checkEnergies() error {
	if p.LatticeEnergies == "" {
		return nil
	}
	table, err := energies.Read(p.LatticeEnergies)
	for _, f := range p.Forms {
		if err == nil && !p.Screen {
			_, err = table.Of(f.Name)
		}
	}
	return err
}

// Choose builds the crystals, and makes the choices that depend on the molecules. With gaff2 it needs a folder in which [FieldNode] is done.
func (p *Plan) Choose(folder *pipeline.Folder) error {
	builder, err := p.open(folder)
	if err != nil {
		return err
	}
	conformers, err := p.compare()
	if err != nil {
		return err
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
	case p.Recipe.Flexible || p.Rigid && floppy == "":
		p.Why = "as asked"
	case floppy == "":
		p.Why = "since no bond can rotate, and the crystals share one conformer"
	case p.Rigid || p.Recipe.Geometry == "file":
		p.Why = "as asked, although " + floppy
	default:
		p.Recipe.Flexible, p.Why = true, "since "+floppy
		if _, err := p.open(folder); err != nil {
			return err
		}
	}
	p.Cutoff, p.Timestep = 0, 8
	for _, f := range p.Forms {
		p.Cutoff = max(p.Cutoff, f.built.Unit.SoundCutoff())
		p.Timestep = min(p.Timestep, math.Round(2000*dynamics.LongestTimestep(f.built.Unit.Table()))/2)
	}
	if p.Recipe.Cutoff != nil {
		p.Cutoff = *p.Recipe.Cutoff
	}
	p.Timestep = max(p.Timestep, 0.5)
	p.Stride = max(10, int(50/p.Timestep))
	return p.chooseSizes()
}

func (p *Plan) open(folder *pipeline.Folder) (*stages.Builder, error) {
	recipe := p.Recipe
	if slices.Contains(p.Files, crystal.DisorderedIce) { // one cell is too small to rearrange
		recipe.Molecules = &p.Molecules
	}
	builder, err := recipe.Open(true)
	if err == nil && p.GAFF {
		err = builder.UseGAFF(folder, FieldNode)
	}
	if err != nil {
		return nil, err
	}
	return builder, p.build(builder)
}

// chooseSizes takes the fewest molecules that keep the size's share of the error. Small molecules cost little, and get more.
func (p *Plan) chooseSizes() error {
	const fewest, fewestAtoms, most = 32, 280, 4000
	table, atoms := p.Forms[0].built.Unit.Table(), 0.0
	for i := range table.Of {
		atoms += float64(len(table.Shape(i).Atoms())) / float64(len(table.Of))
	}
	need := phase.Remainder * physics.Boltzmann * p.Temperature.High / (share * p.Error)
	if need > most {
		return Refusal{fmt.Errorf("--error %g needs %.0f molecules in each supercell; ask for %.1g or more", p.Error, need, 1.5*p.Error*need/most)}
	}
	p.Molecules = 8 * int(math.Ceil(max(fewest, fewestAtoms/atoms, need)/8))
	for _, f := range p.Forms {
		for f.Ask = p.Molecules; !p.Screen; f.Ask += f.Ask / 8 {
			whole, err := f.built.Unit.Roundest(f.Ask)
			if err != nil {
				return Refusal{fmt.Errorf("%s: %w", f.File, err)}
			}
			if f.Molecules = len(whole.Sites); float64(f.Molecules) >= max(need, 0.75*float64(p.Molecules)) {
				break
			}
		}
	}
	return nil
}

// Choices returns the lines that tell the user what was chosen.
func (p *Plan) Choices() [][]string {
	kind, sizes := "rigid", fmt.Sprintf("about %d molecules", p.Molecules)
	if p.Recipe.Flexible {
		kind = "flexible"
	}
	crystals := fmt.Sprintf("screened first; the best %d within %d kJ/mol of the lowest harmonic G are sampled", shortlisted, window)
	if !p.Screen {
		var names, counts []string
		for _, f := range p.Forms {
			names, counts = append(names, f.Name), append(counts, fmt.Sprint(f.Molecules))
		}
		crystals, sizes = strings.Join(names, ", "), strings.Join(counts, ", ")+" molecules"
	}
	return [][]string{
		{"crystals", crystals},
		{"molecules", kind + ", " + p.Why},
		{"cutoff", fmt.Sprintf("%g nm", p.Cutoff)},
		{"supercells", sizes + ", as round as the symmetry allows"},
		{"states", fmt.Sprintf("%s K at %s bar", numbers(p.Temperatures), numbers(p.Pressures))},
		{"cells", fmt.Sprintf("relaxed at each state, in rounds of %d frames with steps of %g fs", p.Frames, p.Timestep)},
		{"sampling", fmt.Sprintf("until each G is known to %.2g kJ/mol; with the size, a difference is then known to about %g", share*p.Error, p.Error)},
	}
}
