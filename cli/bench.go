package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/bench"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/probe"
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
	var asJSON, large bool
	command := &cobra.Command{
		Use:   "bench",
		Short: "Time dynamics and training on one core",
		Long: "Times, on one core, a step of dynamics per replica and a whole training step of the transformer flow,\n" +
			"for ice XI with the paper's settings, and compares the kernels with the core's multiply-add peak.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			report, err := measureSpeed(large)
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(report)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), report.text())
			return err
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON")
	command.Flags().BoolVar(&large, "large", false, "also time dynamics at 432, 1,024 and 3,456 molecules")
	return command
}

func measureSpeed(large bool) (benchReport, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // the garbage collector shares the one core
	report := benchReport{kernels.Active(), map[int]float64{}, map[int]float64{}, probe.Peak(), map[string]float64{}}
	for _, rate := range bench.Kernels() {
		report.ShareOfPeak[rate.Name] = rate.GFLOP / report.Peak
	}
	const paperRepeats = 2
	repeats := []int{1, paperRepeats}
	if large {
		repeats = append(repeats, 3, 4, 6)
	}
	for _, repeat := range repeats {
		ice, err := bench.NewIce(repeat)
		if err == nil {
			report.Dynamics[ice.Molecules()], err = ice.Dynamics()
		}
		if err == nil && repeat <= paperRepeats {
			report.Training[ice.Molecules()], err = ice.Training()
		}
		if err != nil {
			return report, err
		}
	}
	return report, nil
}

func (r benchReport) text() string {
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
