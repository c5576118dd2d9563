// Package cli is the command line, behind one entry point, so that a program
// with stages of its own gets every command.
package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime/pprof"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/pipeline"
)

// App is a program built on the engine.
type App struct {
	// Name and Version identify the program. They default to "rigidflow" and to
	// what the Go toolchain recorded in the executable.
	Name, Version string
	// Stages are the stages that pipelines may use.
	Stages pipeline.Registry
	// Pipelines holds the built-in pipeline.yaml and runs/NAME.yaml. It may be nil.
	Pipelines fs.FS
	// Stdout and Stderr default to the process's.
	Stdout, Stderr io.Writer
}

// The exit codes.
const (
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// Main runs the command that args (without the program's name) asks for and
// returns the exit code.
func Main(app App, args []string) (code int) {
	app.Name, app.Version = cmp.Or(app.Name, "rigidflow"), cmp.Or(app.Version, buildVersion())
	root := app.rootCommand()
	if err := kernels.Check(); err != nil {
		root.PrintErrf("%s: %v\n", app.Name, err)
		return exitBadInput
	}
	defer func() {
		if cause := recover(); cause != nil {
			root.PrintErrf("%s: internal error: %v\n", app.Name, cause)
			code = exitFailed
		}
	}()
	defer pprof.StopCPUProfile()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	command, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	root.PrintErrln(err)
	_, started := errors.AsType[commandError](err)
	_, bad := errors.AsType[inputError](err)
	switch {
	case !started:
		root.PrintErrf("See '%s --help'.\n", command.CommandPath())
		return exitBadInput
	case bad || errors.Is(err, pipeline.ErrRefused):
		return exitBadInput
	case errors.Is(err, pipeline.ErrInterrupted):
		return exitInterrupted
	}
	return exitFailed
}

func (app *App) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           app.Name,
		Short:         "Free energies of molecular crystals with rigid-body normalizing flows",
		Example:       fmt.Sprintf("  %[1]s run --profile quick\n  %[1]s plan my.yaml --set train.epochs=20", app.Name),
		Version:       app.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(cmp.Or[io.Writer](app.Stdout, os.Stdout))
	root.SetErr(cmp.Or[io.Writer](app.Stderr, os.Stderr))
	profile := root.PersistentFlags().String("cpuprofile", "", "write a CPU profile to this file")
	root.PersistentFlags().Lookup("cpuprofile").Hidden = true
	for _, newCommand := range commands {
		command := newCommand(app)
		if run := command.RunE; run != nil {
			command.RunE = func(cmd *cobra.Command, args []string) error {
				err := startProfile(*profile)
				if err == nil {
					err = run(cmd, args)
				}
				if err != nil {
					return commandError{err}
				}
				return nil
			}
		}
		root.AddCommand(command)
	}
	return root
}

func startProfile(path string) error {
	if path == "" {
		return nil
	}
	f, err := os.Create(path) // stays open until the process ends
	if err != nil {
		return badInput(err)
	}
	return pprof.StartCPUProfile(f)
}

// commandError comes from a command that ran; any other is from reading the arguments.
type commandError struct{ error }

func (e commandError) Unwrap() error { return e.error }

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// badInput marks an error as the caller's, for exit code 2. It keeps nil.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}
