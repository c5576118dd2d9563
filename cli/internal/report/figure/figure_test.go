package figure

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestAnyFigureIsWellFormed(t *testing.T) {
	numbers := rapid.OneOf(rapid.Float64Range(-100, 100), rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, 1e-300, 1e30, math.NaN(), math.Inf(1)}))
	points := rapid.Custom(func(t *rapid.T) Point {
		return Point{X: numbers.Draw(t, "x"), Y: numbers.Draw(t, "y"), Error: math.Abs(numbers.Draw(t, "error"))}
	})
	rapid.Check(t, func(t *rapid.T) {
		name := "</text><b>" + strings.ToLower(rapid.String().Draw(t, "name")) // so that it cannot spell NaN or Inf
		f := Figure{
			X: Axis{Name: name, Log: rapid.Bool().Draw(t, "log x")}, Y: Axis{Name: "y", Log: rapid.Bool().Draw(t, "log y")},
			Series: []Series{{Name: name, Mark: Mark(rapid.IntRange(0, int(Joined)).Draw(t, "mark")), Points: rapid.SliceOfN(points, 0, 5).Draw(t, "points")}},
		}
		if f.Empty() {
			return
		}
		svg, err := f.SVG()
		if err == nil {
			err = xml.Unmarshal(svg, new(struct{}))
		}
		if text := string(svg); err != nil || strings.Contains(text, "<b>") || strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
			t.Fatalf("%v in %s", err, svg)
		}
	})
}

func TestTicksAreRound(t *testing.T) {
	for want, ends := range map[string][2]float64{
		"−41.86 −41.84 −41.82 −41.80": {-41.87, -41.79},
		"0 2000 4000 6000 8000 10000": {-100, 10400},
		"−1.0 −0.5 0.0 0.5 1.0":       {-1, 1},
	} {
		var labels []string
		for _, tick := range roundTicks(ends[0], ends[1]) {
			labels = append(labels, tick.Label)
		}
		if !slices.Equal(labels, strings.Fields(want)) {
			t.Errorf("ticks from %g to %g are %q, want %s", ends[0], ends[1], labels, want)
		}
	}
}
