package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/pipeline"
)

// forget sets aside the nodes that --recompute names, and those that follow them.
func (f *runFlags) forget(ctx context.Context, cmd *cobra.Command, graph *pipeline.Graph, dir string) error {
	nodes, err := graph.Following(f.recompute)
	if err != nil || nodes == nil {
		return err
	}
	if err := refuseWhileQueued(ctx, dir); err != nil {
		return err
	}
	if err := graph.Forget(ctx, dir, f.recompute); err != nil {
		return err
	}
	cmd.PrintErrf("note: computing %s again; to go on after an interruption, leave out --recompute\n", plural(len(nodes), "node"))
	return nil
}

// plan returns the steps that a run with these flags would take.
func (f *runFlags) plan(graph *pipeline.Graph, dir string) ([]pipeline.Step, error) {
	nodes, err := graph.Following(f.recompute)
	if err != nil {
		return nil, err
	}
	steps, err := graph.Plan(dir, f.Only)
	for i, step := range steps {
		if slices.Contains(nodes, step.Node) {
			steps[i].Action, steps[i].Reason = pipeline.Compute, "asked for with --recompute"
		}
	}
	return steps, err
}
