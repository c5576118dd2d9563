package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/machine"
	"github.com/rigidflow/rigidflow/cli/internal/report"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
)

// checkLimits refuses a graph with a node that is still to run and cannot work, where the flags would run it.
// It shows the stages' notes, and returns their forecasts.
func (f *runFlags) checkLimits(cmd *cobra.Command, graph *pipeline.Graph, dir string) ([]pipeline.NodeForecast, error) {
	forecasts, err := graph.Forecasts(f.Only)
	if err != nil {
		return nil, err
	}
	showNotes(cmd, forecasts)
	memory := f.memoryFor(graph)
	var failing []pipeline.NodeForecast
	for _, node := range forecasts {
		if have, what := memory(node.Node); node.Refusal == nil && have > 0 && node.Memory > have {
			node.Refusal = fmt.Errorf("it needs at least %s of memory, and %s is %s; ask for fewer replicas, temperatures, frames or molecules, or for more memory",
				byteSize(node.Memory), what, byteSize(have))
		}
		if node.Refusal != nil {
			failing = append(failing, node)
		}
	}
	if failing == nil {
		return forecasts, nil
	}
	steps, err := f.plan(graph, dir) // what a larger machine has finished stays
	if err != nil {
		return nil, err
	}
	const shown = 10
	var refusals []error
	for _, node := range failing {
		if len(refusals) < shown && !slices.ContainsFunc(steps, func(s pipeline.Step) bool { return s.Node == node.Node && s.Action == pipeline.Keep }) {
			refusals = append(refusals, fmt.Errorf("%s cannot run: %w", node.Node, node.Refusal))
		}
	}
	return forecasts, badInput(errors.Join(refusals...))
}

// memoryFor returns a function that gives the bytes that a node may use, or 0 if that is not known, and what sets them.
func (f *runFlags) memoryFor(graph *pipeline.Graph) func(node string) (int64, string) {
	if f.executor != "slurm" {
		bytes, what := machine.Memory()
		return func(string) (int64, string) { return bytes, what }
	}
	resources := map[string]pipeline.Resources{}
	for _, n := range graph.Nodes() {
		if !n.Cheap { // a cheap one rides in another's job
			resources[n.Name] = n.Resources
		}
	}
	return func(node string) (int64, string) {
		if r, own := resources[node]; own {
			return slurm.Memory(r), "that of its job, which the key resources sets,"
		}
		return 0, ""
	}
}

func showNotes(cmd *cobra.Command, forecasts []pipeline.NodeForecast) {
	var notes []report.Note
	for _, f := range forecasts {
		for _, text := range f.Notes {
			notes = append(notes, report.Note{Node: f.Node, Text: text})
		}
	}
	for _, line := range report.Merged(notes) {
		cmd.PrintErrln("note:", line)
	}
}

// diskFor returns the bytes of frames that the nodes which are not done will hold.
func diskFor(steps []pipeline.Step, forecasts []pipeline.NodeForecast) (bytes float64) {
	done := map[string]bool{}
	for _, step := range steps {
		done[step.Node] = step.Action == pipeline.Keep
	}
	for _, f := range forecasts {
		if !done[f.Node] {
			bytes += float64(f.Disk)
		}
	}
	return bytes
}

func byteSize[N int64 | float64](bytes N) string {
	size, units := float64(bytes)/1e3, []string{"kB", "MB", "GB", "TB", "PB"}
	for ; size >= 999.5 && len(units) > 1; units = units[1:] {
		size /= 1e3
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}
