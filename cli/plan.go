package cli

import (
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/slurm"
)

func planCommand(app *App) *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:   "plan [FILE]",
		Short: "Say what run would do and why, and touch nothing",
		RunE: func(cmd *cobra.Command, args []string) error {
			graph, dir, err := flags.load(app, cmd, args)
			if err != nil {
				return err
			}
			forecasts, err := flags.checkLimits(cmd, graph, dir)
			if err != nil {
				return err
			}
			steps, err := flags.plan(graph, dir)
			if err != nil {
				return err
			}
			rows, work := [][]string{{"NODE", "STAGE", "ACTION", "WHY"}}, 0
			for _, step := range steps {
				rows = append(rows, []string{step.Node, step.Stage, string(step.Action), step.Reason})
				if step.Action != pipeline.Keep {
					work++
				}
			}
			if err := printColumns(cmd.OutOrStdout(), rows); err != nil {
				return err
			}
			cmd.Printf("\n%d of %d nodes to run in %s\n", work, len(steps), dir)
			if disk := diskFor(steps, forecasts); disk > 0 {
				cmd.Printf("their frames will take about %s of disk\n", byteSize(disk))
			}
			if flags.executor == "slurm" && work > 0 {
				cmd.Println()
				return printPlannedJobs(cmd.OutOrStdout(), slurm.Group(graph, steps))
			}
			return nil
		},
	}
	flags.add(app, cmd)
	return cmd
}

// printColumns writes rows of cells with their columns aligned.
func printColumns(out io.Writer, rows [][]string) error {
	var text strings.Builder
	aligned := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	oneLine := strings.NewReplacer("\n", " ", "\t", " ")
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = oneLine.Replace(cell)
		}
		_, _ = io.WriteString(aligned, strings.Join(cells, "\t")+"\n") // into memory
	}
	_ = aligned.Flush()
	var trimmed strings.Builder
	for line := range strings.Lines(text.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(out, trimmed.String())
	return err
}
