package dynamics

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// sweepBytes is the size of the rows that one sweep through the files collects.
var sweepBytes = 32 << 20

// importRow says which frame a row is.
type importRow struct {
	stream.FrameID
	frameRef
}

func (r *importRun) framesInMemory() int {
	const poseBytes, rowBytes = 7 * 4, 200
	return max(1, sweepBytes/(rowBytes+poseBytes*r.entries))
}

// deal cuts each temperature's frames into replicas, and returns the rows in their order.
func (s *importer) deal(temperatures []float64, files []surveyedFile) ([]importRow, error) {
	var rows []importRow
	for _, temperature := range temperatures {
		var frames []frameRef
		for i, file := range files {
			if s.temperatureOf(i) != temperature {
				continue
			}
			refs := make([]frameRef, len(file.Seen.Energies))
			for kept := range refs {
				refs[kept] = frameRef{i, kept}
			}
			frames = append(frames, untwist(refs, file.Strands)...)
		}
		if len(frames) < s.Replicas {
			return nil, fmt.Errorf("%d frames at %g K cannot be cut into %d replicas; supply more, or lower skip, every or replicas", len(frames), temperature, s.Replicas)
		}
		for replica := range s.Replicas {
			for index, ref := range frames[replica*len(frames)/s.Replicas : (replica+1)*len(frames)/s.Replicas] {
				rows = append(rows, importRow{stream.FrameID{Index: index, Replica: replica, Temperature: temperature}, ref})
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b importRow) int { return a.Index - b.Index })
	return rows, nil
}

// send writes the rows that have not been sent yet.
func (r *importRun) send(rows []importRow) error {
	for sweep := range slices.Chunk(rows[r.Frames.Len():], r.framesInMemory()) {
		frames, missing := make([]stream.Frame, len(sweep)), make([]map[int]*stream.Poses, len(r.files))
		for i, row := range sweep {
			frames[i] = stream.Frame{FrameID: row.FrameID, Energy: r.files[row.file].Seen.Energies[row.kept], Poses: r.held[row.frameRef]}
			if frames[i].Centres != nil {
				continue
			}
			if missing[row.file] == nil {
				missing[row.file] = map[int]*stream.Poses{}
			}
			missing[row.file][r.Skip+row.kept*r.Every] = &frames[i].Poses
		}
		for file, wanted := range missing {
			if err := r.fetch(file, wanted); err != nil {
				return err
			}
		}
		if err := r.Frames.Send(frames...); err != nil {
			return err
		}
		r.ctx.Progress(r.Frames.Len(), len(rows))
		if err := r.saveIfDue(); err != nil {
			return err
		}
	}
	return nil
}

// fetch fills in the poses of a file's frames, by their numbers.
func (r *importRun) fetch(file int, wanted map[int]*stream.Poses) error {
	if len(wanted) == 0 {
		return nil
	}
	path, numbers := r.Trajectory[file].Path, slices.Sorted(maps.Keys(wanted))
	var batch []structure.Frame
	for frame, err := range trajectory.ReadSome(path, func(number int) bool { return wanted[number] != nil }) {
		if err != nil {
			return err
		}
		if batch = append(batch, frame); len(batch) < min(physics.Lanes, len(numbers)) {
			continue
		}
		placed, err := r.place(file, batch)
		if err != nil {
			return err
		}
		for i, p := range placed {
			*wanted[numbers[i]] = stream.NewPoses(p.poses)
		}
		if batch, numbers = batch[:0], numbers[len(batch):]; len(numbers) == 0 {
			return nil
		}
		// Half a sweep cannot be saved, but asking lets other nodes have a turn.
		if r.ctx.Due() && r.ctx.Err() != nil {
			return r.saveIfDue()
		}
	}
	return fmt.Errorf("%s changed during the run; run the same command again", path)
}
