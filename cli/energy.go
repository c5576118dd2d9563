package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/stages"
)

// energyLine is one frame's output, in kJ/mol for the whole box.
type energyLine struct {
	Molecules    int     `json:"molecules"`
	Total        float64 `json:"total"`
	Coulomb      float64 `json:"coulomb"`
	LennardJones float64 `json:"lennard_jones"`
	Tail         float64 `json:"tail"`
	*innerEnergy
	Cutoff   float64 `json:"cutoff"`
	Symmetry int     `json:"symmetry_number,omitempty"` // if all molecules have the same

	Forces []geom.Vec `json:"forces,omitempty"` // in kJ/mol/nm
}

// innerEnergy is that within flexible molecules.
type innerEnergy struct {
	Bond           float64 `json:"bond"`
	Angle          float64 `json:"angle"`
	Torsion        float64 `json:"torsion"`
	Intramolecular float64 `json:"intramolecular"`
}

type energyOptions struct {
	crystalFlags
	calculatorFlags
	tail             string
	cutoff, switchAt float64
	json, forces     bool

	out    io.Writer
	log    remarks
	frames int
}

func energyCommand(*App) *cobra.Command {
	var o energyOptions
	command := &cobra.Command{
		Use:   "energy FILE",
		Short: "Print the potential energy of each frame of a structure or trajectory",
		Long: "Print the potential energy of each frame of a structure or trajectory, or of a built-in crystal, in kJ/mol for\n" +
			"the whole box. Nothing is relaxed. Molecules take the model's rigid geometry; with --geometry file or --flexible\n" +
			"their atoms stay where they are.",
		Example: "  rigidflow energy ice.cif --model tip4p-2005 --cutoff 0.85\n  rigidflow energy ice-II --repeat 2x2x2 --json\n" +
			"  rigidflow energy hydrate.cif --model acid.prmtop --model tip3p --flexible\n  rigidflow energy form1.cif --calculator pbe-d3",
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			o.out, o.log = command.OutOrStdout(), remarks{to: command.ErrOrStderr()}
			if o.calculator != "" {
				return o.calculate(command, args[0])
			}
			builder, err := o.open(command)
			if err != nil {
				return err
			}
			if slices.Contains(crystal.Names(), args[0]) {
				built, err := builder.Builtin(args[0], uint64(o.arrangement))
				if err != nil {
					return asFlagError(err)
				}
				return o.print(args[0], built)
			}
			for frame, err := range trajectory.Read(args[0]) {
				if err != nil {
					return badInput(err)
				}
				if err := command.Context().Err(); err != nil {
					return err
				}
				built, err := builder.FromFrame(args[0], frame)
				if err != nil {
					return asFlagError(err)
				}
				if err := o.print(frame.Place(), built); err != nil {
					return err
				}
			}
			return nil
		},
	}
	o.register(command, "1x1x1", "copies of the cell along each edge, as `AxBxC`")
	o.registerCalculator(command)
	flags := command.Flags()
	flags.Float64Var(&o.cutoff, "cutoff", 0, "Lennard-Jones cutoff in `NM` (default half the cell's width, at most 1; in a cell too thin for that, 2.5 σ and at least 0.85)")
	flags.Float64Var(&o.switchAt, "switch", 0.9, "`FRACTION` of the cutoff where Lennard-Jones starts to fade; 1 is none")
	flags.StringVar(&o.tail, "tail", "standard", "Lennard-Jones beyond the cutoff: standard, openmm or none")
	flags.BoolVar(&o.json, "json", false, "print one JSON object for each frame")
	flags.BoolVar(&o.forces, "forces", false, "with --json, add the force on each atom, in the file's order, in kJ/mol/nm")
	return command
}

func (o *energyOptions) open(command *cobra.Command) (*stages.Builder, error) {
	recipe, err := o.recipe(command)
	if recipe.Switch, recipe.Tail = o.switchAt, o.tail; command.Flags().Changed("cutoff") {
		recipe.Cutoff = &o.cutoff
	}
	switch {
	case recipe.Cutoff != nil && !(o.cutoff >= 0.1 && o.cutoff <= 5):
		err = fmt.Errorf("--cutoff must be from 0.1 to 5 nm, not %g", o.cutoff)
	case o.forces && !o.json:
		err = errors.New("--forces needs --json")
	case !(o.switchAt > 0 && o.switchAt <= 1):
		err = fmt.Errorf("--switch must be above 0 and at most 1, not %g", o.switchAt)
	case !slices.Contains([]forcefield.Tail{forcefield.StandardTail, forcefield.OpenMMTail, forcefield.NoTail}, forcefield.Tail(o.tail)):
		err = fmt.Errorf("--tail must be standard, openmm or none, not %q", o.tail)
	}
	if err != nil {
		return nil, badInput(err)
	}
	builder, err := recipe.Open(false)
	if err != nil {
		return nil, asFlagError(err)
	}
	builder.SetContext(command.Context())
	return builder, nil
}

// remarks shows what building crystals gave cause to say: each thing once, and of the
// remarks on a file's frames only the first few, since a long trajectory repeats them.
type remarks struct {
	to    io.Writer
	shown []string
}

func (r *remarks) show(built stages.Built) {
	const most = 20
	for k, texts := range [][]string{built.Notes, built.Warnings, built.Remarks} {
		for _, text := range texts {
			if len(r.shown) >= most && (k == 2 || len(r.shown) >= 2*most) {
				text = "further warnings are not shown"
			}
			if !slices.Contains(r.shown, text) {
				r.shown = append(r.shown, text)
				_, _ = fmt.Fprintln(r.to, []string{"note:", "warning:", "warning:"}[k], text)
			}
		}
	}
}

func (o *energyOptions) print(place string, built stages.Built) error {
	o.log.show(built)
	system := built.System
	var e forcefield.Energy
	var forces []geom.Vec
	if o.forces {
		e, forces = built.Forces()
	} else {
		e, _ = system.Energy(system.Lattice())
	}
	line := energyLine{Molecules: system.Molecules(), Total: e.Total(), Coulomb: e.Coulomb, LennardJones: e.LennardJones, Tail: e.Tail, Cutoff: system.Interactions.Cutoff, Forces: forces}
	if math.IsNaN(line.Total) || math.IsInf(line.Total, 0) {
		return badInput(fmt.Errorf("%s: the energy is not finite, so sites overlap", place))
	}
	var heads, values string
	if o.flexible {
		line.innerEnergy = &innerEnergy{e.Bond, e.Angle, e.Torsion, e.Intramolecular}
		heads = fmt.Sprintf(" %12s %12s %12s %14s", "bond", "angle", "torsion", "intramolecular")
		values = fmt.Sprintf(" %12.4f %12.4f %12.4f %14.4f", e.Bond, e.Angle, e.Torsion, e.Intramolecular)
	}
	var species []string
	for i, s := range built.Species() {
		if i == 0 {
			line.Symmetry = s.Symmetry
		} else if s.Symmetry != line.Symmetry {
			line.Symmetry = 0
		}
		species = append(species, fmt.Sprintf("%d × %s (%s, %s, symmetry number %d)", s.Molecules, s.Name, s.Formula, s.Kind, s.Symmetry))
	}
	if o.frames++; o.json {
		return json.NewEncoder(o.out).Encode(line)
	}
	if o.frames == 1 {
		_, _ = fmt.Fprintf(o.out, "%s, energies in kJ/mol\n%5s %9s %9s %14s %14s %14s %10s%s %12s\n", strings.Join(species, ", "),
			"frame", "molecules", "cutoff/nm", "total", "Coulomb", "Lennard-Jones", "tail", heads, "per molecule")
	}
	_, err := fmt.Fprintf(o.out, "%5d %9d %9.5f %14.4f %14.4f %14.4f %10.4f%s %12.5f\n", o.frames, line.Molecules, line.Cutoff,
		line.Total, line.Coulomb, line.LennardJones, line.Tail, values, line.Total/float64(line.Molecules))
	return err
}
