package laboratory

import (
	"errors"
	"fmt"
	"math"
	"path"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/elastic"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// widestAngle is the last 2θ of a powder pattern, in degrees.
const widestAngle = 50

func (o *origin) setBuiltin(name string) {
	unit, err := crystal.Builtin(name, o.start.Molecule)
	if err != nil {
		o.err = err
		return
	}
	o.set(packing.Structure{Cell: unit.Cell, Molecules: crystal.Molecules(unit.System(o.start.Interactions))}, nil)
}

func (o *origin) set(input packing.Structure, err error) {
	if o.Structure, o.err = input, err; err == nil {
		o.setting, o.err = packing.FindSetting(input.Cell, len(input.Molecules), o.start)
		_, o.group = structure.Crystallographic{Structure: input}.CIF()
		o.peaks, _ = packing.Powder(input, packing.CopperKAlpha, widestAngle) // the computed crystal's pattern has the same error
	}
}

// settingOf relates the input's cell to a state's. A calculator's is not the supercell that the force field began with.
func (o *origin) settingOf(state crystalState) (packing.Setting, error) {
	if state.calculator != "" && o.Molecules != nil {
		return packing.FindSetting(o.Cell, len(o.Molecules), state.System)
	}
	return o.setting, o.err
}

// description is all that the stage sends of one state.
type description struct {
	row      stream.StructureRow
	cifs     []CIFRow
	peaks    []PeakRow
	overlays []OverlayRow
}

// describe leaves empty what it cannot find, with a warning.
func (s *computed) describe(state crystalState, input *origin, file string) (d description) {
	name, none := state.System.Name, math.NaN()
	unknown := [3]float64{none, none, none}
	d.row = stream.StructureRow{
		Structure: name, Temperature: state.temperature, Pressure: state.pressure, Lengths: unknown, Angles: unknown,
		LengthChange: unknown, AngleChange: unknown, Density: packing.Density(state.System), RMSD: none, Calculator: state.calculator,
	}
	if input == nil {
		input = &origin{err: errors.New("it is not among the systems")}
	}
	warn := func(kind warning.Kind, format string, args ...any) {
		state.AddWarnings(warning.New(kind, format, args...))
		d.row.Warnings, d.row.Tags = state.Warnings, state.Tags
	}
	state.AddWarnings(input.warnings)
	d.row.Warnings, d.row.Tags = state.TypedWarnings().Split()
	defer func() {
		if cause := recover(); cause != nil {
			warn(warning.NotDescribed, "the structure of %s could not be described: internal error: %v", name, cause)
		}
	}()
	mean := elastic.Average(state.System, state.frames)
	setting, err := input.settingOf(state)
	if err != nil {
		warn(warning.NotDescribed, "%s is not given in the cell of its input: %v", name, err)
		setting = packing.Setting(geom.Identity())
	} else {
		before, anglesBefore := input.Cell.Parameters()
		d.row.Lengths, d.row.Angles = setting.Cell(mean.Cell).Parameters()
		for a := range 3 {
			d.row.LengthChange[a], d.row.AngleChange[a] = 100*(d.row.Lengths[a]/before[a]-1), d.row.Angles[a]-anglesBefore[a]
		}
	}
	folded, err := setting.Fold(mean, state.frames)
	if err != nil {
		warn(warning.NotDescribed, "the structure of %s could not be described: %v", name, err)
		return d
	}
	cif := structure.Crystallographic{
		Structure: folded.Structure, Name: strings.TrimSuffix(path.Base(file), ".cif"), Displacements: folded.Displacements,
		Temperature: state.temperature, Pressure: state.pressure, Density: d.row.Density, Comment: "Computed, not measured: a minimum of the energy of " + state.source() + ".",
	}
	if state.frames != nil {
		cif.Comment = fmt.Sprintf("Computed, not measured: the mean of classical dynamics of %d molecules in %s.", mean.Molecules(), state.source())
	}
	if r := folded.Repeats; r != [3]int{1, 1, 1} && state.Arrangement == "" {
		cell := "its own primitive cell"
		if r[0] > 0 {
			cell = fmt.Sprintf("%d×%d×%d of those cells", r[0], r[1], r[2])
		}
		warn(warning.NotDescribed, "%s no longer repeats with the cell of its input, so its CIF holds %s", name, cell)
	}
	text, group := cif.CIF()
	d.cifs, d.row.File, d.row.SpaceGroup, d.row.InputGroup = []CIFRow{{file, text}}, file, group, input.group
	if err := d.addPatterns(folded.Structure, input); err != nil {
		warn(warning.NotDescribed, "%s has no powder pattern: %v", name, err)
	}
	if input.Molecules == nil {
		return d
	}
	if err := d.addOverlay(input.Structure, folded.Structure, s.Cluster); err != nil {
		warn(warning.MovedFar, "%s, as %s has it, cannot be laid on its input at %g K and %g bar: %v", name, state.source(), state.temperature, state.pressure, err)
	} else if d.row.RMSD > s.Far {
		warn(warning.MovedFar, "%s has moved far from its input with %s: at %g K and %g bar a cluster of %d molecules differs by %.2f Å RMSD, so its G may be that of another structure",
			name, state.source(), state.temperature, state.pressure, s.Cluster, 10*d.row.RMSD)
	}
	return d
}

func (d *description) addPatterns(own packing.Structure, input *origin) error {
	peaks, err := packing.Powder(own, packing.CopperKAlpha, widestAngle)
	for side, pattern := range [][]packing.Peak{input.peaks, peaks} {
		for _, p := range pattern {
			d.peaks = append(d.peaks, PeakRow{d.row.File, side == 0, p.Angle, p.Intensity, [3]int64{int64(p.Indices[0]), int64(p.Indices[1]), int64(p.Indices[2])}})
		}
	}
	return err
}

func (d *description) addOverlay(input, own packing.Structure, size int) error {
	overlay, err := packing.Superpose(input, own, size)
	if err != nil {
		return err
	}
	d.row.RMSD = overlay.RMSD
	for side, molecules := range []crystal.Fragments{overlay.First, overlay.Second} {
		for m, f := range molecules {
			for _, atom := range f.Atoms {
				d.overlays = append(d.overlays, OverlayRow{d.row.File, side == 0, m, atom.Element, atom.Position})
			}
		}
	}
	return nil
}
