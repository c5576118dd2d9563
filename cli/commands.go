package cli

import "github.com/spf13/cobra"

// commands lists every command; help shows them in alphabetical order.
var commands = []func(*App) *cobra.Command{
	runCommand,
	rankCommand,
	planCommand,
	statusCommand,
	verifyCommand,
	cleanCommand,
	cancelCommand,
	jobCommand,
	graphCommand,
	stagesCommand,
	versionCommand,
	benchCommand,
	energyCommand,
	exportCommand,
	initCommand,
	reportCommand,
	compareCommand,
}
