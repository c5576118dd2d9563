package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/physics/crystal"
)

// paperExample is the name of the built-in pipeline.yaml.
const paperExample = "paper"

// benzeneExample is no pipeline, but a folder of crystals and their model, for the command rank.
const benzeneExample, benzeneFolder = "benzene", "examples/benzene"

type initOptions struct {
	crystalFlags
	output   string
	from, to float64
	force    bool
}

func initCommand(app *App) *cobra.Command {
	var o initOptions
	examples := exampleFiles(app.Pipelines)
	names := strings.Join(slices.Sorted(maps.Keys(examples)), ", ")
	command := &cobra.Command{
		Use:   "init [NAME | FILE]",
		Short: "Write an example pipeline, or one for your structure file",
		Long: "Write an example pipeline (" + names + "), by default the paper's.\n" +
			"The example benzene is a folder with three crystals and their model, for the command rank.\n\n" +
			"Given a structure file, or a built-in crystal (" + strings.Join(crystal.Names(), ", ") + "), write one that finds\n" +
			"its change in free energy between two temperatures, with the lattice flow and with MBAR.",
		Example: "  rigidflow init polymorphs\n  rigidflow init ice.cif --model tip4p-2005 --from 200 --to 100\n  rigidflow init benzene.cif --model benzene.top --molecules 72",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			name := append(args, paperExample)[0]
			files := map[string][]byte{}
			var err error
			switch _, missing := os.Stat(name); {
			case examples[name] != "":
				for _, flag := range append([]string{"from", "to"}, crystalFlagNames...) {
					if command.Flags().Changed(flag) {
						return badInput(fmt.Errorf("--%s applies to a structure, and %s is an example", flag, name))
					}
				}
				if name == benzeneExample {
					return o.writeBenzene(app, command)
				}
				files, err = o.example(app.Pipelines, examples[name])
			case missing == nil || slices.Contains(crystal.Names(), name):
				files[o.output], err = o.forStructure(name, command)
			default:
				err = fmt.Errorf("%s is not a file, an example (%s) or a built-in crystal (%s)", name, names, strings.Join(crystal.Names(), ", "))
			}
			if err != nil {
				return badInput(err)
			}
			next := "run"
			if o.output != defaultPipeline {
				next += " " + o.output
			}
			return o.write(command, files, next)
		},
	}
	flags := command.Flags()
	flags.StringVarP(&o.output, "output", "o", "pipeline.yaml", "write to this `FILE`; - is standard output")
	flags.BoolVar(&o.force, "force", false, "replace files that exist")
	o.register(command, "", "copies of the cell, as `AxBxC` (default the fewest that make 30 molecules; with a force-field file, --molecules 64, or 32 if flexible)")
	flags.Float64Var(&o.from, "from", 200, "the temperature to sample at, in `K`")
	flags.Float64Var(&o.to, "to", 100, "the temperature to map to, in `K`")
	return command
}

// exampleFiles returns the path of each built-in pipeline by its name.
func exampleFiles(pipelines fs.FS) map[string]string {
	examples := map[string]string{}
	if pipelines == nil {
		return examples
	}
	if _, err := fs.Stat(pipelines, "pipeline.yaml"); err == nil {
		examples[paperExample] = "pipeline.yaml"
	}
	if _, err := fs.Stat(pipelines, benzeneFolder); err == nil {
		examples[benzeneExample] = benzeneFolder
	}
	paths, _ := fs.Glob(pipelines, "runs/*.yaml")
	for _, p := range paths {
		examples[strings.TrimSuffix(path.Base(p), ".yaml")] = p
	}
	return examples
}

// example returns a built-in pipeline, and the files of the same name that it reads, by where they should go.
func (o *initOptions) example(pipelines fs.FS, source string) (map[string][]byte, error) {
	paths, err := fs.Glob(pipelines, strings.TrimSuffix(source, "yaml")+"*")
	files := map[string][]byte{}
	for _, p := range paths {
		target := o.output
		if p != source {
			target = filepath.Join(filepath.Dir(o.output), path.Base(p))
		}
		var failure error
		files[target], failure = fs.ReadFile(pipelines, p)
		err = cmp.Or(err, failure)
	}
	return files, err
}

func (o *initOptions) writeBenzene(app *App, command *cobra.Command) error {
	if o.output == "-" {
		return badInput(fmt.Errorf("the example %s is a folder of files; name one with --output", benzeneExample))
	} else if !command.Flags().Changed("output") {
		o.output = benzeneExample
	}
	paths, err := fs.Glob(app.Pipelines, benzeneFolder+"/*")
	files := map[string][]byte{}
	for _, p := range paths {
		if err == nil {
			files[filepath.Join(o.output, path.Base(p))], err = fs.ReadFile(app.Pipelines, p)
		}
	}
	if err != nil {
		return err
	}
	return o.write(command, files, fmt.Sprintf("rank %s --model %s --temperature 150", filepath.Join(o.output, "*.cif"), filepath.Join(o.output, "opls-benzene.yaml")))
}

func (o *initOptions) write(command *cobra.Command, files map[string][]byte, next string) error {
	if o.output == "-" {
		_, err := command.OutOrStdout().Write(files[o.output])
		return err
	}
	targets := slices.Sorted(maps.Keys(files))
	for _, target := range targets {
		if old, err := os.ReadFile(target); !o.force && err == nil && !slices.Equal(old, files[target]) {
			return badInput(fmt.Errorf("%s exists; choose another name with --output, or replace it with --force", target))
		}
	}
	for _, target := range targets {
		if err := errors.Join(os.MkdirAll(filepath.Dir(target), 0o777), os.WriteFile(target, files[target], 0o666)); err != nil {
			return badInput(err)
		}
	}
	_, err := fmt.Fprintf(command.OutOrStdout(), "Wrote %s. Next: %s %s\n", strings.Join(targets, " and "), command.Root().Name(), next)
	return err
}
