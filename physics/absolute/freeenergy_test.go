package absolute

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
	"github.com/rigidflow/rigidflow/physics/testdata/solvable"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// doubleWell adds to springs an energy that holds each molecule twisted to one side or the other, so that the sites are a saddle.
type doubleWell struct{ solvable.Springs }

// at takes the orientation on the site's axes.
func (doubleWell) at(q geom.Quat) (energy float64, torque geom.Vec) {
	const barrier, well = 2.5, 0.3
	x := q.Rotate(geom.Vec{1, 0, 0})
	off := x[1]*x[1]/(well*well) - 1
	return barrier * off * off, x.Cross(geom.Vec{0, 1, 0}).Scale(-4 * barrier * off * x[1] / (well * well))
}

func (d doubleWell) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	d.Springs.Evaluate(frames, energies, wrenches)
	for n, frame := range frames {
		for i, site := range d.Sites {
			energy, torque := d.at(site.Orientation.Conj().Mul(frame[i].Orientation))
			energies[n], wrenches[n][i].Torque = energies[n]+energy, wrenches[n][i].Torque.Add(site.Orientation.Rotate(torque))
		}
	}
}

func TestReplicasThatFallOffASaddleGetAFreeEnergy(t *testing.T) {
	const shift, tilt = 5000, 40
	d := doubleWell{solvable.NewSprings(solvable.Ice("ice-Ic", [3]int{1, 1, 1}), shift, tilt, 0)}
	energy, stream := func() modes.Energy { return d }, random.New(1)
	// Each molecule is on its way down, to either side, so the force grows with the twist and no covariance fits.
	frames := d.Draw(1500, stream)
	for _, frame := range frames {
		for i, site := range d.Sites {
			turn := geom.Vec{0.15 * stream.NormFloat64(), 0.15 * stream.NormFloat64(), math.Copysign(0.2, stream.NormFloat64())}
			frame[i].Orientation = site.Orientation.Mul(geom.Turn(turn))
		}
	}
	if _, err := NewFit(t.Context(), must(modes.NewChart(d.System)), d, 1, frames); !errors.Is(err, modes.ErrNoGaussian) {
		t.Fatalf("the regression gives %v", err)
	}
	path := must(NewReference(t.Context(), d.System, 1, frames, energy, modes.Serial)).NewPath(frames, 1)
	for path.Samples() < 160 {
		path.Move(modes.Serial)
	}
	want := solvable.ExactOf(d.System, shift, func(q geom.Quat) float64 {
		energy, _ := d.at(q)
		return energy + tilt*(1-q.Rotate(geom.Vec{0, 0, 1})[2])
	})
	if free, _, err := path.Estimate(); err != nil || !check.Near(free.Value, want, 1.5*free.Error) || !(free.Error < 0.4) {
		t.Errorf("%+v, %v; want %.3f", free, err, want)
	}
}

func TestAMeltingCrystalEndsWithinThePilotRun(t *testing.T) {
	for _, o := range []Options{{Temperature: 900, Error: 1e-4}, {Temperature: 900, Error: 1e-4, Quick: true}} {
		system := solvable.Ice("ice-XI", [3]int{1, 1, 1})
		m := must(NewCalculation(system, o)).monitor
		if r := must(FreeEnergy(t.Context(), system, o)); !r.Lost() || !math.IsNaN(r.Free.Value) || r.Evaluations >= m.cost(m.pilot()) {
			t.Errorf("%+v", r)
		}
	}
}

// stuck is a route whose error never falls.
type stuck struct{ samples int }

func (s *stuck) Advance(context.Context) error { s.samples++; return nil }
func (s *stuck) Samples() int                  { return s.samples }
func (s *stuck) FirstRound() int               { return 20 }
func (s *stuck) Evaluations() int              { return 1000 * s.samples }
func (s *stuck) Estimate() (estimate.Estimate, estimate.Measure, error) {
	return estimate.Estimate{Error: 1}, estimate.Measure{}, nil
}

func TestAnErrorThatStallsEndsTheSampling(t *testing.T) {
	samplesAtEnd := func(tethered bool) int {
		c, route := must(NewCalculation(solvable.Ice("ice-XI", [3]int{1, 1, 1}), Options{Temperature: 50, Error: 0.01, Quick: true})), new(stuck)
		must(0, c.Prepare(t.Context()))
		c.Path()
		c.monitor.Tethered = tethered
		for samples := 0; samples < 2000; {
			r := must(c.Round(t.Context(), route, samples))
			if r.Evaluations += route.Evaluations(); c.Ends(route, &r) {
				if !r.Warnings.Has(warning.ErrorNotReached) {
					t.Errorf("it ended after %d samples with %v", samples, r.Warnings)
				}
				return samples
			}
			samples = c.Plan(route, r)
		}
		t.Fatal("it goes on")
		return 0
	}
	if free, tethered := samplesAtEnd(false), samplesAtEnd(true); free < 100 || tethered > free/2 {
		t.Errorf("it ended after %d samples, and after %d with a tether", free, tethered)
	}
}

// Each step is interrupted in turn, the fit among them. The forecast must also have been of some use.
func TestEveryStepCanBeCancelledAndReportsProgress(t *testing.T) {
	system := solvable.Ice("ice-XI", [3]int{1, 1, 1})
	for _, last := range []string{"dynamics", Fitting, "tuning the chains", "sampling", "none"} {
		ctx, cancel := context.WithCancel(t.Context())
		var shares []float64
		_, err := FreeEnergy(ctx, system, Options{Temperature: 100, Error: 0.05, Quick: true, Progress: func(step string, done, total int) error {
			if shares = append(shares, float64(done)/float64(total)); ctx.Err() != nil {
				t.Errorf("%s goes on after %s was cancelled", step, last)
			} else if step == last {
				cancel()
			}
			return nil
		}})
		cancel()
		if last != "none" && !errors.Is(err, context.Canceled) || last == "none" && !(err == nil && shares[0] < 0.1 && shares[len(shares)-1] > 0.8 && shares[len(shares)-2] < 1) {
			t.Errorf("cancelled in %s, it gives %v after the shares %.2f", last, err, shares)
		}
	}
}

// The reference values are from long runs through a trained flow. A bar of two standard deviations should cover 95%.
func TestAQuickStartsErrorBarsCover(t *testing.T) {
	check.Long(t)
	if check.Long(t); kernels.Active() == kernels.Go {
		t.Skip("needs vector instructions")
	}
	const runs = 60
	system := solvable.Ice("ice-XI", [3]int{1, 1, 1})
	for _, c := range []struct{ temperature, value, target float64 }{{100, -60.9291, 0.06}, {250, -19.0638, 0.02}} {
		var misses, energies, energyErrors []float64
		covered := 0
		for seed := range uint64(runs) {
			r := must(FreeEnergy(t.Context(), system, Options{Temperature: c.temperature, Error: c.target, Quick: true, Seed: seed}))
			misses, energies, energyErrors = append(misses, (r.Free.Value-c.value)/r.Free.Error), append(energies, r.Energy.Value), append(energyErrors, r.Energy.Error)
			if check.Near(r.Free.Value, c.value, r.Free.Error) {
				covered++
			}
		}
		bias, ratio := stat.Mean(misses, nil), 2*stat.StdDev(energies, nil)/stat.Mean(energyErrors, nil)
		t.Logf("%g K: %d of %d cover; the mean miss is %.2f bars; the energy scatters by %.2f of its bar", c.temperature, covered, runs, bias, ratio)
		if covered < 53 || !(math.Abs(bias) < 0.25 && ratio < 1.3) {
			t.Error("the bars are too short")
		}
	}
}
