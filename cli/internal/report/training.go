package report

import (
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/rigidflow/rigidflow/cli/internal/report/figure"
	"github.com/rigidflow/rigidflow/pipeline"
)

type (
	flowHeader struct {
		systemHeader
		Flow   string  `json:"flow"`
		Base   float64 `json:"base"`
		Target float64 `json:"target"`
	}
	epochRow struct {
		Step        int       `col:"step"`
		Loss        float64   `col:"loss"`
		HeldOut     float64   `col:"held_out_loss"`
		ESS         float64   `col:"ess"`
		Evaluations int       `col:"evaluations" optional:"true"`
		CurveSteps  []int64   `col:"curve_steps" optional:"true"`
		CurveLosses []float64 `col:"curve_losses" optional:"true"`
	}
)

func (r *run) training() section {
	s := section{
		ID: "training", Title: "Training",
		Lead: "A crystal's loss is the mean work, which approaches ΔF from above: the smaller the gap, the better the flow. A rare frame with a turned molecule can lift it, at little cost to the estimate.",
	}
	estimates := readResults[estimateRow](r, "estimates")
	started := slices.DeleteFunc(slices.Clone(r.Nodes), func(n pipeline.NodeInfo) bool {
		return n.Stage != "train" || n.State == pipeline.Pending
	})
	var figures []figure.Figure
	likelihood := figure.Figure{
		Name: "loss-densities", Title: "Held-out loss of the densities", Caption: "The negative log-likelihood, less the mean reduced energy: its floor is ln Z.",
		X: stepAxis, Y: figure.Axis{Name: "loss", Unit: "nat"},
	}
	for _, n := range s.first(started) {
		header, epochs, err := pipeline.ReadPort[flowHeader, epochRow](r.Folder, n.Name, "epochs")
		if n.State == pipeline.Done { // any other may have nothing to read yet
			r.note("The epochs of "+n.Name, err)
		}
		switch {
		case len(trainingCurve(epochs, 1)) < 2:
		case header.System.Field != nil && len(n.Axes) > 0: // it is drawn with its sweep
		case header.System.Field != nil:
			likelihood.Series = append(likelihood.Series, figure.Series{
				Name: n.Name, Mark: figure.Joined, Colour: figure.Colour(len(likelihood.Series)),
				Points: epochPoints(epochs, func(e epochRow) float64 { return e.HeldOut }),
			})
		default:
			figures = append(figures, r.lossFigure(n.Name, header, epochs, estimates))
		}
	}
	s.add("", append(figures, likelihood, sizeFigure(estimates))...)
	return s
}

var stepAxis = figure.Axis{Name: "training step"}

func epochPoints(epochs []epochRow, y func(epochRow) float64) (points []figure.Point) {
	for _, e := range epochs {
		points = append(points, figure.Point{X: float64(e.Step), Y: y(e)})
	}
	return points
}

// trainingCurve returns the batches' loss per molecule, as finely as it was recorded.
func trainingCurve(epochs []epochRow, molecules float64) (points []figure.Point) {
	for _, e := range epochs {
		if len(e.CurveSteps) == 0 {
			e.CurveSteps, e.CurveLosses = []int64{int64(e.Step)}, []float64{e.Loss}
		}
		for i, step := range e.CurveSteps {
			points = append(points, figure.Point{X: float64(step), Y: e.CurveLosses[i] / molecules})
		}
	}
	return points
}

// pastTheStart cuts off the top of the first steps, which would flatten the rest of the curves.
func pastTheStart(f *figure.Figure) {
	var end float64
	for _, s := range f.Series {
		for _, p := range s.Points {
			end = max(end, p.X)
		}
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range f.Series {
		for _, p := range s.Points {
			if !math.IsNaN(p.Y - p.Y) {
				if low = min(low, p.Y-p.Error); p.X >= end/20 {
					high = max(high, p.Y)
				}
			}
		}
	}
	if high > low {
		f.Y.Min, f.Y.Max = low-0.04*(high-low), high+0.1*(high-low)
	}
}

func (r *run) lossFigure(node string, header flowHeader, epochs []epochRow, estimates []estimateRow) figure.Figure {
	system := header.System
	n := float64(system.Molecules())
	f := figure.Figure{
		Name: "loss-" + node, Title: "Loss of " + node, X: stepAxis, Y: figure.Axis{Name: "mean work per molecule", Unit: "kB T"},
		Caption: asInPaper("3", fmt.Sprintf("%s, N = %g, %g → %g K, %s flow.", system.Name, n, header.Base, header.Target, header.Flow)),
		Series: []figure.Series{
			{Name: "training", Colour: figure.Blue, Points: trainingCurve(epochs, n)},
			{Name: "held out", Mark: figure.Joined, Colour: figure.Orange, Points: epochPoints(epochs, func(e epochRow) float64 { return e.HeldOut / n })},
		},
	}
	if header.Flow == "lattice" {
		f.Caption += " Only the held-out loss is a bound: training leaves out frames with a turned molecule."
	}
	for _, e := range estimates {
		if e.Estimator == "mbar" && e.Base == header.Base && e.Target == header.Target && e.Molecules == system.Molecules() &&
			len(e.Warnings) == 0 && reflect.DeepEqual(r.system(e.Node, "estimates"), system) {
			f.Series = append(f.Series, figure.Series{Name: "ΔF/N by MBAR", Mark: figure.Dashed, Colour: figure.Black, Points: []figure.Point{
				{X: 0, Y: e.Value, Error: e.Error}, {X: float64(epochs[len(epochs)-1].Step), Y: e.Value, Error: e.Error},
			}})
			break
		}
	}
	pastTheStart(&f)
	return f
}

// sizeFigure draws ESS against N for the temperatures at which several sizes were run.
func sizeFigure(estimates []estimateRow) figure.Figure {
	f := figure.Figure{
		Name: "ess-against-size", Title: "Effective sample size against N", Caption: "The share of the frames that LFEP keeps.",
		X: figure.Axis{Name: "molecules, N", Log: true}, Y: figure.Axis{Name: "ESS", Unit: "%", Log: true},
	}
	lfep := slices.DeleteFunc(slices.Clone(estimates), func(e estimateRow) bool { return e.Estimator != "lfep" })
	slices.SortStableFunc(lfep, func(a, b estimateRow) int { return a.Molecules - b.Molecules })
	states := groupBy(lfep, func(e estimateRow) string { return fmt.Sprintf("%s %g %g", e.Structure, e.Base, e.Target) })
	states = slices.DeleteFunc(states, func(rows []estimateRow) bool { return rows[0].Molecules == rows[len(rows)-1].Molecules })
	for _, state := range states {
		for _, rows := range groupBy(state, func(e estimateRow) string { return e.Flow }) {
			series := figure.Series{Name: fmt.Sprintf("%s, %g K", rows[0].Flow, rows[0].Target), Mark: figure.Joined, Colour: figure.Colour(len(f.Series))}
			for _, e := range rows {
				series.Points = append(series.Points, figure.Point{X: float64(e.Molecules), Y: 100 * e.ESS})
				if tick := (figure.Tick{Value: float64(e.Molecules), Label: fmt.Sprint(e.Molecules)}); !slices.Contains(f.X.Ticks, tick) {
					f.X.Ticks = append(f.X.Ticks, tick)
				}
			}
			f.Series = append(f.Series, series)
		}
	}
	return f
}
