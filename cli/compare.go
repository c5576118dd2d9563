package cli

import (
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/report"
	"github.com/rigidflow/rigidflow/pipeline"
)

func compareCommand(*App) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "compare DIR DIR...",
		Short: "Set runs side by side: the parameters that differ, and the results that they share",
		Long: "Print the parameters in which runs differ, and each result that they share, with its difference from the\n" +
			"first run and the error of that. Rows match by their table, crystal, estimator and state, and then by their node.",
		Example:           "  rigidflow compare runs/short runs/long",
		Args:              cobra.MinimumNArgs(2),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE: func(cmd *cobra.Command, dirs []string) error {
			var folders []*pipeline.Folder
			for _, dir := range dirs {
				folder, err := pipeline.Open(dir)
				if err != nil {
					return badInput(err)
				}
				folders = append(folders, folder)
			}
			comparison, err := report.Compare(folders)
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(comparison)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), comparison.Text())
			return err
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return command
}
