package cli_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/internal/check"
)

type corrected struct {
	Structure  string   `col:"structure"`
	Gibbs      float64  `col:"gibbs"`
	GibbsError float64  `col:"gibbs_error"`
	Size       float64  `col:"size_effect"`
	Enthalpy   float64  `col:"enthalpy"`
	Anharmonic float64  `col:"delta_anharmonic"`
	Calculator string   `col:"calculator"`
	Correction string   `col:"correction"`
	Calls      int      `col:"calls"`
	Kinds      []string `col:"warning_kinds"`
}

func correctedRows(t *testing.T, dir string) map[string]corrected {
	t.Helper()
	rows := map[string]corrected{}
	for _, row := range resultRows[corrected](t, dir, "ranking") {
		rows[row.Structure] = row
	}
	return rows
}

// otherArgon returns the rows of a ranking whose model is what the calculator hides.
func otherArgon(t *testing.T, call string) map[string]corrected {
	t.Helper()
	dir := t.TempDir()
	model := filepath.Join(dir, "other.yaml")
	orFatal(t, os.WriteFile(model, fmt.Appendf(nil, "name: argon\nsites: [{name: Ar, position: [0, 0, 0], mass: 39.948, charge: 0, sigma: %g, epsilon: %g}]", otherSigma, otherEpsilon), 0o666))
	rigidflow(t, 0, append([]string{"rank", "testdata/argon/fcc.cif", "testdata/argon/hcp.cif", "--model", model, "--out", filepath.Join(dir, "run")}, strings.Fields(call)...)...)
	return correctedRows(t, filepath.Join(dir, "run"))
}

func repeats(calls []string) int {
	return len(calls) - len(slices.Compact(slices.Sorted(slices.Values(calls))))
}

func TestACalculatorGivesTheHiddenModelsFreeEnergyAndNoCallTwice(t *testing.T) {
	program, noted := argonCalculator(t)
	out, runs := t.TempDir(), 0
	for _, step := range []struct{ level, state string }{
		{"static", "--temperature 30 --pressure 3000"}, {"harmonic", "--temperature 30 --pressure 3000"}, {"harmonic", "--temperature 50 --pressure 3000"},
	} {
		before := len(noted("call"))
		text, log := rankArgon(t, 0, out, fmt.Sprintf("fcc hcp --jobs 2 --calculator %s --correction %s --level %[2]s %s", program, step.level, step.state))
		got, want := correctedRows(t, out), otherArgon(t, "--level "+step.level+" "+step.state)
		for name, row := range got {
			if !check.Near(row.Gibbs+row.Size, want[name].Gibbs+want[name].Size, 0.02) || !check.Near(row.Enthalpy, want[name].Enthalpy, 0.02) || row.Calculator != "argon.sh" || row.Correction != step.level {
				t.Errorf("%v: got %+v, want %+v", step, row, want[name])
			}
		}
		// Each later run repeats one call, by which it knows the calculator again.
		if len(got) != 2 || repeats(noted("call")) != runs || got["fcc"].Calls+got["hcp"].Calls != len(noted("call"))-runs || len(noted("start")) > 2*(runs+1) {
			t.Errorf("%v: %d calls, %d of them again, by %d workers, for %+v", step, len(noted("call")), repeats(noted("call")), len(noted("start")), got)
		}
		if runs++; runs == 3 && len(noted("call")) != before+1 {
			t.Errorf("another temperature made %d calls", len(noted("call"))-before)
		}
		if !strings.Contains(text, "with the calculator argon.sh (correction "+step.level+")") || !strings.Contains(text, "From the force field to argon.sh") {
			t.Errorf("the text is %s", text)
		}
		if step.level == "harmonic" && !strings.Contains(log, "displace@3000@fcc: 1 call of about") {
			t.Errorf("the log is %s", log)
		}
	}

	exported, _ := rigidflow(t, 0, "export", out, "calls")
	count := 0
	for frames := extxyz.NewReader(strings.NewReader(exported)); ; count++ {
		f, err := frames.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if orFatal(t, err); !f.Result.Agrees(lennardJones(f.Structure, otherEpsilon)) {
			t.Errorf("frame %d of the export is not the calculator's", count)
		}
	}
	if rigidflow(t, 0, "clean", out); count != len(noted("call"))-2 {
		t.Errorf("%d frames were exported of %d calls", count, len(noted("call"))-2)
	}
	stored, _ := filepath.Glob(filepath.Join(out, "calls", "*", "*.parquet"))
	orFatal(t, os.WriteFile(stored[0], []byte("PAR1"), 0o666))
	if stdout, stderr := rigidflow(t, 1, "verify", out); len(stored) != count+1 || !strings.Contains(stdout+stderr, filepath.Base(stored[0])) {
		t.Errorf("of %d stored calls, verify says %s%s", len(stored), stdout, stderr)
	}
}

func TestAChangedCalculatorIsAskedAnew(t *testing.T) {
	program, noted := argonCalculator(t)
	out := t.TempDir()
	run := func() (float64, int) {
		before := len(noted("call"))
		rankArgon(t, 0, out, "fcc --temperature 30 --correction static --level static --calculator "+program)
		return correctedRows(t, out)["fcc"].Gibbs, len(noted("call")) - before
	}
	first, calls := run()
	t.Setenv("EPSILON", "2.5")
	if doubled, made := run(); !check.Near(doubled, 2*first, 0.02) || made < calls/2 {
		t.Errorf("with other weights G went from %g to %g, in %d calls", first, doubled, made)
	}
	t.Setenv("EPSILON", "")
	if again, made := run(); again != first || made != 1 {
		t.Errorf("with the first weights again G is %g, not %g, after %d calls", again, first, made)
	}
	script, _ := os.ReadFile(program)
	orFatal(t, os.WriteFile(program, append(script, "# edited\n"...), 0o777))
	if _, made := run(); made != calls {
		t.Errorf("an edited file made %d calls of %d", made, calls)
	}
}

func TestEachFailureOfACalculatorIsNamedAndLosesNothing(t *testing.T) {
	for fault, want := range map[string][]string{
		"crash":       {"it crashed (exit status 3) (the last of 3 attempts)", "SCF did not converge", "logs/failed-"},
		"killed":      {"for lack of memory"},
		"hang":        {"no answer in 1s", "logs/failed-"},
		"nonsense":    {"not extended XYZ", "Welcome to SuperCalc!"},
		"nan":         {"the force on atom 1 is", "NaN"},
		"no-stress":   {"gives no stress"},
		"reorder":     {"reordered or moved the atoms"},
		"force-sign":  {"forces and energies disagree", "-1 times"},
		"stress-sign": {"stress and energies disagree"},
		"energy-unit": {"energies disagree"},
	} {
		t.Run(fault, func(t *testing.T) {
			program, noted := argonCalculator(t)
			out, call := t.TempDir(), "hcp --temperature 30 --correction static --level static --calculator "+program
			if t.Setenv("FAULT", fault); fault == "hang" {
				call += " --call-timeout 1s"
			}
			_, log := rankArgon(t, 1, out, call)
			for _, text := range want {
				if !strings.Contains(log, text) {
					t.Errorf("the log lacks %q: %s", text, log)
				}
			}
			if asked := len(noted("ask")); asked > 4 {
				t.Errorf("it was asked %d times", asked)
			}
			child, _ := os.ReadFile(os.Getenv("CALLS") + ".child")
			for _, line := range append(noted("start"), "start "+string(child)) {
				if pid, err := strconv.Atoi(strings.TrimPrefix(line, "start ")); err == nil {
					eventually(t, "the end of a worker", func() bool { // as far as this system shows it
						state, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
						return err != nil || strings.Contains(string(state), ") Z")
					})
				}
			}
			t.Setenv("FAULT", "")
			rankArgon(t, 0, out, strings.TrimSuffix(call, " --call-timeout 1s"))
		})
	}
}

func TestAPassingFaultIsRetriedAndALastingOneCostsOnlyItsForm(t *testing.T) {
	program, noted := argonCalculator(t)
	call := "fcc hcp --temperature 30 --correction static --level static --calculator " + program
	for _, fault := range []string{"crash", "nan", "once"} {
		t.Setenv("FAULT", fault)
		if t.Setenv("TIMES", fmt.Sprint(len(noted("fault"))+2)); fault == "once" { // a program may end after each answer
			t.Setenv("TIMES", "")
		}
		if text, _ := rankArgon(t, 0, t.TempDir(), call); strings.Contains(text, "lost") {
			t.Errorf("after %s the text is %s", fault, text)
		}
	}
	out := t.TempDir()
	t.Setenv("FAULT", "crash")
	t.Setenv("ATOMS", "2")
	if text, _ := rankArgon(t, 0, out, call); !strings.Contains(text, "hcp is lost") || !strings.Contains(text, "SCF did not converge") {
		t.Errorf("the text is %s", text)
	}
	t.Setenv("FAULT", "")
	if rankArgon(t, 0, out, call); len(correctedRows(t, out)) != 2 {
		t.Error("the next run did not try the lost form again")
	}
}

func TestTheLimitOfCallsIsKeptAndWarnedOf(t *testing.T) {
	program, noted := argonCalculator(t)
	out, call := t.TempDir(), "hcp --temperature 30 --pressure 30000 --correction harmonic --level harmonic --calculator "+program
	if _, log := rankArgon(t, 2, out, call+" --max-calls 4"); !strings.Contains(log, "too few for hcp") {
		t.Errorf("the log is %s", log)
	}
	rankArgon(t, 0, out, call+" --max-calls 7")
	short := correctedRows(t, out)["hcp"]
	if len(noted("call")) != 7 || short.Calls != 7 || !slices.Contains(short.Kinds, "call_limit") {
		t.Errorf("after %d calls the row is %+v", len(noted("call")), short)
	}
	if rankArgon(t, 0, out, call); !check.Near(short.Gibbs, correctedRows(t, out)["hcp"].Gibbs, short.GibbsError) {
		t.Errorf("%+v does not cover %+v", short, correctedRows(t, out)["hcp"])
	}
}

func TestTheAnharmonicPartIsTheForceFieldsWhereThatHoldsTheForm(t *testing.T) {
	program, _ := argonCalculator(t)
	out, call := t.TempDir(), "fcc --error 0.5 --calculator "+program
	gibbs := func(flags string) (float64, corrected) {
		rankArgon(t, 0, out, flags)
		row := correctedRows(t, out)["fcc"]
		return row.Gibbs + row.Size, row
	}
	full, _ := gibbs("fcc --error 0.5 --temperature 60")
	harmonic, _ := gibbs("fcc --error 0.5 --temperature 60 --level harmonic")
	calculators, _ := gibbs(call + " --temperature 60 --correction harmonic --level harmonic")
	if got, row := gibbs(call + " --temperature 60 --correction harmonic"); !check.Near(got, calculators+full-harmonic, 1e-6) || slices.Contains(row.Kinds, "not_held") {
		t.Errorf("G is %g, not %g + %g - %g, with %v", got, calculators, full, harmonic, row.Kinds)
	}
	calculators, _ = gibbs(call + " --temperature 400 --correction harmonic --level harmonic")
	if got, row := gibbs(call + " --temperature 400 --correction harmonic"); !check.Near(got, calculators, 1e-9) || !slices.Contains(row.Kinds, "not_held") || !(row.GibbsError > 1) {
		t.Errorf("where the force field melts, the row is %+v, and the harmonic G %g", row, calculators)
	}
}

func TestKilledTenTimesNoFinishedCallIsMadeAgain(t *testing.T) {
	check.Long(t)
	program, noted := argonCalculator(t)
	call := func(out string) []string {
		return strings.Fields("rank testdata/argon/fcc.cif testdata/argon/hcp.cif --model testdata/argon/ar.yaml --temperature 30 --pressure 1:9000 --level harmonic --correction harmonic --jobs 1 " +
			"--calculator " + program + " --out " + out)
	}
	whole, broken, stream := t.TempDir(), t.TempDir(), rand.New(rand.NewPCG(1, 2))
	rigidflow(t, 0, call(whole)...)
	needed := len(noted("call"))
	t.Setenv("PAUSE", "5")
	for range 10 {
		until := len(noted("ask")) + 2 + stream.IntN(needed/10)
		run := spawn(t, call(broken)...)
		for deadline := time.Now().Add(time.Minute); len(noted("ask")) < until && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond)
		}
		_ = run.Process.Kill()
		run.exit()
	}
	rigidflow(t, 0, call(broken)...)
	// A run adds the call that knows the calculator again, and may lose the one whose answer was on its way.
	if made := len(noted("call")) - needed; made > needed+2*10 || resultBytes(t, broken) != resultBytes(t, whole) {
		t.Errorf("%d calls were made where %d are needed, or the results differ", made, needed)
	}
}

func TestBadCallsOfACalculatorExitWithTwo(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	t.Setenv("CONDA_PREFIX", "")
	for flags, want := range map[string]string{
		"--calculator pbe-d3 --level harmonic":                             "above --level",
		"--calculator pbe-d3 --correction all":                             "static, harmonic or learned",
		"--correction static":                                              "needs --calculator",
		"--calculator pbe-d3 --correction harmonic --level static":         "above --level",
		"--calculator absent.py --correction static":                       "is no file",
		"--calculator testdata/argon/ar.yaml --correction static":          "nor executable",
		"--calculator pbe-d3 --correction static --lattice-energies e.csv": "either",
		"--calculator pbe-d3 --correction static":                          "conda-forge qe sssp",
	} {
		if _, log := rankArgon(t, 2, filepath.Join(t.TempDir(), "run"), "fcc --temperature 30 "+flags); !strings.Contains(log, want) {
			t.Errorf("%s: %s", flags, log)
		}
	}
}
