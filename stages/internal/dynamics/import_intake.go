package dynamics

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
)

// intake turns one file's frames into ours.
type intake struct {
	system   physics.System
	topology string
	names    []crystal.Atom
	cell     geom.Cell // of frames that have none
	first    crystal.Assembly
	register *crystal.Register
	warnings []string
}

// placedFrame is a frame on the crystal's sites.
type placedFrame struct {
	poses    []geom.Pose
	moved    float64 // the farthest that the rigid fit moved an atom
	warnings []string
}

// place lays frames of one file on the sites, on all free cores.
func (r *importRun) place(file int, frames []structure.Frame) ([]placedFrame, error) {
	if len(frames) == 0 {
		return nil, nil
	}
	if r.intakes[file] == nil {
		in, err := r.newIntake(r.Trajectory[file].Path)
		if err != nil {
			return nil, err
		}
		r.intakes[file] = in
	}
	in, placed, failures := r.intakes[file], make([]placedFrame, len(frames)), make([]error, len(frames))
	r.ctx.Parallel(len(frames), func(_, i int) { placed[i], failures[i] = in.place(frames[i]) })
	return placed, cmp.Or(failures...)
}

// newIntake learns from a file's first frames how they lie on the crystal.
func (r *importRun) newIntake(path string) (*intake, error) {
	names, err := r.names()
	if err != nil {
		return nil, err
	}
	var first []structure.Frame
	for frame, err := range trajectory.ReadSome(path, r.keeps) {
		if err != nil {
			return nil, err
		}
		if first = append(first, frame); frame.Cell != (geom.Cell{}) || len(first) == physics.Lanes {
			break
		}
	}
	own := &intake{system: r.system, topology: r.Topology.Name, names: names, cell: r.system.Cell}
	// Frames without a cell are in the crystal's axes, or in those of the PDB or GRO file that their simulation began from.
	standard := *own
	standard.cell = structure.Snapshot{Cell: own.cell}.Standard().Cell
	ownMisfit, ownErr := own.learn(first)
	if first[0].Cell != (geom.Cell{}) || sameLattice(own.cell, standard.cell) {
		return own, ownErr
	}
	standardMisfit, standardErr := standard.learn(first)
	switch {
	case standardErr != nil:
		return own, ownErr
	case ownErr != nil:
		return &standard, nil
	}
	best, axes := own, "the crystal's own"
	if standardMisfit < ownMisfit {
		best, axes = &standard, "those of PDB, with a along x"
	}
	const decisive = 1.5
	if max(ownMisfit, standardMisfit) < decisive*min(ownMisfit, standardMisfit) {
		best.warnings = []string{fmt.Sprintf("%s: the frames have no cell, and hardly tell which way it is turned; their axes are taken for %s; save them with their cell", path, axes)}
	}
	return best, nil
}

// sameLattice allows for rounding, and for an edge that is reversed.
func sameLattice(a, b geom.Cell) bool {
	images := a.Periodicity()
	return !slices.ContainsFunc(b[:], func(edge geom.Vec) bool { return images.Nearest(edge).Norm() > 1e-5*edge.Norm() })
}

// learn registers the first frame, and returns the squared displacements of all from their sites.
func (in *intake) learn(frames []structure.Frame) (misfit float64, err error) {
	first, err := in.complete(frames[0])
	if err == nil {
		err = in.recognise(first)
	}
	if err != nil {
		return 0, err
	}
	order, tally := observe.NewOrder(in.system), observe.Tally{}
	for _, frame := range frames {
		placed, err := in.place(frame)
		if err != nil {
			return 0, err
		}
		order.Add(&tally, placed.poses)
	}
	return tally.Squares, nil
}

// complete gives a frame the names and the cell that its file lacks.
func (in *intake) complete(frame structure.Frame) (structure.Frame, error) {
	if in.names != nil && len(in.names) != len(frame.Atoms) {
		return frame, fmt.Errorf("%s: the count does not match: it has %d atoms and %s has %d", frame.Origin, len(frame.Atoms), in.topology, len(in.names))
	}
	for i, atom := range in.names {
		atom.Position = frame.Atoms[i].Position
		frame.Atoms[i] = atom
	}
	frame.Cell = cmp.Or(frame.Cell, in.cell)
	return frame, nil
}

// recognise finds which atoms make which molecule, and which site that is on. Where geometry cannot
// tell nameless atoms apart, as in a salt, they may still be in the order in which export writes them.
func (in *intake) recognise(frame structure.Frame) error {
	err := in.match(frame)
	if err == nil || slices.ContainsFunc(frame.Atoms, func(a crystal.Atom) bool { return a.Name != "" || a.Element != "" }) {
		return err
	}
	table := in.system.Table()
	for _, virtualSites := range []bool{false, true} {
		var atoms []crystal.Atom
		for i := range table.Of {
			for _, site := range table.Shape(i).WithVirtualSites().Sites {
				if site.Mass > 0 || virtualSites {
					atoms = append(atoms, crystal.Atom{Name: site.Name, Element: site.Element})
				}
			}
		}
		if len(atoms) != len(frame.Atoms) {
			continue
		}
		for i := range atoms {
			atoms[i].Position = frame.Atoms[i].Position
		}
		named := frame
		if named.Atoms = atoms; in.match(named) == nil {
			return nil
		}
	}
	if len(table.Shapes) > 1 {
		return fmt.Errorf("%w; the file does not name its atoms, so a topology file may help", err)
	}
	return err
}

func (in *intake) match(frame structure.Frame) (err error) {
	in.first, err = frame.Find(func(cell geom.Cell, atoms []crystal.Atom) (crystal.Assembly, error) {
		first, err := crystal.Recognise(in.system.Table(), cell, atoms)
		if err == nil {
			in.register, err = crystal.NewRegister(in.system, first.Crystal)
		}
		if err == nil {
			err = in.register.Adopt(&first)
		}
		return first, err
	})
	return err
}

func (in *intake) place(frame structure.Frame) (placedFrame, error) {
	frame, err := in.complete(frame)
	if err != nil {
		return placedFrame{}, err
	}
	register := in.register
	assembly, err := frame.Find(in.first.Follow)
	if err != nil { // the atoms may have changed their order, as LAMMPS's do
		anew := *in
		if err := anew.recognise(frame); err != nil {
			return placedFrame{}, err
		}
		register, assembly = anew.register, anew.first
	}
	poses, err := register.PlaceAtoms(assembly)
	if err != nil {
		return placedFrame{}, fmt.Errorf("%s: %w", frame.Place(), err)
	}
	return placedFrame{poses, assembly.Moved, in.warnings}, nil
}
