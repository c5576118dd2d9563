package cli

import (
	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/report"
	"github.com/rigidflow/rigidflow/pipeline"
)

func reportCommand(*App) *cobra.Command {
	return folderCommand("report", "Print a run's results and draw its report.html again, also if it is unfinished",
		func(cmd *cobra.Command, dir string) error {
			folder, err := pipeline.Open(dir)
			if err != nil {
				return badInput(err)
			}
			return report.Redraw(folder, cmd.OutOrStdout())
		})
}
