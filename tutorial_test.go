package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
)

var (
	markedBlock = regexp.MustCompile("(?s)<!-- (tested|printed) -->\n```(\\w*)\n(.*?)```")
	decimal     = regexp.MustCompile(`[-+]?\d+\.\d+`)
	nearestGap  = regexp.MustCompile(`comes nearest,\s+to\s+(\S+)\s+±\s+(\S+)`)
)

// wording is a text without its layout and its decimals, which depend on the kernels.
func wording(text string) string {
	return strings.Join(strings.Fields(decimal.ReplaceAllString(text, "#")), " ")
}

func gapIn(t *testing.T, text string) (gap, bar float64) {
	t.Helper()
	found := nearestGap.FindStringSubmatch(text)
	if found == nil {
		t.Fatalf("there is no verdict in %s", text)
	}
	gap, _ = strconv.ParseFloat(found[1], 64)
	bar, _ = strconv.ParseFloat(found[2], 64)
	return gap, bar
}

// The blocks marked as tested run in an empty folder, and must print each line of those marked as printed.
func TestTheTutorialPrintsWhatItShows(t *testing.T) {
	peers := os.Getenv("RIGIDFLOW_TEST_PEERS")
	if peers == "" || os.Getenv("RIGIDFLOW_TEST_LONG") == "" {
		t.Skip("it needs RIGIDFLOW_TEST_LONG=1, and RIGIDFLOW_TEST_PEERS to name an environment with pandas")
	}
	var script, shown string
	for _, page := range []string{"docs/tutorial.md", "docs/tasks/trouble.md"} {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range markedBlock.FindAllStringSubmatch(string(text), -1) {
			switch {
			case block[1] == "printed":
				shown += block[3]
			case block[2] == "python":
				script += "python - <<'END'\n" + block[3] + "END\n"
			default:
				script += block[3]
			}
		}
	}
	bin := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", bin, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	shell := exec.CommandContext(t.Context(), "bash", "-ec", script)
	shell.Dir, shell.Env = t.TempDir(), append(os.Environ(), "PATH="+bin+":"+filepath.Join(peers, "bin")+":"+os.Getenv("PATH"))
	out, err := shell.CombinedOutput()
	if t.Logf("%s", out); err != nil {
		t.Fatal(err)
	}
	printed := wording(string(out))
	for line := range strings.Lines(strings.ReplaceAll(shown, "…", "")) {
		// A column of angles is there only if one has changed, and so depends on the noise.
		if line = wording(line); !strings.Contains(printed, line) && !strings.Contains(printed, strings.Replace(line, " Δβ", "", 1)) {
			t.Errorf("%q is not printed", line)
		}
	}
	got, gotBar := gapIn(t, string(out))
	if want, wantBar := gapIn(t, shown); !check.Near(got, want, 1.5*math.Hypot(gotBar, wantBar)) {
		t.Errorf("the gap is %g ± %g, and the tutorial shows %g ± %g", got, gotBar, want, wantBar)
	}
}
