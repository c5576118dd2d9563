package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/pipeline"
)

func statusCommand(*App) *cobra.Command {
	return folderCommand("status", "Show how far a run is, also while it is running", func(cmd *cobra.Command, dir string) error {
		folder, err := pipeline.Open(dir)
		if err != nil {
			return err
		}
		rows, counts := [][]string{{"NODE", "STAGE", "STATE", "PROGRESS", "CORE TIME", "NOTE"}}, map[pipeline.State]int{}
		for _, n := range folder.Nodes {
			counts[n.State]++
			rows = append(rows, statusRow(n))
		}
		if err := printColumns(cmd.OutOrStdout(), rows); err != nil {
			return err
		}
		summary := []string{fmt.Sprintf("%d of %d nodes done", counts[pipeline.Done], len(folder.Nodes))}
		for _, state := range []pipeline.State{pipeline.Passed, pipeline.Running, pipeline.Partial, pipeline.Failed} {
			if counts[state] > 0 {
				summary = append(summary, fmt.Sprintf("%d %s", counts[state], state))
			}
		}
		cmd.Printf("\n%s: %s\n", folder.Name, strings.Join(summary, ", "))
		return printJobs(cmd, dir)
	})
}

func statusRow(n pipeline.NodeInfo) []string {
	progress, cpu := "", ""
	if n.State == pipeline.Done {
		progress = "100%"
	} else if n.Total > 0 && n.State != pipeline.Passed {
		progress = fmt.Sprintf("%d%%", 100*n.Done/n.Total)
	}
	if n.State != pipeline.Pending {
		cpu = shortDuration(n.Compute)
	}
	return []string{n.Name, n.Stage, string(n.State), progress, cpu, cmp.Or(n.Note, n.Error, n.Reason, strings.Join(n.Warnings, "; "))}
}

func verifyCommand(*App) *cobra.Command {
	return folderCommand("verify", "Check every current file of a run against its checksum", func(cmd *cobra.Command, dir string) error {
		files, err := pipeline.Verify(dir)
		if err == nil {
			cmd.Printf("all %d files match their checksums\n", files)
		} else if files > 0 {
			err = fmt.Errorf("%w\nrunning the pipeline again recomputes what is damaged", err)
		}
		return err
	})
}

func cleanCommand(*App) *cobra.Command {
	return folderCommand("clean", "Remove the superseded results of a run", func(cmd *cobra.Command, dir string) error {
		if err := refuseWhileQueued(cmd.Context(), dir); err != nil {
			return err
		}
		freed, kept, err := pipeline.Clean(cmd.Context(), dir)
		for _, path := range kept {
			cmd.Printf("left %s, for files in it that no run wrote\n", path)
		}
		if err == nil {
			cmd.Printf("freed %.1f MB\n", float64(freed)/1e6)
		}
		return err
	})
}
