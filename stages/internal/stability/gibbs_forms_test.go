package stability

import (
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/phase"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// stretchedIce is ice XI with its first edge so many times as long.
func stretchedIce(t *testing.T, by float64) physics.System {
	water, _ := molecule.Water("tip4p-ew")
	ice, err := crystal.Builtin("ice-XI", water)
	if err != nil {
		t.Fatal(err)
	}
	system := ice.System(forcefield.Settings{})
	system.Sites, system.Cell[0] = slices.Clone(system.Sites), system.Cell[0].Scale(by)
	for i, site := range system.Sites {
		system.Sites[i] = geom.Pose{Centre: system.Cell.Cartesian(ice.Cell.Fractional(site.Centre)), Orientation: site.Orientation}
	}
	return system
}

func heated(t *testing.T, name string, stretches ...float64) *form {
	f := &form{name: name}
	for i, by := range stretches {
		f.points = append(f.points, point{
			Sample: phase.Sample{State: phase.State{Temperature: 100 * float64(i+1), Pressure: 1}}, header: stream.SystemHeader{System: stretchedIce(t, by)},
		})
	}
	return f
}

func TestACurveEndsWhereItsCrystalBecomesAnother(t *testing.T) {
	turning, staying, leaving := heated(t, "turning", 1.15, 1.16, 1.02), heated(t, "staying", 1, 1.01, 1.02), heated(t, "leaving", 1.3, 1.9, 1.9)
	endCurves([]*form{turning, staying, leaving})
	for f, want := range map[*form]struct {
		states int
		reason string
	}{turning: {2, "at 300 K it has become staying"}, staying: {3, ""}, leaving: {1, "at 200 K it has become another structure"}} {
		if len(f.points) != want.states || !strings.Contains(strings.Join(f.reasons, ""), want.reason) {
			t.Errorf("%s has %d states, because %q", f.name, len(f.points), f.reasons)
		}
	}
}

func TestEveryDuplicateNamesTheCrystalThatIsRanked(t *testing.T) {
	var forms []*form
	for name, start := range []float64{1.3, 1.2, 1.1, 1} {
		f := heated(t, string(rune('a'+name)), 1)
		f.start, forms = new(stretchedIce(t, start)), append(forms, f)
	}
	endCurves(forms)
	for _, f := range forms[:3] {
		if f.sameAs != "d" || !strings.HasSuffix(f.reasons[0], " as d") {
			t.Errorf("%s is the same as %s, because %q", f.name, f.sameAs, f.reasons)
		}
	}
}
