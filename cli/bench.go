package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/bench"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/probe"
	"github.com/rigidflow/rigidflow/physics/forcefield"
)

// benchReport is what bench prints. Its maps are by the number of molecules, or by kernel.
type benchReport struct {
	Kernel      kernels.Path       `json:"kernel"`
	Dynamics    map[int]float64    `json:"md_us_per_step"`
	Training    map[int]float64    `json:"train_ms_per_step"`
	Peak        float64            `json:"peak_gflops"`
	ShareOfPeak map[string]float64 `json:"share_of_peak"`
}

func benchCommand(*App) *cobra.Command {
	var o energyOptions
	var large bool
	command := &cobra.Command{
		Use:   "bench [FILE]",
		Short: "Time dynamics and training on one core",
		Long: "Times, on one core, a step of dynamics per replica and a whole training step of the transformer flow,\n" +
			"for ice XI with the paper's settings, and compares the kernels with the core's multiply-add peak.\n" +
			"Given a structure, it times only dynamics, of that crystal at 250 K.",
		Example: "  rigidflow bench --large\n  rigidflow bench acid.cif --model acid.prmtop --flexible --repeat 4x3x4",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // the garbage collector shares the one core
			report := benchReport{kernels.Active(), map[int]float64{}, map[int]float64{}, probe.Peak(), map[string]float64{}}
			var err error
			switch crystalGiven := slices.ContainsFunc(append([]string{"cutoff"}, crystalFlagNames...), cmd.Flags().Changed); {
			case len(args) == 0 && crystalGiven:
				err = badInput(errors.New("the flags that describe a crystal need its FILE"))
			case len(args) == 0:
				err = report.measureIce(large)
			case large:
				err = badInput(errors.New("--large is for the built-in ice; give the size of FILE with --repeat"))
			default:
				err = report.measureFile(cmd, &o, args[0])
			}
			if err != nil {
				return err
			}
			if o.json {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), report.text())
			return err
		},
	}
	o.register(command, "1x1x1", "copies of the cell along each edge, as `AxBxC`")
	o.switchAt, o.tail = 0.9, string(forcefield.StandardTail)
	command.Flags().Float64Var(&o.cutoff, "cutoff", 0, "Lennard-Jones cutoff in `NM` (default as for energy)")
	command.Flags().BoolVar(&o.json, "json", false, "print one line of JSON")
	command.Flags().BoolVar(&large, "large", false, "also time dynamics at 432, 1,024 and 3,456 molecules")
	return command
}

// measureFile times dynamics from the first structure of a file, as it stands.
func (r *benchReport) measureFile(cmd *cobra.Command, o *energyOptions, path string) error {
	builder, err := o.open(cmd)
	if err != nil {
		return err
	}
	for frame, err := range trajectory.Read(path) {
		if err != nil {
			return badInput(err)
		}
		built, err := builder.FromFrame(path, frame)
		if err != nil {
			return asFlagError(err)
		}
		(&remarks{to: cmd.ErrOrStderr()}).show(built)
		crystal, err := bench.New(built.System)
		if err == nil {
			r.Dynamics[crystal.Molecules()], err = crystal.Dynamics()
		}
		return err
	}
	return badInput(fmt.Errorf("%s holds no structure", path))
}

func (r *benchReport) measureIce(large bool) error {
	for _, rate := range bench.Kernels() {
		r.ShareOfPeak[rate.Name] = rate.GFLOP / r.Peak
	}
	const paperRepeats = 2
	repeats := []int{1, paperRepeats}
	if large {
		repeats = append(repeats, 3, 4, 6)
	}
	for _, repeat := range repeats {
		ice, err := bench.NewIce(repeat)
		if err == nil {
			r.Dynamics[ice.Molecules()], err = ice.Dynamics()
		}
		if err == nil && repeat <= paperRepeats {
			r.Training[ice.Molecules()], err = ice.Training()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *benchReport) text() string {
	lines := []string{fmt.Sprintf("Kernels: %s, on one core whose peak is %.0f GFLOP/s in float32", r.Kernel, r.Peak), ""}
	for _, n := range slices.Sorted(maps.Keys(r.Dynamics)) {
		lines = append(lines, fmt.Sprintf("dynamics, N=%-5d %9.2f µs per replica and step", n, r.Dynamics[n]))
	}
	for _, n := range slices.Sorted(maps.Keys(r.Training)) {
		lines = append(lines, fmt.Sprintf("training, N=%-5d %9.2f ms per step", n, r.Training[n]))
	}
	lines = append(lines, "")
	for _, name := range slices.Sorted(maps.Keys(r.ShareOfPeak)) {
		lines = append(lines, fmt.Sprintf("%-17s %8.0f%% of the peak", name, 100*r.ShareOfPeak[name]))
	}
	return strings.Join(lines, "\n") + "\n"
}
