package dynamics

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// ImportStage is the stage "import".
var ImportStage = pipeline.Define[importer](pipeline.Info{
	Name: "import", Version: 2,
	Doc: "Reads frames sampled elsewhere at fixed volume, in place of md. It lays them on the crystal's sites, computes their energies, and warns if they do not fit the model or the temperature.",
})

type importer struct {
	Trajectory  []pipeline.File `key:"trajectory" required:"true" doc:"DCD, PDB, GRO or XYZ files; those of one temperature are joined in order"`
	Temperature []float64       `key:"temperature" unit:"K" required:"true" above:"0" max:"10000" doc:"at which they were sampled: one for all files, or one for each"`
	Topology    pipeline.File   `key:"topology" doc:"a structure file that names the atoms of a DCD file, where geometry alone cannot tell the molecules apart"`
	Skip        int             `key:"skip" min:"0" doc:"frames to leave out at the start of each file, as equilibration"`
	Every       int             `key:"every" default:"1" min:"1" doc:"keep one frame in so many"`
	Replicas    int             `key:"replicas" default:"16" min:"1" max:"4096" doc:"consecutive pieces, treated as independent, into which each temperature's frames are cut; make each much longer than the correlation time"`

	System pipeline.In[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the crystal that was simulated, with the same cell, model and cutoff"`
	Frames pipeline.Out[stream.Ensemble, stream.Frame]      `port:"frames" doc:"the configurations"`
}

func (s *importer) Validate() error {
	if len(s.Trajectory) == 0 {
		return pipeline.Invalid("trajectory", "names no file")
	}
	if n := len(s.Temperature); n != 1 && n != len(s.Trajectory) {
		return pipeline.Invalid("temperature", "has %d values for %d files; give one, or one for each", n, len(s.Trajectory))
	}
	for _, file := range s.Trajectory {
		for _, err := range trajectory.Read(file.Path) {
			if err != nil {
				return pipeline.Invalid("trajectory", "%v", err)
			}
			break
		}
	}
	_, err := s.names()
	return err
}

// names returns the topology's atoms, if there is one.
func (s *importer) names() ([]crystal.Atom, error) {
	if s.Topology.Path != "" {
		for frame, err := range structure.Read(s.Topology.Path) {
			if err != nil {
				return nil, pipeline.Invalid("topology", "%v", err)
			}
			return frame.Atoms, nil
		}
	}
	return nil, nil
}

func (s *importer) Run(ctx *pipeline.Context) error {
	header, err := s.System.Header()
	if err != nil {
		return err
	}
	if header.System.Field != nil {
		return fmt.Errorf("%s is not a crystal, and only a crystal's frames can be imported", header.System.Name)
	}
	ensemble := stream.Ensemble{SystemHeader: header, Replicas: s.Replicas, Files: map[string]float64{}}
	rungs := map[float64][]stream.Frame{}
	for i, file := range s.Trajectory {
		temperature := s.Temperature[min(i, len(s.Temperature)-1)]
		read, err := s.read(ctx, header.System, file, temperature)
		if err != nil {
			return err
		}
		if _, twice := ensemble.Files[read.digest]; twice {
			return fmt.Errorf("%s ends with the same frame as an earlier file of trajectory, so its frames would count twice", file.Name)
		}
		ensemble.Files[read.digest] = temperature
		ensemble.Raise(ctx, read.warnings...)
		if rungs[temperature] == nil {
			ensemble.Temperatures = append(ensemble.Temperatures, temperature)
		}
		rungs[temperature] = append(rungs[temperature], read.frames...)
	}
	var all []stream.Frame
	for _, temperature := range ensemble.Temperatures {
		frames := rungs[temperature]
		if len(frames) < s.Replicas {
			return fmt.Errorf("%d frames at %g K cannot be cut into %d replicas; supply more, or lower skip, every or replicas", len(frames), temperature, s.Replicas)
		}
		for replica := range s.Replicas {
			for index, frame := range frames[replica*len(frames)/s.Replicas : (replica+1)*len(frames)/s.Replicas] {
				frame.FrameID = stream.FrameID{Index: index, Replica: replica, Temperature: temperature}
				all = append(all, frame)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b stream.Frame) int { return cmp.Compare(a.Index, b.Index) })
	digest := sha256.New()
	for _, frame := range all {
		// The replica counts too: splits of different cuts do not keep frames apart.
		if err := binary.Write(digest, binary.LittleEndian, int32(frame.Replica)); err != nil {
			return err
		}
		if err := binary.Write(digest, binary.LittleEndian, frame.Centres); err != nil {
			return err
		}
	}
	ensemble.Origin = fmt.Sprintf("import-%x", digest.Sum(nil)[:8])
	return s.Frames.Write(ensemble, all...)
}

// importedFile is what one trajectory gives.
type importedFile struct {
	frames   []stream.Frame // without their ids
	warnings []string
	// digest is of the last frame, since independent simulations may share their first.
	digest string
}

func (s *importer) read(ctx *pipeline.Context, system physics.System, file pipeline.File, temperature float64) (importedFile, error) {
	names, err := s.names()
	if err != nil {
		return importedFile{}, err
	}
	in := &intake{ctx: ctx, system: system, check: crystal.NewFrameCheck(system), evaluator: system.NewEvaluator()}
	seen := 0
	var last []crystal.Atom
	for frame, err := range trajectory.Read(file.Path) {
		if err != nil {
			return importedFile{}, err
		}
		last = frame.Atoms
		if seen++; seen <= s.Skip || (seen-s.Skip-1)%s.Every != 0 {
			continue
		}
		if names != nil && len(names) != len(frame.Atoms) {
			return importedFile{}, fmt.Errorf("%s: the count does not match: it has %d atoms and %s has %d", frame.Origin, len(frame.Atoms), s.Topology.Name, len(names))
		}
		for i, atom := range names {
			frame.Atoms[i].Name, frame.Atoms[i].Element = atom.Name, atom.Element
		}
		if frame.Cell == (geom.Cell{}) {
			frame.Cell = system.Cell
		}
		if in.pending = append(in.pending, frame); len(in.pending) == 4*physics.Lanes {
			ctx.Notef("%s: %d frames", file.Name, seen)
			if err := in.flush(); err != nil {
				return importedFile{}, err
			}
		}
	}
	if err := in.flush(); err != nil {
		return importedFile{}, err
	}
	if len(in.frames) == 0 {
		return importedFile{}, fmt.Errorf("%s has %d frames, and skip leaves out %d", file.Name, seen, s.Skip)
	}
	warnings := in.check.Warnings(temperature)
	for i := range warnings {
		warnings[i] = file.Name + ": " + warnings[i]
	}
	digest := sha256.New()
	for _, atom := range last {
		if err := binary.Write(digest, binary.LittleEndian, atom.Position); err != nil {
			return importedFile{}, err
		}
	}
	return importedFile{in.frames, warnings, fmt.Sprintf("%x", digest.Sum(nil)[:8])}, nil
}

// intake turns one file's frames into ours, a batch at a time.
type intake struct {
	ctx       *pipeline.Context
	system    physics.System
	evaluator *physics.Evaluator
	register  *crystal.Register
	check     *crystal.FrameCheck
	pending   []structure.Frame
	frames    []stream.Frame
}

func (in *intake) flush() error {
	n := len(in.pending)
	assemblies, failures := make([]crystal.Assembly, n), make([]error, n)
	in.ctx.Parallel(n, func(_, i int) { assemblies[i], _, failures[i] = in.pending[i].Assemble(in.system.Molecule) })
	poses, energies, wrenches := make([][]geom.Pose, n), make([]float64, n), make([][]geom.Wrench, n)
	for i, assembly := range assemblies {
		if failures[i] != nil {
			return failures[i]
		}
		var err error
		if in.register == nil {
			in.register, err = crystal.NewRegister(in.system, assembly.Crystal)
		}
		if err == nil {
			poses[i], err = in.register.Place(assembly.Crystal)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", in.pending[i].Place(), err)
		}
		wrenches[i] = make([]geom.Wrench, len(poses[i]))
	}
	in.evaluator.Evaluate(poses, energies, wrenches)
	for i, frame := range poses {
		in.check.Add(frame, energies[i], wrenches[i], assemblies[i].Moved)
		in.frames = append(in.frames, stream.Frame{Energy: energies[i], Poses: stream.NewPoses(frame)})
	}
	in.pending = in.pending[:0]
	return in.ctx.Err()
}
