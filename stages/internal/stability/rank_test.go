package stability

import (
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/warning"
)

func TestManyCrystalsThatHaveMovedShareASentence(t *testing.T) {
	names := []string{"a", "b", "c", "d"}
	warnings := warning.New(warning.StructureChanged, "d has changed").About("d")
	for i, want := range []string{"a has moved|Note that d has changed", "a has moved|Note that b has moved|", "a, b and c have moved far"} {
		warnings = warnings.With(warning.New(warning.MovedFar, "%s has moved", names[i]).About(names[i]))
		if got := strings.Join(structureCaveats(names, warnings), "|"); !strings.Contains(got, want) || !strings.HasSuffix(got, "d has changed") {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
