package elastic

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
)

const (
	lanes = physics.Lanes
	// usualRounds is the forecast before any round has ended.
	usualRounds = 3
)

// Settings say which cell to find, and how.
type Settings struct {
	Temperature float64 // K
	Pressure    float64 // kJ/mol/nm³
	Timestep    float64 // ps
	// Frames is the number of measurements of the stress behind a round, summed over the replicas. They are Stride steps apart.
	Frames, Stride int
	// Tolerance is the strain that may remain. The search also ends when that is lost in noise, or after so many Rounds.
	Tolerance float64
	Rounds    int
	// Barostat chooses the method; see the package comment.
	Barostat bool
	Seed     uint64
}

// Round is one cell that was measured.
type Round struct {
	Verdict
	Number int // from 1
	// System is the crystal in that cell: with a barostat its mean structure, and otherwise its static minimum.
	System physics.System
	// Last is set if the cell has converged, the crystal is lost or the rounds are used up. The warnings then say which.
	Last     bool
	Warnings warning.List
	// GibbsError is how far off the G of System may be, in kJ/mol per molecule, because a barostat's cell has not converged or the
	// crystal has frozen into one of many arrangements. As a rule it is 0.
	GibbsError float64
}

// FindCell returns the last round of a [Finder].
func FindCell(ctx context.Context, system physics.System, settings Settings) (Round, error) {
	f, err := NewFinder(system, settings)
	for err == nil {
		var round *Round
		if round, err = f.Advance(ctx); round != nil && round.Last {
			return *round, nil
		}
	}
	return Round{}, err
}

// Finder searches for the cell in short stretches, between which it can be stored.
type Finder struct {
	settings Settings
	method   method
	record
	replicas *dynamics.Langevin
	step     int64 // since they started from the lattice
}

// record is what a finder has learnt so far. It is stored as JSON, under these names.
type record struct {
	Round  int
	System physics.System // in which the replicas are
	// Expected is the forecast of the number of rounds.
	Expected int `json:",omitempty"`
	// These belong to the search at fixed cells: Sums holds each replica's mean pressure tensor in this round.
	Search Search
	Sums   []geom.Mat
	Order  observe.Tally
	// Halves belongs to the barostat.
	Halves *halves `json:",omitempty"`
}

// method is how a finder turns measurements of the stress into cells.
type method interface {
	// measure follows each stride of the dynamics.
	measure() error
	// due reports whether the round has all its measurements, or has shown that the crystal is lost.
	due() bool
	// conclude judges the round, and begins the next. With an error it has changed nothing.
	conclude(context.Context) (*Round, error)
	// strides returns how many of them are done, and how many the given number of rounds take.
	strides(rounds int) (done, total int)
}

// NewFinder starts the replicas on the crystal's sites.
func NewFinder(system physics.System, s Settings) (*Finder, error) {
	if system.Field != nil {
		return nil, fmt.Errorf("%s is not a crystal, so it has no cell", system.Name)
	}
	if !(s.Temperature > 0 && s.Timestep > 0) || s.Frames < 1 || s.Stride < 1 || s.Rounds < 1 {
		return nil, errors.New("the temperature, the time step, and the numbers of frames, steps and rounds must be positive")
	}
	f := &Finder{settings: s, record: record{Round: 1, System: system, Search: Search{Pressure: s.Pressure, Tolerance: s.Tolerance}}}
	if f.start(); !s.Barostat {
		f.method = newFixedCells(f)
		return f, nil
	}
	f.replicas.HeatLattice()
	f.method = newBarostat(f)
	return f, nil
}

// start puts the replicas on the sites of the present system.
func (f *Finder) start() {
	var temperatures [lanes]float64
	var seeds [lanes]uint64
	for lane := range lanes {
		temperatures[lane], seeds[lane] = f.settings.Temperature, random.Key(f.settings.Seed, uint64(lane))
	}
	how := dynamics.Settings{Timestep: f.settings.Timestep, Friction: fixedFriction}
	if f.settings.Barostat {
		how.Friction = barostatFriction
	}
	f.replicas, f.step = dynamics.New(f.System, how, temperatures, seeds), 0
}

// measured returns how many strides the replicas have completed.
func (f *Finder) measured() int { return int(f.step / int64(f.settings.Stride)) }

// Advance works for well under a second, unless it relaxes a crystal. It returns a round if one has ended, and must not be called
// after the last. A [*dynamics.Unstable] error says that the time step is too long. After ctx's error the finder can go on.
func (f *Finder) Advance(ctx context.Context) (*Round, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if f.method.due() {
		return f.method.conclude(ctx)
	}
	const entryStepsPerBurst = 50_000
	left := f.settings.Stride - int(f.step%int64(f.settings.Stride))
	steps := min(left, max(5, entryStepsPerBurst/f.System.Table().Entries()))
	if err := f.replicas.Advance(steps); err != nil {
		return nil, err
	}
	if f.step += int64(steps); steps < left {
		return nil, nil
	}
	f.replicas.Recentre()
	return nil, f.method.measure()
}

// pressures returns each replica's pressure tensor.
func (f *Finder) pressures() []geom.Mat {
	virials := f.replicas.Virials()
	return pressuresOf(f.System, f.settings.Temperature, virials[:])
}

// newRound completes a verdict on the present round, with what the dynamics has shown of the crystal's order.
func (f *Finder) newRound(system physics.System, v Verdict, order observe.Tally) *Round {
	s := f.settings
	r := &Round{Verdict: v, Number: f.Round, System: system, Warnings: order.Check(s.Temperature)}
	r.Last = v.Converged || f.Round >= s.Rounds
	if !v.Converged && r.Last {
		r.Warnings = r.Warnings.With(warning.New(warning.CellUnsettled,
			"the cell of %s had not settled after %d rounds: its pressure is %.0f ± %.0f bar, not %g, with %.0f bar of shear; raise rounds, or check that the crystal is stable at %g K",
			system.Name, f.Round, v.Pressure.Value/physics.Bar, v.Pressure.Error/physics.Bar, math.Round(s.Pressure/physics.Bar*1e6)/1e6, v.Shear/physics.Bar, s.Temperature))
	}
	r.Warnings = r.Warnings.About(system.Name)
	return r
}

// nextRound forecasts the rest from how far the last verdict was from converging. A round takes off about two thirds of the strain.
func (f *Finder) nextRound(v Verdict) {
	f.Expected = f.Round + max(1, int(math.Ceil(math.Log(min(max(v.excess, 1), 1e3))/math.Log(3))))
	f.Round++
}

// Progress returns the work done, and a forecast of all.
func (f *Finder) Progress() (done, total int) {
	rounds := max(f.Round, f.Expected)
	if f.Expected == 0 {
		rounds = max(rounds, usualRounds)
	}
	done, total = f.method.strides(min(rounds, f.settings.Rounds))
	// Half a round more allows for the chance that another is needed.
	_, more := f.method.strides(min(rounds+1, f.settings.Rounds))
	return done, (total + more) / 2
}

// State is all that a finder needs to go on.
type State struct {
	// Step counts those of the replicas, whose Frames and Momenta follow.
	Step    int64
	Frames  [][]geom.Pose
	Momenta [][]float32
	// Record is the rest, as JSON.
	Record []byte
}

// State returns what [Finder.Restore] needs.
func (f *Finder) State() (s State, err error) {
	for lane := range lanes {
		s.Frames, s.Momenta = append(s.Frames, f.replicas.Frame(lane)), append(s.Momenta, f.replicas.Momenta(lane))
	}
	s.Step = f.step
	s.Record, err = json.Marshal(f.record)
	return s, err
}

// Restore goes back to the State of a finder of the same system and settings.
func (f *Finder) Restore(s State) error {
	var stored record
	if err := json.Unmarshal(s.Record, &stored); err != nil {
		return err
	}
	if len(s.Frames) != lanes || len(s.Momenta) != lanes || f.settings.Barostat != (stored.Halves != nil) || stored.System.Molecules() != f.System.Molecules() {
		return errors.New("the stored search is not of this crystal and method")
	}
	if stored.Halves != nil && stored.Halves.Format != halvesFormat {
		return fmt.Errorf("the stored search has format %d, which this release cannot read", stored.Halves.Format)
	}
	f.record = stored
	if b, ok := f.method.(*barostat); ok && stored.Halves.Sites != nil {
		b.setSites(*stored.Halves.Sites)
	}
	f.start()
	for lane := range lanes {
		f.replicas.SetReplica(lane, s.Frames[lane], s.Momenta[lane])
	}
	f.step = s.Step
	f.replicas.SetStep(s.Step)
	return nil
}
