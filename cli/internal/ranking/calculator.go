package ranking

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/harmonic"
	"github.com/rigidflow/rigidflow/physics/learned"
	"github.com/rigidflow/rigidflow/stages"
)

// CalculatorError is the error in kJ/mol that is asked for with a calculator, unless the user says otherwise.
const CalculatorError = 0.5

// Calculation is what the user asked of a calculator. Without one it is zero.
type Calculation struct {
	// Calculator is a built-in one, or a path.
	Calculator, Correction string
	// MaxCalls is for one form, and CallTimeout in seconds. Zero leaves each to the stages.
	MaxCalls    int
	CallTimeout float64
	// LabelledFrames is a file to fit a potential to, and CallAtoms bounds the cells that one is learned in.
	LabelledFrames string
	CallAtoms      int
}

// LearnedCalls is the most for one form with the correction learned, unless the user says otherwise.
const LearnedCalls = 250

// Fits reports whether the pipeline makes a learned potential, by learning or from frames.
func (c Calculation) Fits() bool { return c.Correction == verdict.Learned || c.LabelledFrames != "" }

// StartsFromFiles reports whether it needs each structure as its file has it.
func (c Calculation) StartsFromFiles() bool { return c.Calculator != "" || c.Fits() }

// A general force field misses the gap between two polymorphs by 5 kJ/mol on average, and by three times that now and then.
const calculatorWindow, calculatorShortlisted = 15, 20

// displacementParts is how many jobs share a form's displacements on a cluster.
const displacementParts = 8

// calculatorSettings fills in the template.
type calculatorSettings struct {
	// Tolerance is in kJ/mol, and PressureCalls bounds the calls for one form at one pressure.
	Tolerance         float64
	PressureCalls     int
	DisplacementParts int
	// GivenFlexible says that the model has terms within molecules.
	GivenFlexible bool
	Vibrations    bool
	// Of a form's calls, LearningCalls are for relaxing and learning, and the rest for the unseen frames of so many States.
	LearningCalls, UnseenFrames, States int
	// ModelError is what a learned potential may add to the error of one form.
	ModelError float64
}

// modelShare is that error over the one asked for. It leaves the rest, in quadrature, to the statistics and the size.
const modelShare = 0.62

func (p *Plan) calculatorSettings() calculatorSettings {
	// The static energy is stationary in the geometry, and the vibrations are not.
	s := calculatorSettings{Tolerance: 0.002, DisplacementParts: 1, Vibrations: p.Correction == verdict.Harmonic}
	if s.Vibrations {
		s.Tolerance = 0.0001
	}
	if p.MaxCalls > 0 {
		s.PressureCalls = max(1, p.MaxCalls/len(p.Pressures))
	}
	if p.Correction == verdict.Learned {
		// The potential finds the minimum itself, so the relaxation only has to come near.
		s.Tolerance, s.States, s.ModelError = 0.05, len(p.Temperatures)*len(p.Pressures), twoDigits(modelShare*p.Error)
		s.UnseenFrames = max(learned.FewestUnseen, p.MaxCalls*36/100/s.States)
		s.LearningCalls = p.MaxCalls - s.UnseenFrames*s.States
		s.PressureCalls = max(1, (s.LearningCalls-2*learned.RoundCalls)/len(p.Pressures))
	}
	if p.Cluster {
		s.DisplacementParts = displacementParts
	}
	recipe := p.Recipe
	recipe.Flexible = true
	_, err := recipe.Open(true)
	s.GivenFlexible = err == nil
	return s
}

// checkCalls refuses a limit that leaves a form no calls to relax with.
func (p *Plan) checkCalls() error {
	s := p.calculatorSettings()
	if least := (calculator.CheckCalls+3)*len(p.Pressures) + 2*learned.RoundCalls; p.Correction == verdict.Learned && s.LearningCalls < least {
		return fmt.Errorf("--max-calls %d is too few to learn a potential and to test it at %d states, which takes at least %d, and as a rule over 100",
			p.MaxCalls, s.States, max(least+learned.FewestUnseen*s.States, least*100/64+1))
	}
	for _, f := range p.Forms {
		if p.MaxCalls == 0 {
			break
		}
		displacements := 0
		if d, err := harmonic.NewDisplacements(f.built.Unit.System(f.built.System.Interactions), 0); err == nil && s.Vibrations {
			displacements = d.Len()
		}
		if least := (calculator.CheckCalls + displacements + 3) * len(p.Pressures); p.MaxCalls < least {
			return fmt.Errorf("--max-calls %d is too few for %s, which needs at least %d, and about %d to finish", p.MaxCalls, f.Name, least,
				calculator.CheckCalls+(displacements+calculator.ExpectedCalls(s.Tolerance))*len(p.Pressures))
		}
	}
	return nil
}

func (p *Plan) calculatorChoices() [][]string {
	if p.Calculator == "" && p.Fits() {
		return [][]string{{"potential", "fitted to " + filepath.Base(p.LabelledFrames)}}
	} else if p.Calculator == "" {
		return nil
	}
	what := map[string]string{verdict.Static: "E + PV at 0 K", verdict.Harmonic: "the harmonic G", verdict.Learned: fmt.Sprintf("all of G, in at most %d calls for a form", p.MaxCalls)}[p.Correction]
	return [][]string{{"calculator", fmt.Sprintf("%s, for %s (correction %s)", filepath.Base(p.Calculator), what, p.Correction)}}
}

func builtinCalculator(name string) bool { return slices.Contains(stages.CalculatorNames(), name) }

// shortlist returns how many candidates go on at most, all within the window, in kJ/mol, of the best.
func (p *Plan) shortlist() (most, within int) {
	if p.StartsFromFiles() {
		return calculatorShortlisted, calculatorWindow
	}
	return shortlisted, window
}
