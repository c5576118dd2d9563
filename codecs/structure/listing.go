package structure

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// site is an atom with what the file says about it.
type site struct {
	crystal.Atom
	line            int
	occupancy       float64 // 1 unless the file gives another
	assembly, group string  // of disorder: the groups of an assembly exclude each other
	heavier         string  // another element that the name may stand for
	favoured        bool    // the file spells the heavier one as a symbol
	source          int     // which listed site it is an image of
	image           int     // which symmetry operation made it
}

func (s site) hydrogen() bool { return s.Element == "H" || s.Element == "D" || s.Element == "T" }

// listing is a frame as a file lists it: perhaps a part of the cell, with disorder, and without elements.
type listing struct {
	*scanner
	Frame
	sites    []site
	symmetry symmetry
	formula  formula // as the file states it, if it does
	measured bool    // the format comes from diffraction, so it may hold disorder that is not marked
}

func (s *scanner) newListing() *listing { return &listing{scanner: s} }

// add lists a site, and reads its element off its name if the file states none.
func (l *listing) add(s site) error {
	if len(l.sites) == MaxAtoms {
		return l.errorAt(s.line, "there are more atoms than the limit of %d", MaxAtoms)
	}
	if s.Element == "" {
		s.guess(s.Name)
	}
	if len(l.sites) == cap(l.sites) { // doubling leaves less garbage than append does
		l.sites = slices.Grow(l.sites, min(len(l.sites), MaxAtoms-len(l.sites)))
	}
	s.source = len(l.sites)
	l.sites = append(l.sites, s)
	return nil
}

func (l *listing) warn(line int, format string, values ...any) {
	l.warnOf(warning.StructureFile, line, format, values...)
}

func (l *listing) warnOf(kind warning.Kind, line int, format string, values ...any) {
	warning.Append(&l.Warnings, &l.Tags, warning.Of(kind, l.errorAt(line, format, values...).Error()))
}

// complete returns the whole cell in one ordered arrangement.
func (l *listing) complete() (*Frame, error) {
	for _, step := range []func() error{l.applySymmetry, l.chooseArrangement, l.settleElements} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	frame := l.Frame
	frame.MissingHydrogens = l.missingHydrogens()
	frame.Atoms, frame.Lines = make([]crystal.Atom, len(l.sites)), make([]int, len(l.sites))
	for i, s := range l.sites {
		frame.Atoms[i], frame.Lines[i] = s.Atom, s.line
	}
	return &frame, nil
}

// fullCell is the least filling of a whole cell. Organic crystals have about 1, and ice has 0.7.
const fullCell = 0.6

// filling is the share of the cell that sites would take up in a molecular crystal, from rough volumes in nm³.
func (l *listing) filling(sites []site) float64 {
	volume := 0.0
	for _, s := range sites {
		switch s.Element {
		case "H", "D", "T":
			volume += 0.005 * s.occupancy
		case "":
			if !isVirtual(s.Name) {
				volume += 0.008 * s.occupancy
			}
		case "B", "C", "N", "O", "F":
			volume += 0.0125 * s.occupancy
		default:
			volume += 0.028 * s.occupancy
		}
	}
	return volume / l.Cell.Volume()
}

// fractionaliser is the map from Å to fractional coordinates that PDB and mmCIF files may state.
type fractionaliser struct {
	matrix geom.Mat
	shift  geom.Vec
}

// orient follows the map where it turns the cell from the standard orientation, and if asked where it moves the origin.
func (l *listing) orient(f fractionaliser, origin bool) {
	if f.matrix.Det() == 0 || l.Cell == (geom.Cell{}) {
		return
	}
	stated := geom.Cell(f.matrix.Inverse().T().Scale(angstrom))
	lengths, angles := l.Cell.Parameters()
	statedLengths, statedAngles := stated.Parameters()
	if !(lengths.Sub(statedLengths).Norm() < 1e-3*lengths.Norm() && angles.Sub(statedAngles).Norm() < 0.1) {
		return
	}
	if min(stated[0].Unit().Dot(l.Cell[0].Unit()), stated[1].Unit().Dot(l.Cell[1].Unit())) < math.Cos(1e-3) {
		l.Cell = stated
	}
	for i := 0; origin && i < len(l.sites); i++ {
		l.sites[i].Position = l.sites[i].Position.Add(l.Cell.Cartesian(f.shift))
	}
}

// convert rescales what was read as Å to other units, given in nm.
func (l *listing) convert(positions, cell float64) {
	l.Cell = geom.Cell(geom.Mat(l.Cell).Scale(cell / angstrom))
	for i, s := range l.sites {
		l.sites[i].Position = s.Position.Scale(positions / angstrom)
	}
}
