package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
)

func cluster(cmd *cobra.Command) slurm.Cluster {
	return slurm.Cluster{Notify: func(text string) { cmd.PrintErrln("note:", text) }}
}

// submit is run with --executor slurm.
func (app *App) submit(ctx context.Context, cmd *cobra.Command, graph *pipeline.Graph, dir string, options pipeline.RunOptions) error {
	display := newDisplay(cmd.ErrOrStderr())
	options.Observe = display.observe
	submitted, waiting, err := cluster(cmd).Submit(ctx, graph, dir, options)
	display.close()
	for _, job := range submitted {
		cmd.Printf("submitted job %s: %s\n", job.ID, job.Name)
	}
	switch {
	case errors.Is(err, slurm.ErrNoSlurm):
		return badInput(err)
	case err != nil:
		return err
	case len(submitted)+waiting == 0:
		return conclude(cmd, dir, pipeline.Collect(ctx, dir))
	case waiting > 0:
		cmd.Printf("%s already queued or running\n", plural(waiting, "job"))
	}
	cmd.PrintErrf("follow the jobs with: %s status %s\n", app.Name, dir)
	return nil
}

// refuseWhileQueued keeps a local command out of a folder that Slurm jobs will work in.
// Where Slurm cannot be asked, the lock on each node still keeps them apart.
func refuseWhileQueued(ctx context.Context, dir string) error {
	jobs, _ := slurm.Cluster{}.Jobs(ctx, dir)
	for _, job := range jobs {
		if job.Live() {
			return fmt.Errorf("%s is in use by Slurm job %s (%s); wait for the jobs, or end them with the cancel command", dir, job.ID, job.Name)
		}
	}
	return nil
}

func printPlannedJobs(out io.Writer, jobs []slurm.Job) error {
	rows := [][]string{{"JOB", "CPUS", "MEMORY", "TIME", "NODES", "AFTER"}}
	for _, job := range jobs {
		r := job.Resources
		rows = append(rows, []string{job.Name, strconv.Itoa(r.CPUs), r.Memory, r.Time, strings.Join(job.Nodes, " "), strings.Join(job.After, " ")})
	}
	return printColumns(out, rows)
}

func printJobs(cmd *cobra.Command, dir string) error {
	jobs, err := cluster(cmd).Jobs(cmd.Context(), dir)
	if err != nil {
		cmd.PrintErrln("note: the state of the Slurm jobs is not known:", err)
	}
	if len(jobs) == 0 {
		return nil
	}
	rows := [][]string{{"JOB", "ID", "STATE", "LOG"}}
	for _, job := range jobs {
		state := strings.ToLower(job.State)
		if job.State == "PENDING" && job.Reason != "None" {
			state += " (" + job.Reason + ")"
		}
		rows = append(rows, []string{job.Name, job.ID, state, job.Log(dir)})
	}
	cmd.Println()
	return printColumns(cmd.OutOrStdout(), rows)
}

func cancelCommand(*App) *cobra.Command {
	return folderCommand("cancel", "End the Slurm jobs of a run; running ones save first", func(cmd *cobra.Command, dir string) error {
		if _, err := pipeline.Open(dir); errors.Is(err, pipeline.ErrRefused) {
			return err
		}
		cancelled, err := cluster(cmd).Cancel(cmd.Context(), dir)
		if err == nil {
			cmd.Printf("cancelled %s\n", plural(cancelled, "job"))
		}
		return err
	})
}

// jobCommand is what a Slurm job runs.
func jobCommand(app *App) *cobra.Command {
	return &cobra.Command{
		Use:    slurm.JobCommand + " DIR SUBMISSION JOB",
		Hidden: true,
		Args:   cobra.ExactArgs(3),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, stop := interruptible(cmd.Context())
			defer stop()
			display := newDisplay(cmd.ErrOrStderr())
			options := pipeline.RunOptions{Program: app.program(), Observe: display.observe}
			outOfTime := func() bool { return errors.Is(context.Cause(ctx), signalError{os.Interrupt}) }
			collected, err := cluster(cmd).Work(ctx, app.Stages, args[0], args[1], args[2], options, outOfTime)
			display.close()
			if collected {
				return conclude(cmd, args[0], err)
			}
			return err
		},
	}
}
