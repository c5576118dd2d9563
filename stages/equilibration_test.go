package stages

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
)

// After 0.2 ps at a friction of 1/ps, MBAR is off by many error bars from −41.866. After 1 ps at 8/ps it is not.
func TestAShortEquilibrationIsNoticed(t *testing.T) {
	for keys, want := range map[string][]string{"stride: 10": {"short equilibration: after 0.2 ps", "not in equilibrium"}, "stride: 50, friction: 8": nil} {
		folder, err := pipelinetest.Try(t, Registry(), fmt.Sprintf(`
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, tail: openmm}}
  rungs: {stage: equilibrate, in: {system: ice}, with: {ladder: {from: 250, to: 100, rungs: 5}, frames: 160, timestep: 2, %s}}
  ladder: {stage: md, in: {state: rungs}, with: {frames: 320, stride: 50}}
  mbar: {stage: mbar, in: {frames: ladder}}`, keys))
		if err != nil {
			t.Fatal(err)
		}
		row := portRows[EstimateRow](t, folder, "mbar", "estimates")[0]
		for _, words := range want {
			if !strings.Contains(fmt.Sprint(row.Warnings), words) {
				t.Errorf("%v ± %v has the warnings %q, want %q", row.Value, row.Error, row.Warnings, words)
			}
		}
		if want == nil && (len(row.Warnings) > 0 || !check.Near(row.Value, -41.866, 2*row.Error)) {
			t.Errorf("with enough friction, %v ± %v has the warnings %q", row.Value, row.Error, row.Warnings)
		}
	}
}
