package stream

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
)

// HeaderKey is where a file's metadata holds the header of its stream, as JSON.
const HeaderKey = "rigidflow.header"

// PoseFile is a Parquet file of frames, as this program or another one wrote it.
type PoseFile struct {
	Name string
	// Frames have no temperature and no energy.
	Frames []Frame
	*table.Table
}

// ReadPoseFile refuses a file in which a pose is incomplete or not finite, or a quaternion is not of length one.
func ReadPoseFile(file pipeline.File) (*PoseFile, error) {
	f := &PoseFile{Name: file.Name}
	data, err := os.ReadFile(file.Path)
	if err == nil {
		f.Table, err = table.DecodeNumbers(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	replicas, replicaErr := f.Numbers("replica")
	indices, indexErr := f.Numbers("index")
	if err := errors.Join(replicaErr, indexErr, f.needs("centres"), f.needs("quaternions")); err != nil {
		return nil, err
	}
	for row := range f.Len() {
		for _, x := range []float64{replicas[row], indices[row]} {
			if x != math.Trunc(x) || x < 0 || x > math.MaxInt32 {
				return nil, f.Errorf(row, "replica and index must be whole numbers from 0, not %g", x)
			}
		}
		f.Frames = append(f.Frames, Frame{FrameID: FrameID{Index: int(indices[row]), Replica: int(replicas[row])}})
		if f.Frames[row].Poses, err = f.poses(row); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// Errorf returns an error that names the file and a row.
func (f *PoseFile) Errorf(row int, format string, args ...any) error {
	where := fmt.Sprintf("%s: row %d", f.Name, row+1)
	if row < len(f.Frames) {
		where += fmt.Sprintf(" (replica %d, index %d)", f.Frames[row].Replica, f.Frames[row].Index)
	}
	return fmt.Errorf("%s: %s", where, fmt.Sprintf(format, args...))
}

// Has reports whether the file has a column of numbers with that name.
func (f *PoseFile) Has(column string) bool { return f.Index(column) >= 0 }

func (f *PoseFile) needs(column string) error {
	if !f.Has(column) {
		return fmt.Errorf("%s has no column %s of integers or floats", f.Name, column)
	}
	return nil
}

func (f *PoseFile) cell(row int, column string) (cell []float64) {
	if f.Has(column) {
		cell, _ = f.Value(row, f.Index(column)).([]float64)
	}
	return cell
}

// Numbers returns a column that has one finite number in each row.
func (f *PoseFile) Numbers(column string) (numbers []float64, err error) {
	if err := f.needs(column); err != nil {
		return nil, err
	}
	for row := range f.Len() {
		switch cell := f.cell(row, column); {
		case len(cell) > 1:
			return nil, f.Errorf(row, "%s must be one number for the whole cell, not a list of %d", column, len(cell))
		case len(cell) == 0 || !IsFinite(cell[0]):
			return nil, f.Errorf(row, "%s is null or not finite", column)
		default:
			numbers = append(numbers, cell[0])
		}
	}
	return numbers, nil
}

func (f *PoseFile) poses(row int) (p Poses, err error) {
	const tolerance, rounding = 1e-4, 1e-6
	for i, to := range []*[]float32{&p.Centres, &p.Quaternions, &p.Atoms} {
		column := []string{"centres", "quaternions", "atoms"}[i]
		for _, x := range f.cell(row, column) {
			if *to = append(*to, float32(x)); !IsFinite(float64(float32(x))) {
				return p, f.Errorf(row, "value %d of %s is not finite", len(*to), column)
			}
		}
	}
	if n := len(p.Centres) / 3; n == 0 || len(p.Centres) != 3*n || len(p.Quaternions) != 4*n || len(p.Atoms)%3 != 0 {
		return p, f.Errorf(row, "it has %d values in centres, %d in quaternions and %d in atoms; a molecule takes 3 and 4, and an atom 3", len(p.Centres), len(p.Quaternions), len(p.Atoms))
	}
	for m, q := range slices.Collect(slices.Chunk(p.Quaternions, 4)) {
		length := math.Hypot(math.Hypot(float64(q[0]), float64(q[1])), math.Hypot(float64(q[2]), float64(q[3])))
		if !(math.Abs(length-1) <= tolerance) {
			return p, f.Errorf(row, "the quaternion of molecule %d has the length %.6g, not one", m, length)
		}
		for a := 0; a < 4 && !(math.Abs(length-1) <= rounding); a++ {
			q[a] /= float32(length)
		}
	}
	return p, nil
}

// Fits refuses frames that do not have the system's molecules and atoms.
func (f *PoseFile) Fits(system physics.System) error {
	molecules := system.Molecules()
	atoms := system.Table().Entries() - molecules
	for row, frame := range f.Frames {
		if len(frame.Centres) != 3*molecules || len(frame.Atoms) != 3*atoms {
			return f.Errorf(row, "it has %d molecules and %d flexible atoms, but %s has %d and %d", len(frame.Centres)/3, len(frame.Atoms)/3, system.Name, molecules, atoms)
		}
		if system.Field == nil {
			continue
		}
		for i, pose := range frame.Unpack() {
			if pose.Centre.Sub(system.Sites[i].Centre).Norm() > 1e-6 {
				return f.Errorf(row, "its centre has moved, but %s only rotates", system.Name)
			}
		}
	}
	return nil
}

// Unwrapped returns the poses with each molecule, or flexible atom, at the periodic image that lies nearest to where it is in
// another frame, and with the poses of flexible molecules fitted to their atoms. Neither changes an energy or a volume.
func Unwrapped(system physics.System, poses Poses, near []geom.Pose) Poses {
	if system.Field != nil {
		return poses
	}
	frame, images := poses.Unpack(), system.Cell.Periodicity()
	shift := images.Nearest(frame[0].Centre.Sub(near[0].Centre)) // of the whole crystal
	for i := range frame {
		move := frame[i].Centre.Sub(near[i].Centre).Sub(shift)
		if edges := move.Sub(images.Nearest(move)); edges.Norm() > 1e-6 {
			frame[i].Centre = frame[i].Centre.Sub(edges)
		}
	}
	system.Table().Refit(frame)
	return NewPoses(frame)
}
