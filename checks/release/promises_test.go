package release

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

func released(t *testing.T) promises {
	text, err := os.ReadFile(surfaceName)
	noError(t, err)
	var p promises
	for line := range strings.Lines(string(text)) {
		p.add(line)
	}
	return p
}

// name reports whether some promise starts with the words.
func (p promises) name(words ...string) bool {
	start := strings.Join(words, " ") + " "
	return slices.ContainsFunc(p, func(promise string) bool { return strings.HasPrefix(promise+" ", start) })
}

func TestEverythingReleasedStillExists(t *testing.T) {
	now := surface(t)
	for _, promise := range released(t) {
		if !slices.Contains(now, promise) {
			t.Errorf("no longer true: %s", promise)
		}
	}
}

func TestWhatAReleasedStageGainsIsMarked(t *testing.T) {
	old := released(t)
	var checkKeys func(owner string, keys []pipeline.Param)
	checkKeys = func(owner string, keys []pipeline.Param) {
		for _, key := range keys {
			if name := owner + "." + key.Key; old.name("key", name) {
				checkKeys(name, innerKeys(key))
			} else if key.Since == "" {
				t.Errorf(`the new key %s needs the tag since:"3", or its default would change stored fingerprints`, name)
			}
		}
	}
	for _, stage := range stages.Registry() {
		if !old.name("stage", stage.Name) {
			continue
		}
		checkKeys(stage.Name, stage.Params())
		for _, port := range stage.Inputs {
			if name := stage.Name + "." + port.Name; !old.name("input", name) && !port.Optional {
				t.Errorf("the new input %s must be optional", name)
			}
		}
		for _, port := range stage.Outputs {
			name := stage.Name + "." + port.Name
			for _, column := range port.Columns {
				if old.name("output", name) && !old.name("column", name, column.Name) && !column.Omittable {
					t.Errorf(`the new column %s of %s needs the tag optional:"true", as stored files lack it`, column.Name, name)
				}
			}
		}
	}
}

func TestTheReleasesPipelinesKeepTheirFingerprints(t *testing.T) {
	for _, a := range []archive{runs, ranked} {
		t.Run(filepath.Base(a.name), func(t *testing.T) { sameFingerprints(t, a.unpack(t, "pipelines")) })
	}
}

func sameFingerprints(t *testing.T, dir string) {
	text, err := os.ReadFile(filepath.Join(dir, fingerprintsName))
	noError(t, err)
	var old map[string][]string
	noError(t, json.Unmarshal(text, &old))
	now := fingerprints(t, dir)
	for name, nodes := range old {
		if i := slices.IndexFunc(nodes, func(node string) bool { return !slices.Contains(now[name], node) }); i >= 0 {
			t.Errorf("%s would be computed again from its node %s on", name, strings.Fields(nodes[i])[0])
		}
	}
	if len(old) == 0 {
		t.Error("no pipeline was recorded")
	}
}
