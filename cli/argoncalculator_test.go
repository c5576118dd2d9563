package cli_test

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// asCalculator is the argument that makes the test binary a calculator: another argon than that of testdata/argon/ar.yaml.
const asCalculator = "-as-calculator"

const otherSigma, otherEpsilon = 0.35, 1.25

// lennardJones sums the pairs in float64, and shares no code with the force field.
func lennardJones(s calculator.Structure, epsilon float64) calculator.Result {
	const cutoff = 1.7
	r, images, volume := calculator.Result{Forces: make([]geom.Vec, len(s.Positions))}, s.Cell.Periodicity(), s.Cell.Volume()
	var stress geom.Mat
	for a, here := range s.Positions {
		for _, there := range s.Positions {
			for shift := range images.Images(there.Sub(here), cutoff) {
				if d := there.Sub(here).Add(shift); d.Norm() > 1e-6 {
					six := math.Pow(otherSigma*otherSigma/d.Dot(d), 3)
					slope := epsilon * (24*six - 48*six*six) / d.Dot(d)
					r.Energy, r.Forces[a], stress = r.Energy+2*epsilon*(six*six-six), r.Forces[a].Add(d.Scale(slope)), stress.Add(d.Outer(d).Scale(slope/2/volume))
				}
			}
		}
	}
	n := float64(len(s.Positions))
	tail := -8 * math.Pi / 3 * n * n / volume * epsilon * math.Pow(otherSigma, 6) / (cutoff * cutoff * cutoff)
	r.Energy, r.Stress = r.Energy+tail, new(stress.Add(geom.Identity().Scale(-2*tail/volume)))
	return r
}

// serveArgon answers frames. It notes each finished call in the file that CALLS names, and has the FAULT in the calls from the FROM-th on, up to TIMES times.
func serveArgon() {
	number := func(name string, otherwise float64) float64 {
		if value, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
			return value
		}
		return otherwise
	}
	note := func(line string) (before int) {
		text, _ := os.ReadFile(os.Getenv("CALLS"))
		if f, err := os.OpenFile(os.Getenv("CALLS"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666); err == nil {
			_, _ = fmt.Fprintln(f, line)
			_ = f.Close()
		}
		return strings.Count(string(text), strings.Fields(line)[0])
	}
	note(fmt.Sprint("start ", os.Getpid()))
	for questions := extxyz.NewReader(os.Stdin); ; {
		f, err := questions.Next()
		if err != nil {
			os.Exit(0)
		}
		time.Sleep(time.Duration(number("PAUSE", 0)) * time.Millisecond)
		fmt.Fprintln(os.Stderr, "working on", len(f.Positions), "atoms")
		asked, fault := string(f.Append(nil)), ""
		f.Result = new(lennardJones(f.Structure, number("EPSILON", otherEpsilon)))
		if float64(note("ask")) >= number("FROM", 0) && float64(len(f.Positions)) == number("ATOMS", float64(len(f.Positions))) && float64(note("fault")) < number("TIMES", 1e9) {
			fault = os.Getenv("FAULT")
		}
		misbehave(fault, &f)
		note(fmt.Sprintf("call %x", strings.Join(strings.Fields(asked), "")))
		if _, _ = os.Stdout.Write(f.Append(nil)); fault == "once" {
			os.Exit(0)
		}
	}
}

func misbehave(fault string, f *extxyz.Frame) {
	switch fault {
	case "crash":
		fmt.Fprintln(os.Stderr, "SCF did not converge")
		os.Exit(3)
	case "killed":
		self, _ := os.FindProcess(os.Getpid())
		_ = self.Kill()
		time.Sleep(time.Hour)
	case "hang":
		sleeper := exec.Command("sleep", "1000")
		_ = sleeper.Start()
		_ = os.WriteFile(os.Getenv("CALLS")+".child", fmt.Append(nil, sleeper.Process.Pid), 0o666)
		time.Sleep(time.Hour)
	case "nonsense":
		fmt.Println("Welcome to SuperCalc!")
	case "nan":
		f.Result.Forces[0][1] = math.NaN()
	case "no-stress":
		f.Result.Stress = nil
	case "reorder":
		slices.Reverse(f.Positions)
	case "force-sign":
		for a, force := range f.Result.Forces {
			f.Result.Forces[a] = force.Scale(-1)
		}
	case "stress-sign":
		*f.Result.Stress = f.Result.Stress.Scale(-1)
	case "energy-unit":
		f.Result.Energy *= 96.485
	}
}

// argonCalculator returns the path of the calculator, and a function that gives the lines of one kind that it has noted.
func argonCalculator(t *testing.T) (path string, noted func(kind string) []string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the calculator is started by a shell script")
	}
	self, err := os.Executable()
	orFatal(t, err)
	dir := t.TempDir()
	path = filepath.Join(dir, "argon.sh")
	orFatal(t, os.WriteFile(path, fmt.Appendf(nil, "#!/bin/sh\nexec %q %s\n", self, asCalculator), 0o777))
	t.Setenv("CALLS", filepath.Join(dir, "calls"))
	return path, func(kind string) []string {
		text, _ := os.ReadFile(filepath.Join(dir, "calls"))
		return slices.DeleteFunc(strings.Split(string(text), "\n"), func(line string) bool { return !strings.HasPrefix(line, kind) })
	}
}
