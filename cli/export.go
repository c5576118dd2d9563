package cli

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
)

type exportOptions struct {
	output, format string
	every          int
	temperature    float64
	virtualSites   bool

	stdout, stderr io.Writer
}

// exportSource is a node's port, or a table of results if node is empty.
type exportSource struct {
	node, port string
	tables     iter.Seq2[*table.Table, error]
	empty      bool // a table of results that no node feeds
}

func exportCommand(*App) *cobra.Command {
	var o exportOptions
	command := &cobra.Command{
		Use:   "export DIR [NODE[.PORT] | TABLE]",
		Short: "Write a run's frames, flows or tables for other programs",
		Long: "Write frames or a crystal as XYZ, PDB, GRO, CIF or DCD, a trained flow as safetensors,\nany output as one Parquet file, or that or a table of results as CSV.\n" +
			"Frames written to NAME.EXT get their weights and energies in NAME.weights.csv.\n" +
			"The name calls gives every answer of a calculator, as extended XYZ.\n" +
			"With DIR alone, list what the run holds.",
		Example: "  rigidflow export runs/mine crystal -o relaxed.pdb\n  rigidflow export runs/mine md -o frames.dcd --every 10\n" +
			"  rigidflow export runs/mine train -o flow.safetensors\n  rigidflow export runs/mine estimates -o estimates.csv",
		Args: cobra.RangeArgs(1, 2),
		RunE: func(command *cobra.Command, args []string) error {
			o.stdout, o.stderr = command.OutOrStdout(), command.ErrOrStderr()
			return o.run(args[0], args[1:])
		},
	}
	flags := command.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "write to this `FILE`, gzipped if it ends in .gz (default standard output)")
	flags.StringVar(&o.format, "format", "", "xyz, pdb, gro, cif, dcd, csv, parquet or safetensors (default from the file's name, else csv)")
	flags.IntVar(&o.every, "every", 1, "keep one frame in `N` of each replica")
	flags.Float64Var(&o.temperature, "temperature", 0, "keep only the frames of the rung at `K`")
	flags.BoolVar(&o.virtualSites, "virtual-sites", false, "write massless sites too, such as the M of four-site water")
	return command
}

func (o *exportOptions) run(dir string, what []string) error {
	if o.output == "-" {
		o.output = ""
	}
	chosen := o.format+o.output != ""
	o.format = strings.TrimPrefix(strings.ToLower(cmp.Or(o.format, structure.Extension(o.output), "csv")), "ext")
	if !slices.Contains([]string{"xyz", "pdb", "gro", "cif", "dcd", "csv", "parquet", "safetensors"}, o.format) {
		return badInput(fmt.Errorf("cannot write %q; the formats are xyz, pdb, gro, cif, dcd, csv, parquet and safetensors", o.format))
	}
	if o.every < 1 {
		return badInput(fmt.Errorf("--every must be at least 1, not %d", o.every))
	}
	if !o.asAtoms() && (o.every > 1 || o.temperature != 0 || o.virtualSites) {
		return badInput(errors.New("--every, --temperature and --virtual-sites apply to frames as atoms, not to CSV, Parquet or safetensors"))
	}
	folder, err := pipeline.Open(dir)
	if err != nil {
		return badInput(err)
	}
	sources, err := exportSources(folder)
	if err != nil {
		return err
	}
	names := slices.Sorted(maps.Keys(sources))
	if _, taken := sources[callsSource]; !taken && hasCalls(folder) {
		if names = append(names, callsSource); slices.Equal(what, []string{callsSource}) {
			return o.writeCalls(folder, chosen)
		}
	}
	if len(what) == 0 {
		held := slices.DeleteFunc(names, func(name string) bool { return sources[name].empty })
		_, err := fmt.Fprintln(o.stdout, strings.Join(held, "\n"))
		return err
	}
	source, err := o.choose(sources, names, what[0])
	if err != nil {
		return badInput(err)
	}
	if node := folder.Node(source.node); node != nil && node.State != pipeline.Done && node.State != pipeline.Passed {
		_, _ = fmt.Fprintf(o.stderr, "warning: %s is %s, so this is only what it has committed so far\n", node.Name, node.State)
	}
	switch {
	case o.asAtoms():
		return o.writeFrames(folder, source)
	case o.format == "safetensors":
		return o.writeFlow(folder, source)
	case o.format == "parquet":
		return o.writeParquet(source)
	}
	return o.create(o.output, func(out io.Writer) error { return writeCSV(out, source.tables) })
}

func exportSources(folder *pipeline.Folder) (map[string]exportSource, error) {
	results, err := folder.Results()
	sources := map[string]exportSource{}
	for name, t := range results {
		sources[name] = exportSource{tables: func(yield func(*table.Table, error) bool) { yield(t, nil) }, empty: t.Len() == 0}
	}
	for _, node := range folder.Nodes {
		for _, port := range node.Outputs {
			sources[node.Name+"."+port] = exportSource{node: node.Name, port: port, tables: folder.Tables(node.Name, port)}
		}
	}
	return sources, err
}

// choose takes a node's name for its only port that suits the format.
func (o *exportOptions) choose(sources map[string]exportSource, names []string, want string) (exportSource, error) {
	if source, ok := sources[want]; ok && (o.format == "csv" || source.node != "" && (o.format != "safetensors" || o.suits(source))) {
		return source, nil
	}
	var ports, suitable []string
	for _, name := range names {
		if sources[name].node == want {
			if ports = append(ports, name); o.suits(sources[name]) {
				suitable = append(suitable, name)
			}
		}
	}
	_, isResult := sources[want]
	switch {
	case len(suitable) == 1:
		return sources[suitable[0]], nil
	case len(suitable) > 1:
		return exportSource{}, fmt.Errorf("%s has several outputs; choose one of %s", want, strings.Join(suitable, ", "))
	case (len(ports) > 0 || isResult) && o.format == "safetensors":
		return exportSource{}, fmt.Errorf("%s holds no trained flow, or none yet; name a train node", want)
	case isResult && o.format == "parquet":
		return exportSource{}, fmt.Errorf("%s is in the run folder already, as tables/%[1]s.parquet", want)
	case len(ports) > 0 || isResult:
		return exportSource{}, fmt.Errorf("%s holds no frames, or none yet; a table can be exported as csv", want)
	}
	return exportSource{}, fmt.Errorf("the run has nothing called %q; it has %s", want, strings.Join(names, ", "))
}

// create hands write the file, or standard output for no name. A file appears only once it is complete.
func (o *exportOptions) create(path string, write func(io.Writer) error) (err error) {
	out := o.stdout
	if path != "" {
		file, failure := os.Create(path + ".part")
		if failure != nil {
			return badInput(fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(failure)))
		}
		defer func() {
			if err = cmp.Or(err, file.Close()); err == nil {
				err = os.Rename(file.Name(), path)
			}
			if err != nil {
				_ = os.Remove(file.Name())
			}
		}()
		out = file
	}
	if strings.HasSuffix(strings.ToLower(path), ".gz") {
		packed := gzip.NewWriter(out)
		defer func() { err = cmp.Or(err, packed.Close()) }()
		out = packed
	}
	buffered := bufio.NewWriter(out)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}
