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
	register *crystal.Register
	doubts   []string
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
		best.doubts = []string{fmt.Sprintf("%s: the frames have no cell, and hardly tell which way it is turned; their axes are taken for %s; save them with their cell", path, axes)}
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
	assembly, _, err := in.assemble(frames[0])
	if err != nil {
		return 0, err
	}
	if in.register, err = crystal.NewRegister(in.system, assembly.Crystal); err != nil {
		return 0, fmt.Errorf("%s: %w", frames[0].Place(), err)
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

func (in *intake) assemble(frame structure.Frame) (crystal.Assembly, []string, error) {
	if in.names != nil && len(in.names) != len(frame.Atoms) {
		return crystal.Assembly{}, nil, fmt.Errorf("%s: the count does not match: it has %d atoms and %s has %d", frame.Origin, len(frame.Atoms), in.topology, len(in.names))
	}
	for i, atom := range in.names {
		atom.Position = frame.Atoms[i].Position
		frame.Atoms[i] = atom
	}
	frame.Cell, frame.Warnings = cmp.Or(frame.Cell, in.cell), in.doubts
	return frame.Assemble(in.system.Molecule)
}

func (in *intake) place(frame structure.Frame) (placedFrame, error) {
	assembly, warnings, err := in.assemble(frame)
	if err != nil {
		return placedFrame{}, err
	}
	poses, err := in.register.Place(assembly.Crystal)
	if err != nil {
		return placedFrame{}, fmt.Errorf("%s: %w", frame.Place(), err)
	}
	return placedFrame{poses, assembly.Moved, warnings}, nil
}
