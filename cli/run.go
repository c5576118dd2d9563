package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/report"
	"github.com/rigidflow/rigidflow/pipeline"
)

func runCommand(app *App) *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:   "run [FILE]",
		Short: "Run a pipeline, or go on from where it stopped",
		Long: `Run a pipeline, or go on from where it stopped. FILE defaults to ./pipeline.yaml,
and else to the built-in one. Work that is done and still valid is never repeated.`,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, stop := interruptible(cmd.Context())
			defer stop()
			graph, dir, err := flags.load(app, cmd, args)
			if err != nil {
				return err
			}
			return flags.execute(ctx, stop, app, cmd, graph, dir)
		},
	}
	flags.add(app, cmd)
	return cmd
}

// execute runs a graph where the flags say. It calls stop once Ctrl-C may end the process again.
func (f *runFlags) execute(ctx context.Context, stop func(), app *App, cmd *cobra.Command, graph *pipeline.Graph, dir string) error {
	if _, err := f.checkLimits(cmd, graph, dir); err != nil {
		return err
	}
	if err := f.forget(ctx, cmd, graph, dir); err != nil {
		return err
	}
	if f.executor == "slurm" {
		return f.nameLost(cmd, dir, app.submit(ctx, cmd, graph, dir, f.RunOptions))
	}
	if err := refuseWhileQueued(ctx, dir); err != nil {
		return err
	}
	err := runHere(ctx, cmd, graph, dir, f.RunOptions)
	stop()
	return f.nameLost(cmd, dir, conclude(cmd, dir, err))
}

// nameLost ends a run that went well with a line on the crystals that have no free energy, if there are any.
func (f *runFlags) nameLost(cmd *cobra.Command, dir string, outcome error) error {
	if outcome != nil {
		return outcome
	}
	folder, err := pipeline.Open(dir)
	if err != nil {
		return err
	}
	lost, err := report.Lost(folder)
	if err != nil || len(lost) == 0 {
		return err
	}
	line := fmt.Errorf("lost from the ranking: %s; the table forms says why", strings.Join(lost, ", "))
	if f.strict {
		return line
	}
	cmd.PrintErrln(line)
	return nil
}

func runHere(ctx context.Context, cmd *cobra.Command, graph *pipeline.Graph, dir string, options pipeline.RunOptions) error {
	display := newDisplay(cmd.ErrOrStderr())
	defer display.close()
	if len(options.Only) == 0 {
		display.whole = newTimeLeft(graph.Nodes(), cmp.Or(options.Jobs, runtime.GOMAXPROCS(0)))
	}
	options.Observe = display.observe
	return graph.Run(ctx, dir, options)
}

// conclude prints the tables and updates the report if the run, which ended with outcome, has left results.
func conclude(cmd *cobra.Command, dir string, outcome error) error {
	if errors.Is(outcome, pipeline.ErrInterrupted) {
		return fmt.Errorf("%w; the same command goes on from here", outcome)
	} else if outcome != nil && !errors.Is(outcome, pipeline.ErrFailed) {
		return outcome
	}
	cmd.PrintErrf("results are in %s\n", filepath.Join(dir, "results.json"))
	folder, err := pipeline.Open(dir)
	if err == nil {
		err = report.AfterRun(folder, cmd.OutOrStdout())
	}
	return errors.Join(outcome, err)
}

// signalError is the cause of a context that a signal cancelled.
type signalError struct{ os.Signal }

func (signalError) Error() string { return pipeline.ErrInterrupted.Error() }

func (signalError) Unwrap() error { return pipeline.ErrInterrupted }

// interruptible returns a context that Ctrl-C, SIGTERM or a closed terminal cancels.
// A second Ctrl-C ends the process at once, which is safe.
func interruptible(parent context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(parent)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		select {
		case s := <-signals:
			signal.Reset(os.Interrupt)
			cancel(signalError{s})
		case <-ctx.Done():
		}
	}()
	return ctx, func() {
		signal.Stop(signals)
		cancel(nil)
	}
}
