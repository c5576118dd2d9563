package learned

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// A round labels so many frames in each of so many cells of a form.
const (
	cellsPerRound, framesPerCell = 2, 4
	// RoundCalls is what a round costs each form.
	RoundCalls = cellsPerRound * framesPerCell
	// FewestRounds come before the learning may end of itself.
	FewestRounds = 5
)

// Start is a form as the calculator has relaxed it under one pressure.
type Start struct {
	// System is its primitive cell, with flexible molecules and the plain force field.
	System physics.System
	// Pressure is in bar.
	Pressure float64
	// Path holds the calls of the relaxation, and Calls counts all that the form has cost so far.
	Path  []Labelled
	Calls int
}

// Options say what a potential is learned for.
type Options struct {
	// Temperatures are the least and the most, in K.
	Temperatures [2]float64
	// Error, in kJ/mol, is what the model may add to the error of one form's G, given so many UnseenFrames at a state.
	Error        float64
	UnseenFrames int
	// MaxCalls bounds those for one form, with its relaxations.
	MaxCalls int
	// Atoms bounds those of a call, unless two primitive cells have more.
	Atoms int
	Seed  uint64
	// Name is the calculator's, and Calculator returns it for calls on behalf of a form.
	Name       string
	Calculator func(form string) calculator.Calculator
	// Parallel runs a body for each i below n. No result depends on how.
	Parallel func(n int, body func(worker, i int))
}

// Batch is the frames that one cell gave.
type Batch struct {
	Start     int          `json:"start"`
	Matrix    [3][3]int    `json:"matrix"`
	Cell      geom.Cell    `json:"cell"`
	Positions [][]geom.Vec `json:"positions"`
	// Left counts the replicas, of 16, that left what had been fitted.
	Left int `json:"left"`
}

// Round is what one round found of one form, from frames that had not yet been fitted. Energies are in kJ/mol.
type Round struct {
	Number int    `json:"number"`
	Form   string `json:"form"`
	// Calls counts the form's so far, and Left its replicas that left what had been fitted.
	Calls int `json:"calls"`
	Left  int `json:"left"`
	// Sigma and Miss are as in [terms.Origin], and Force is the root mean square miss of a force's component, in kJ/mol/nm.
	Sigma float64 `json:"sigma"`
	Miss  float64 `json:"miss"`
	Force float64 `json:"force"`
	// Error is what the model would add to the error of G, by this round and the last.
	Error float64 `json:"error"`
}

// State is all that a learner needs to go on, given the calculator's answers.
type State struct {
	// Batches holds those of each round. The last may not be labelled yet.
	Batches [][]Batch `json:"batches"`
	Rounds  []Round   `json:"rounds"`
}

// Learner fits a potential to a calculator in rounds: it samples small strained cells, labels the frames that teach most, and fits again.
type Learner struct {
	State
	Options
	starts   []Start
	forms    []string
	shapes   [][][3][3]int // of each start
	fit      *fit
	handle   terms.Handle
	labelled int // rounds
}

// NewLearner takes in the relaxations, any frames that are labelled already, and the finished rounds of an earlier state.
func NewLearner(ctx context.Context, starts []Start, given []Labelled, o Options, earlier State) (*Learner, error) {
	if len(starts) == 0 {
		return nil, errors.New("there is no crystal to learn from")
	}
	l := &Learner{State: earlier, Options: o, starts: starts}
	var tables []molecule.Table
	var known []Labelled
	for _, s := range starts {
		_, others := shapes(s.System, o.Atoms)
		if tables, l.shapes, known = append(tables, s.System.Table()), append(l.shapes, others), append(known, s.Path...); !slices.Contains(l.forms, s.System.Name) {
			l.forms = append(l.forms, s.System.Name)
		}
	}
	var err error
	if l.fit, err = newFit(terms.NewForm(tables...), known); err != nil {
		return nil, err
	}
	if err := l.fit.checkZero(given); err != nil {
		return nil, err
	}
	for _, frame := range slices.Concat(known, given) {
		if _, err := l.fit.add(frame); cmp.Or(err, ctx.Err()) != nil {
			return nil, fmt.Errorf("fitting a structure of %s: %w", frame.System.Name, cmp.Or(err, ctx.Err()))
		}
	}
	for len(l.Rounds) > 0 && l.labelled < l.Rounds[len(l.Rounds)-1].Number {
		if _, err := l.takeIn(ctx); err != nil {
			return nil, err
		}
	}
	if l.labelled == 0 && given == nil { // minima alone say nothing of heat, so the force field draws the first frames
		return l, nil
	}
	return l, l.refit(ctx)
}

func (l *Learner) refit(ctx context.Context) (err error) {
	if err = l.fit.solve(ctx); err == nil {
		l.handle, err = terms.NewHandle(l.fit.potential)
	}
	return err
}

// history returns a form's rounds, and the calls that it has cost.
func (l *Learner) history(form string) (rounds []Round, calls int) {
	for _, s := range l.starts {
		if s.System.Name == form {
			calls += s.Calls
		}
	}
	for _, r := range l.Rounds {
		if r.Form == form {
			rounds, calls = append(rounds, r), r.Calls
		}
	}
	return rounds, calls
}

// learnt reports whether a form needs no more rounds.
func (l *Learner) learnt(form string) bool {
	rounds, _ := l.history(form)
	n := len(rounds)
	return n >= FewestRounds && rounds[n-1].Error <= l.Error && rounds[n-1].Left+rounds[n-2].Left <= 2
}

// wanting returns the forms that are not learnt, and can afford another round.
func (l *Learner) wanting() []string {
	return slices.DeleteFunc(slices.Clone(l.forms), func(form string) bool {
		_, calls := l.history(form)
		return l.learnt(form) || calls+RoundCalls > l.MaxCalls
	})
}

// Progress returns the calls that the rounds have made, and the most that they may come to.
func (l *Learner) Progress() (done, most int) {
	for _, form := range l.wanting() {
		_, calls := l.history(form)
		most += (l.MaxCalls - calls) / RoundCalls * RoundCalls
	}
	return len(l.Rounds) * RoundCalls, most + len(l.Rounds)*RoundCalls
}

// label returns the frames of a system with the calculator's answers. The reference is the same cell before any strain.
func label(ctx context.Context, c calculator.Calculator, reference, system physics.System, positions [][]geom.Vec) (frames []Labelled, _ error) {
	layout := atoms.LayoutOf(system.Table())
	var structures []calculator.Structure
	for _, at := range positions {
		structures = append(structures, calculator.Structure{Elements: layout.Elements, Positions: at, Cell: system.Cell})
	}
	results, err := c.Calculate(ctx, calculator.Structure{Elements: layout.Elements, Positions: layout.Positions(reference.Lattice()), Cell: reference.Cell}, structures)
	for k := 0; err == nil && k < len(results); k++ {
		frames, err = append(frames, Labelled{system, positions[k], results[k]}), results[k].Validate(len(layout.Elements))
	}
	return frames, err
}

// takeIn labels the next round's batches and adds them to the fit. It returns what each form's frames showed.
func (l *Learner) takeIn(ctx context.Context) (found map[string]Round, _ error) {
	found, batches := map[string]Round{}, l.Batches[l.labelled]
	answers, failures := make([][]Labelled, len(batches)), make([]error, len(batches))
	var failed atomic.Bool
	l.Parallel(len(batches), func(_, k int) {
		if b := batches[k]; !failed.Load() {
			reference := supercell(l.starts[b.Start].System, b.Matrix)
			if answers[k], failures[k] = label(ctx, l.Calculator(reference.Name), reference, inCell(reference, b.Cell), b.Positions); failures[k] != nil {
				failures[k] = fmt.Errorf("labelling frames of %s: %w", reference.Name, failures[k])
				failed.Store(true)
			}
		}
	})
	if err := cmp.Or(failures...); err != nil {
		return nil, err
	}
	for k, frames := range answers {
		var err error
		name := frames[0].System.Name
		r, n := found[name], float64(frames[0].System.Molecules())
		for f := 0; err == nil && f < len(frames); f++ {
			var m miss
			m, err = l.fit.add(frames[f])
			r.Sigma, r.Miss, r.Force = r.Sigma+m.energy*m.energy/n/RoundCalls, r.Miss+m.energy*m.energy/n/n/RoundCalls, r.Force+m.force*m.force/RoundCalls
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, fmt.Errorf("fitting frames of %s: %w", name, err)
		}
		r.Left += batches[k].Left
		found[name] = r
	}
	l.labelled++
	return found, nil
}

// Label has the calculator answer the chosen frames, and fits again. It returns the round of each form that had one.
func (l *Learner) Label(ctx context.Context) (rounds []Round, _ error) {
	found, err := l.takeIn(ctx)
	if err != nil {
		return nil, err
	}
	for _, form := range l.forms {
		r, sampled := found[form]
		if !sampled {
			continue
		}
		before, calls := l.history(form)
		r.Number, r.Form, r.Calls, r.Sigma, r.Miss, r.Force = l.labelled, form, calls+RoundCalls, math.Sqrt(r.Sigma), math.Sqrt(r.Miss), math.Sqrt(r.Force)
		sigma, _ := recent(append(before, r))
		r.Error = expectedError(sigma, l.Temperatures[1], l.Unseen(form).Molecules(), l.UnseenFrames)
		rounds = append(rounds, r)
	}
	l.Rounds = append(l.Rounds, rounds...)
	return rounds, l.refit(ctx)
}

// recent pools a form's last two rounds.
func recent(rounds []Round) (sigma, miss float64) {
	rounds = rounds[max(0, len(rounds)-2):]
	for _, r := range rounds {
		sigma, miss = sigma+r.Sigma*r.Sigma/float64(len(rounds)), miss+r.Miss*r.Miss/float64(len(rounds))
	}
	return math.Sqrt(sigma), math.Sqrt(miss)
}

// Unseen returns a form in the supercell that no round has used.
func (l *Learner) Unseen(form string) physics.System {
	primitive := l.starts[slices.IndexFunc(l.starts, func(s Start) bool { return s.System.Name == form })].System
	matrix, _ := shapes(primitive, l.Atoms)
	return supercell(primitive, matrix)
}

// Outcome is what the learning leaves of one form.
type Outcome struct {
	Form  string
	Calls int
	// Sigma is that of its last two rounds.
	Sigma    float64
	Warnings warning.List
}

// Result returns the potential, once [Learner.Choose] has returned false.
func (l *Learner) Result() (_ Potential, outcomes []Outcome, _ error) {
	origin := &l.fit.potential.Origin
	origin.Calculator, origin.Temperatures, origin.Pressures = l.Name, l.Temperatures, [2]float64{math.Inf(1), math.Inf(-1)}
	var systems []physics.System
	for _, s := range l.starts {
		origin.Pressures, systems = [2]float64{min(origin.Pressures[0], s.Pressure), max(origin.Pressures[1], s.Pressure)}, append(systems, s.System)
	}
	for _, form := range l.forms {
		rounds, calls := l.history(form)
		if len(rounds) < 2 {
			return Potential{}, nil, fmt.Errorf("%d calls are too few to learn %s, whose relaxation took %d; a round takes %d", l.MaxCalls, form, calls-len(rounds)*RoundCalls, RoundCalls)
		}
		sigma, miss := recent(rounds)
		o := Outcome{Form: form, Calls: calls, Sigma: sigma}
		if origin.Sigma, origin.Miss = max(origin.Sigma, sigma), max(origin.Miss, miss); !l.learnt(form) {
			o.Warnings = warning.New(warning.CallLimit, "the learning of %s ended at its limit, after %d calls; the model's error says what was reached", form, calls).About(form)
		}
		outcomes = append(outcomes, o)
	}
	p, err := l.fit.result(systems)
	for _, s := range l.starts {
		p.Packings = append(p.Packings, packingOf(s.Path[0].placed()), packingOf(s.System))
	}
	return p, outcomes, err
}
