package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/ranking"
	"github.com/rigidflow/rigidflow/pipeline"
)

const defaultPipeline = "pipeline.yaml"

// sourceFlags choose and change the pipeline that a command works on.
type sourceFlags struct {
	profile string
	set     []string
}

func (f *sourceFlags) add(cmd *cobra.Command) {
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)
	cmd.Flags().StringVarP(&f.profile, "profile", "p", "", "apply the profile `NAME` from the file")
	cmd.Flags().StringArrayVar(&f.set, "set", nil, "override a value, as `node.key=value` (repeatable)")
}

// load reads the file in args, else ./pipeline.yaml, else the built-in pipeline.
func (f *sourceFlags) load(app *App, args []string) (*pipeline.Graph, error) {
	name := defaultPipeline
	if len(args) > 0 {
		name = args[0]
	}
	options := pipeline.LoadOptions{Dir: filepath.Dir(name), Profile: f.profile, Set: f.set}
	var source fs.File
	source, err := os.Open(name)
	if errors.Is(err, fs.ErrNotExist) && len(args) == 0 && app.Pipelines != nil {
		name = "built-in " + defaultPipeline
		source, err = app.Pipelines.Open(defaultPipeline)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, badInput(fmt.Errorf("there is no file %s", name))
	} else if err != nil {
		return nil, badInput(err)
	}
	defer func() { _ = source.Close() }()
	if info, err := source.Stat(); err == nil && info.IsDir() {
		return nil, badInput(fmt.Errorf("%s is a folder; give a pipeline file, and the run folder with --out", name))
	}
	graph, err := pipeline.Load(app.Stages, name, source, options)
	return graph, badInput(err)
}

// runFlags are the flags that run and plan share.
type runFlags struct {
	sourceFlags
	pipeline.RunOptions
	out, executor string
	recompute     []string
	strict        bool // a lost crystal fails the command
}

func (f *runFlags) add(app *App, cmd *cobra.Command) {
	f.sourceFlags.add(cmd)
	flags := cmd.Flags()
	flags.StringSliceVar(&f.Only, "only", nil, "run only this `NODE` and what it needs (repeatable)")
	flags.StringSliceVar(&f.recompute, "recompute", nil, "compute this `NODE` and all that follows it again, as after editing its stage (repeatable)")
	flags.StringVarP(&f.out, "out", "o", "", "the run folder `DIR` (default runs/<name>[-<profile>])")
	flags.IntVarP(&f.Jobs, "jobs", "j", 0, "use `N` CPU cores (default all)")
	flags.StringVar(&f.executor, "executor", "local", "where to run: `local|slurm`")
	flags.DurationVar(&f.CheckpointEvery, "checkpoint-every", 0, "the `TIME` between checkpoints (default 20s)")
	// These fail only for a flag that does not exist.
	_ = cmd.MarkFlagDirname("out")
	_ = cmd.RegisterFlagCompletionFunc("executor", cobra.FixedCompletions([]string{"local", "slurm"}, cobra.ShellCompDirectiveNoFileComp))
	nodeNames := func(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
		if graph, err := f.sourceFlags.load(app, args); err == nil {
			for _, n := range graph.Nodes() {
				names = append(names, n.Name)
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
	_ = cmd.RegisterFlagCompletionFunc("only", nodeNames)
	_ = cmd.RegisterFlagCompletionFunc("recompute", nodeNames)
}

func (f *runFlags) check(cmd *cobra.Command) error {
	const maxJobs = 4096
	switch changed := cmd.Flags().Changed; {
	case f.executor != "local" && f.executor != "slurm":
		return fmt.Errorf("--executor must be local or slurm, not %q", f.executor)
	case changed("jobs") && (f.Jobs < 1 || f.Jobs > maxJobs):
		return fmt.Errorf("--jobs must be from 1 to %d, not %d", maxJobs, f.Jobs)
	case changed("checkpoint-every") && f.CheckpointEvery <= 0:
		return fmt.Errorf("--checkpoint-every must be positive, not %s", f.CheckpointEvery)
	}
	return nil
}

// load returns the graph and its run folder.
func (f *runFlags) load(app *App, cmd *cobra.Command, args []string) (*pipeline.Graph, string, error) {
	if err := f.check(cmd); err != nil {
		return nil, "", badInput(err)
	}
	graph, err := f.sourceFlags.load(app, args)
	if err != nil {
		return nil, "", err
	}
	f.Program = app.program()
	name := append(args, defaultPipeline)[0]
	if ranked, _ := ranking.Inspect(name); ranked && f.out == "" {
		return graph, filepath.Dir(name), nil
	}
	return graph, cmp.Or(f.out, filepath.FromSlash(graph.DefaultDir())), nil
}

// folderCommand makes a command whose one argument is a run folder.
func folderCommand(name, short string, run func(cmd *cobra.Command, dir string) error) *cobra.Command {
	return &cobra.Command{
		Use:               name + " DIR",
		Short:             short,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE:              func(cmd *cobra.Command, args []string) error { return run(cmd, args[0]) },
	}
}
