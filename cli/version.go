package cli

import (
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/pipeline"
)

func versionCommand(app *App) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version, the platform and the kernels in use",
		Args:  cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			cmd.Printf("%s %s (%s, %s/%s, %s kernels)\n", app.Name, app.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH, kernels.Active())
		},
	}
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "development"
}

func (app *App) program() pipeline.Program {
	return pipeline.Program{Name: app.Name, Version: app.Version, Kernel: string(kernels.Active())}
}
