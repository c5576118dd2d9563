package dynamics

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// importRun is an import at work. Beyond two numbers a frame, its memory does not grow with the files.
type importRun struct {
	*importer
	ctx     *pipeline.Context
	system  physics.System
	entries int // of a frame
	files   []surveyedFile
	intakes map[int]*intake
	// held saves the first frames, as many as fit, from being assembled a second time.
	held map[frameRef]stream.Poses
}

// frameRef is one of the frames that are kept of a file, from 0.
type frameRef struct{ file, kept int }

// surveyedFile is what the first pass has found in one trajectory.
type surveyedFile struct {
	Read     int  // frames, with those left out
	Done     bool // to its end
	Seen     crystal.FrameRecord
	Warnings []string
	warning.Tags
	Digest  string // of the frames kept
	Last    string // digest of the last frame, since independent simulations may share their first
	Strands int    // trajectories that take turns among the frames kept
}

type importCheckpoint struct {
	Files string `col:"files" doc:"what the first pass has found in each, as JSON"`
}

func (r *importRun) saveIfDue() error {
	if !r.ctx.Due() {
		return nil
	}
	files, err := json.Marshal(r.files)
	if err != nil {
		return err
	}
	return pipeline.Save(r.ctx, importCheckpoint{string(files)})
}

// survey finds every frame's energy, and all warnings about each file.
func (r *importRun) survey() error {
	r.files = make([]surveyedFile, len(r.Trajectory))
	saved, resumed, err := pipeline.Restore[importCheckpoint](r.ctx)
	if resumed {
		err = json.Unmarshal([]byte(saved.Files), &r.files)
	}
	for i := 0; i < len(r.files) && err == nil; i++ {
		if !r.files[i].Done {
			err = r.surveyFile(i)
		}
	}
	return err
}

func (r *importRun) surveyFile(i int) error {
	file, found := r.Trajectory[i], &r.files[i]
	check, evaluator := crystal.NewFrameCheck(r.system), r.system.NewEvaluator()
	check.FrameRecord = found.Seen
	var batch []structure.Frame
	var last structure.Frame
	measure := func() error {
		err := r.measure(i, batch, evaluator, check)
		batch, found.Seen, found.Last = batch[:0], check.FrameRecord, digestOfAtoms(last.Atoms)
		r.ctx.Notef("%s: %d frames", file.Name, found.Read)
		return err
	}
	resumeAt := found.Read
	for frame, err := range trajectory.ReadSome(file.Path, func(number int) bool { return number >= resumeAt }) {
		if err != nil {
			return err
		}
		if r.keeps(found.Read) {
			batch = append(batch, frame)
		}
		found.warn(file, frame.Warnings)
		if last, found.Read = frame, found.Read+1; len(batch) < physics.Lanes {
			continue
		}
		if err := measure(); err != nil {
			return err
		}
		if err := r.saveIfDue(); err != nil {
			return err
		}
	}
	if found.Read > resumeAt {
		if err := measure(); err != nil {
			return err
		}
	}
	if len(check.Energies) == 0 {
		return fmt.Errorf("%s has %d frames, and skip leaves out %d", file.Name, found.Read, r.Skip)
	}
	r.conclude(i, check)
	return r.saveIfDue()
}

// measure adds a batch of frames to the check.
func (r *importRun) measure(i int, batch []structure.Frame, evaluator *physics.Evaluator, check *crystal.FrameCheck) error {
	placed, err := r.place(i, batch)
	if err != nil {
		return err
	}
	frames, energies, wrenches := make([][]geom.Pose, len(batch)), make([]float64, len(batch)), make([][]geom.Wrench, len(batch))
	for k, p := range placed {
		frames[k], wrenches[k] = p.poses, make([]geom.Wrench, len(p.poses))
	}
	evaluator.Evaluate(frames, energies, wrenches)
	found := &r.files[i]
	for k, p := range placed {
		if !stream.IsFinite(energies[k]) {
			return fmt.Errorf("%s: the energy is not finite, so sites overlap", batch[k].Place())
		}
		poses := stream.NewPoses(p.poses)
		if len(r.held) < r.framesInMemory() {
			r.held[frameRef{i, len(check.Energies)}] = poses
		}
		check.Add(p.poses, energies[k], wrenches[k], p.moved)
		found.warn(r.Trajectory[i], p.warnings)
		centres, _ := binary.Append([]byte(found.Digest), binary.LittleEndian, poses.Centres) // floats cannot fail
		found.Digest = fmt.Sprintf("%x", sha256.Sum256(centres))
	}
	return nil
}

// conclude judges a file that has been read to its end.
func (r *importRun) conclude(i int, check *crystal.FrameCheck) {
	found := &r.files[i]
	var warnings warning.List
	if found.Strands, found.Done = r.statedStrands(), true; found.Strands == 0 {
		if found.Strands = countStrands(check.Energies); found.Strands > 1 {
			warnings = warnings.With(warning.New(warning.TrajectoryFile, "the frames look interleaved, since energies %d frames apart are more alike than neighbours, "+
				"and are read as %[1]d trajectories that take turns; set interleaved to the file's number of them, or to 1 if it is one", found.Strands))
		}
	}
	check.Energies, check.Temperatures = untwist(check.Energies, found.Strands), untwist(check.Temperatures, found.Strands)
	for _, w := range warnings.With(check.Check(r.temperatureOf(i))) {
		warning.Append(&found.Warnings, &found.Tags, warning.Of(w.Kind, r.Trajectory[i].Name+": "+w.Text))
	}
	found.Seen.Temperatures = nil
}

// warn keeps the first of the warnings that differ only in their numbers, since a long file repeats them in every frame.
func (f *surveyedFile) warn(file pipeline.File, warnings []string) {
	const most = 20
	wording := func(text string) string {
		return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) }), " ")
	}
	for _, text := range warnings {
		text = strings.ReplaceAll(text, file.Path, file.Name)
		if len(f.Warnings) < most && !slices.ContainsFunc(f.Warnings, func(known string) bool { return wording(known) == wording(text) }) {
			warning.Append(&f.Warnings, &f.Tags, warning.Of(warning.TrajectoryFile, text))
		}
	}
}

func digestOfAtoms(atoms []crystal.Atom) string {
	data := make([]byte, 0, 24*len(atoms))
	for _, atom := range atoms {
		for _, x := range atom.Position {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
		}
	}
	digest := sha256.Sum256(data)
	return fmt.Sprintf("%x", digest[:8])
}
