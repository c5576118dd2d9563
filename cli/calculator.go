package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/ranking"
	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/stages"
)

// calculatorFlags name a calculator.
type calculatorFlags struct {
	calculator string
	timeout    time.Duration
}

func (f *calculatorFlags) registerCalculator(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.calculator, "calculator", "", "a better energy: "+strings.Join(stages.CalculatorNames(), " or ")+
		" (Quantum ESPRESSO), a Python `FILE` that defines calculator(atoms), or a program that answers extended XYZ")
	cmd.Flags().DurationVar(&f.timeout, "call-timeout", 0, "a call that takes this `TIME`, such as 30m, has hung (default a minute and 20 times the slowest so far; 6h for the first)")
}

// findCalculator takes a name that is no file for a program on the PATH.
func (f *calculatorFlags) findCalculator() error {
	if f.timeout < 0 {
		return fmt.Errorf("--call-timeout cannot be negative, as %v is", f.timeout)
	} else if slices.Contains(stages.CalculatorNames(), f.calculator) {
		return nil
	}
	info, err := os.Stat(f.calculator)
	if path, missing := exec.LookPath(f.calculator); err != nil && missing == nil {
		f.calculator = path
	} else if err != nil || info.IsDir() {
		return fmt.Errorf("--calculator %s is no file and no program on the PATH, and the built-in ones are %s", f.calculator, strings.Join(stages.CalculatorNames(), " and "))
	}
	return nil
}

// completeCalculation checks the flags of rank that go with a calculator, and puts them into the request.
func (o *rankOptions) completeCalculation(cmd *cobra.Command) error {
	r := &o.request
	if r.LabelledFrames != "" && (r.LatticeEnergies != "" || r.Correction != "" && r.Correction != verdict.Learned) {
		return errors.New("--frames are for a learned potential, and go with neither --lattice-energies nor another --correction")
	} else if (o.calculator != "" || r.LabelledFrames != "") && !cmd.Flags().Changed("error") {
		r.Error = ranking.CalculatorError
	}
	if o.calculator == "" {
		for _, flag := range []string{"correction", "max-calls", "call-timeout", "call-atoms"} {
			if cmd.Flags().Changed(flag) {
				return fmt.Errorf("--%s needs --calculator", flag)
			}
		}
		return nil
	}
	switch r.Correction = cmp.Or(r.Correction, verdict.Learned); {
	case r.Correction != verdict.Static && r.Correction != verdict.Harmonic && r.Correction != verdict.Learned:
		return fmt.Errorf("--correction must be static, harmonic or learned, not %q", r.Correction)
	case r.Correction == verdict.Learned && r.Level != verdict.Full:
		return fmt.Errorf("--correction learned is above --level %s; raise the level, or give --correction %[1]s", r.Level)
	case r.Correction != verdict.Learned && cmd.Flags().Changed("call-atoms"):
		return errors.New("--call-atoms is for --correction learned")
	case r.CallAtoms < 2 || r.CallAtoms > 2000:
		return fmt.Errorf("--call-atoms must be from 2 to 2000, not %d", r.CallAtoms)
	case r.Correction == verdict.Harmonic && r.Level == verdict.Static:
		return errors.New("--correction harmonic is above --level static; raise the level, or give --correction static")
	case r.LatticeEnergies != "":
		return errors.New("give either --calculator or --lattice-energies, since both replace the force field's static energies")
	case cmd.Flags().Changed("max-calls") && r.MaxCalls < 1:
		return fmt.Errorf("--max-calls must be at least 1, not %d", r.MaxCalls)
	}
	if r.Correction == verdict.Learned {
		r.MaxCalls = cmp.Or(r.MaxCalls, ranking.LearnedCalls)
	}
	err := o.findCalculator()
	r.Calculator, r.CallTimeout = o.calculator, o.timeout.Seconds()
	return err
}

// checkCalculator finds out, before any work, that a calculator's programs are missing. A folder that has its results may not need them, nor may a cluster's login node have them.
func (o *rankOptions) checkCalculator(ranHere bool) error {
	if o.calculator == "" || ranHere || o.request.Cluster {
		return nil
	}
	c, err := stages.OpenCalculator(o.calculator, 0)
	if err != nil {
		return err
	}
	return c.Close()
}
