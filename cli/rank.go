package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/cli/internal/ranking"
	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/pipeline"
)

type rankOptions struct {
	crystalFlags
	calculatorFlags
	run                   runFlags
	request               ranking.Request
	temperature, pressure string
	humidity              string
	cutoff                float64
}

var levels = []string{verdict.Static, verdict.Harmonic, verdict.Full}

func rankCommand(app *App) *cobra.Command {
	var o rankOptions
	cmd := &cobra.Command{
		Use:   "rank FILE...",
		Short: "Find which of some crystal structures is stable, over temperature and pressure",
		Long: fmt.Sprintf(`Find which of some crystal structures is stable, over temperature and pressure.

A FILE is a structure file or a built-in crystal (%s). More than %d
structures are screened at 0 K first. The command chooses the cutoff, the supercells, rigid or
flexible molecules and the states, writes pipeline.yaml into the run folder, and runs it.
The same command goes on from where it stopped, and with other flags or more files it keeps
what has been sampled.`, strings.Join(crystal.Names(), ", "), ranking.MostForms),
		Example: "  rigidflow rank form*.cif --model gaff2 --temperature 100:350\n" +
			"  rigidflow rank form*.cif --model gaff2 --calculator pbe-d3 --temperature 100:350\n" +
			"  rigidflow rank ice-XI ice-II --model tip4p-2005 --temperature 100 --pressure 1:4000",
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, stop := interruptible(cmd.Context())
			defer stop()
			o.run.out = cmp.Or(o.run.out, filepath.Join("runs", "rank"))
			graph, err := o.prepare(ctx, app, cmd, args)
			if err != nil {
				return err
			}
			return o.run.execute(ctx, stop, app, cmd, graph, o.run.out)
		},
	}
	o.run.add(app, cmd)
	cmd.Args, cmd.ValidArgsFunction = cobra.MinimumNArgs(1), nil
	o.registerModel(cmd)
	flags := cmd.Flags()
	flags.Lookup("out").Usage = "the run folder `DIR` (default runs/rank)"
	flags.Lookup("flexible").Usage = "let every atom move (default if a bond can rotate or the conformers differ)"
	flags.BoolVar(&o.request.Rigid, "rigid", false, "keep the molecules rigid")
	flags.StringVar(&o.temperature, "temperature", "", "one temperature or a range, `K|LOW:HIGH`")
	flags.StringVar(&o.pressure, "pressure", "1", "one pressure or a range, `BAR|LOW:HIGH`")
	flags.StringVar(&o.humidity, "humidity", "", "rank hydrates and drier forms at one relative humidity, or draw a range, `PERCENT|LOW:HIGH`")
	flags.Float64Var(&o.request.Error, "error", 0.05, "the error to reach, in `KJ_PER_MOL`: two standard deviations, with the size of the cell; with a calculator, 0.5")
	flags.StringVar(&o.request.Level, "level", verdict.Full, "where to stop: `static|harmonic|full`; a higher level later goes on from there")
	flags.BoolVar(&o.run.strict, "strict", false, "exit with 1 if a crystal is lost, after all else is written")
	flags.Float64Var(&o.cutoff, "cutoff", 0, "of Lennard-Jones, in `NM` (default 2.5 σ, and at least 0.85)")
	flags.StringVar(&o.request.LatticeEnergies, "lattice-energies", "", "a `CSV` file of structures and their energies per molecule, in place of the force field's")
	o.registerCalculator(cmd)
	flags.StringVar(&o.request.Correction, "correction", "", "how far the calculator replaces the model: `static|harmonic|learned` (default learned)")
	flags.IntVar(&o.request.MaxCalls, "max-calls", 0, "at most `N` calls of the calculator for one form; reaching that is a warning (default 250 for learned)")
	flags.IntVar(&o.request.CallAtoms, "call-atoms", 120, "learn in cells of at most `N` atoms, or else of two primitive cells")
	flags.StringVar(&o.request.LabelledFrames, "frames", "", "an extended XYZ `FILE` of labelled frames, to fit a potential to, or with --calculator to start from")
	_ = cmd.RegisterFlagCompletionFunc("level", cobra.FixedCompletions(levels, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return cmd
}

// complete checks the flags, and puts them into the request.
func (o *rankOptions) complete(cmd *cobra.Command, files []string) (err error) {
	r := &o.request
	r.Files, r.Folder, r.Cluster = files, o.run.out, o.run.executor == "slurm"
	if r.Recipe, err = o.recipe(cmd); err != nil {
		return err
	}
	if cmd.Flags().Changed("cutoff") {
		r.Recipe.Cutoff = &o.cutoff
	}
	switch {
	case o.temperature == "":
		return errors.New("--temperature is needed, as in --temperature 300 or --temperature 100:350")
	case !slices.Contains(levels, r.Level):
		return fmt.Errorf("--level must be static, harmonic or full, not %q", r.Level)
	case r.Rigid && o.flexible:
		return errors.New("give either --rigid or --flexible")
	case !(r.Error > 0 && r.Error <= 100):
		return fmt.Errorf("--error must be above 0 and at most 100 kJ/mol, not %g", r.Error)
	case r.Recipe.Cutoff != nil && !(o.cutoff >= 0.1 && o.cutoff <= 5):
		return fmt.Errorf("--cutoff must be from 0.1 to 5 nm, not %g", o.cutoff)
	}
	if r.Temperature, err = ranking.ParseRange(o.temperature, ranking.Range{Low: 1, High: 10000}); err != nil {
		return fmt.Errorf("--temperature, in K, %w", err)
	}
	if cmd.Flags().Changed("humidity") {
		r.Humidity = new(ranking.Range)
		if *r.Humidity, err = ranking.ParseRange(strings.ReplaceAll(o.humidity, "%", ""), ranking.Range{High: 100}); err != nil {
			return fmt.Errorf("--humidity, in per cent, %w", err)
		}
	}
	if r.Pressure, err = ranking.ParseRange(o.pressure, ranking.Range{Low: -1e5, High: 1e7}); err != nil {
		return fmt.Errorf("--pressure, in bar, %w", err)
	}
	return cmp.Or(o.completeCalculation(cmd), o.run.check(cmd))
}

// prepare makes the choices, and has the run write the pipeline into its folder.
func (o *rankOptions) prepare(ctx context.Context, app *App, cmd *cobra.Command, files []string) (*pipeline.Graph, error) {
	if err := o.complete(cmd, files); err != nil {
		return nil, badInput(err)
	}
	path := filepath.Join(o.run.out, ranking.PipelineFile)
	_, absent := os.Stat(path)
	if err := o.checkCalculator(absent == nil); err != nil {
		return nil, badInput(err)
	}
	if absent == nil {
		if _, untouched := ranking.Inspect(path); !untouched {
			return nil, badInput(fmt.Errorf("%s is not as this command wrote it, and would be overwritten; run it with '%s run %s', delete it, or choose another --out", path, app.Name, path))
		}
	}
	plan, err := ranking.New(o.request)
	if err != nil {
		return nil, planError(err)
	}
	var folder *pipeline.Folder
	if plan.GAFF {
		if folder, err = o.makeForceField(ctx, app, cmd, plan); err != nil {
			return nil, err
		}
	}
	if err := plan.Choose(folder); err != nil {
		return nil, planError(err)
	}
	graph, text, err := o.load(app, plan)
	if err != nil {
		return nil, err
	}
	if _, err := graph.Plan(o.run.out, o.run.Only); err != nil { // it refuses a folder that is somebody else's
		return nil, err
	}
	if err := os.MkdirAll(o.run.out, 0o777); err != nil {
		return nil, badInput(err)
	}
	o.run.Files = plan.Backup()
	o.run.Files[ranking.PipelineFile] = text
	return graph, printColumns(cmd.ErrOrStderr(), append(plan.Choices(), []string{"pipeline", path}, nil))
}

func planError(err error) error {
	if _, refused := errors.AsType[ranking.Refusal](err); refused {
		return badInput(err)
	}
	return asFlagError(err)
}

// load returns the plan's pipeline, as if it were read from the run folder.
func (o *rankOptions) load(app *App, plan *ranking.Plan) (*pipeline.Graph, []byte, error) {
	text, err := plan.YAML(func(file string) string { return seenFrom(o.run.out, file) })
	if err != nil {
		return nil, nil, err
	}
	options := pipeline.LoadOptions{Dir: o.run.out, Profile: o.run.profile, Set: o.run.set}
	graph, err := pipeline.Load(app.Stages, filepath.Join(o.run.out, ranking.PipelineFile), strings.NewReader(string(text)), options)
	o.run.Program = app.program()
	return graph, text, badInput(err)
}

// makeForceField runs that node alone, and here, since the other choices depend on it.
func (o *rankOptions) makeForceField(ctx context.Context, app *App, cmd *cobra.Command, plan *ranking.Plan) (*pipeline.Folder, error) {
	graph, _, err := o.load(app, plan)
	if err != nil {
		return nil, err
	}
	options := o.run.RunOptions
	options.Only, options.Files = []string{ranking.FieldNode}, plan.Backup()
	steps, err := graph.Plan(o.run.out, options.Only)
	if err == nil && steps[0].Action != pipeline.Keep {
		if err = refuseWhileQueued(ctx, o.run.out); err == nil {
			err = runHere(ctx, cmd, graph, o.run.out, options)
		}
	}
	if err != nil {
		return nil, err
	}
	return pipeline.Open(o.run.out)
}
