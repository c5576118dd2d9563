package dynamics

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// storedStream is the files that have one header, such as the parts of a port.
type storedStream struct {
	files  []*stream.PoseFile
	header *stream.Ensemble // nil if another program has dropped it
	frames []stream.Frame   // those that the keys keep
}

func isParquet(file pipeline.File) bool { return structure.Extension(file.Path) == "parquet" }

func (s *importer) fromParquet() bool { return slices.ContainsFunc(s.Trajectory, isParquet) }

// readParquet reads and checks all that does not depend on the system.
func (s *importer) readParquet() (streams []*storedStream, err error) {
	byHeader, seen := map[string]*storedStream{}, map[string]string{}
	for _, name := range s.Trajectory {
		if !isParquet(name) {
			return nil, pipeline.Invalid("trajectory", "%s cannot be joined with Parquet frames; import it with a node of its own", name.Name)
		}
		file, header, err := s.readFrameFile(name)
		if err != nil {
			return nil, pipeline.Invalid("trajectory", "%w", err)
		}
		text, origin := file.Meta[stream.HeaderKey], stream.OrDefault(header, stream.Ensemble{}).Origin
		if byHeader[text] == nil {
			byHeader[text] = &storedStream{header: header}
			streams = append(streams, byHeader[text])
		}
		own := byHeader[text]
		own.files = append(own.files, file)
		for row, frame := range file.Frames {
			key := fmt.Sprint(origin, frame.FrameID)
			if seen[key] != "" {
				return nil, pipeline.Invalid("trajectory", "%w", file.Errorf(row, "%s has this frame already, so it would count twice", seen[key]))
			}
			seen[key] = file.Name
			if _, wanted := stream.RungAt(stream.Ensemble{Temperatures: s.Temperature}, frame.Temperature); s.keeps(frame.Index) && (wanted || len(s.Temperature) == 0) {
				frame.Index = (frame.Index - s.Skip) / s.Every
				own.frames = append(own.frames, frame)
			}
		}
	}
	return streams, s.checkKept(streams)
}

func (s *importer) readFrameFile(name pipeline.File) (file *stream.PoseFile, header *stream.Ensemble, err error) {
	if file, err = stream.ReadPoseFile(name); err != nil {
		return nil, nil, err
	}
	if slices.ContainsFunc([]string{"weight", "work", "log_det"}, file.Has) {
		return nil, nil, fmt.Errorf("%s holds frames that a flow has mapped or drawn, which sample no ensemble without their weights; mapped ones go to import_works", name.Name)
	}
	if text := file.Meta[stream.HeaderKey]; text != "" {
		if err := json.Unmarshal([]byte(text), &header); err != nil {
			return nil, nil, fmt.Errorf("%s: its %s is damaged: %w", name.Name, stream.HeaderKey, err)
		}
	}
	var temperatures []float64
	energies := make([]float64, file.Len())
	if !file.Has("temperature") && len(s.Temperature) == 1 {
		temperatures = slices.Repeat(s.Temperature, file.Len())
	} else if temperatures, err = file.Numbers("temperature"); err != nil {
		return nil, nil, err
	}
	if file.Has("energy") {
		if energies, err = file.Numbers("energy"); err != nil {
			return nil, nil, err
		}
	}
	for row := range file.Frames {
		if file.Frames[row].Temperature, file.Frames[row].Energy = temperatures[row], energies[row]; !(temperatures[row] > 0) {
			return nil, nil, file.Errorf(row, "its temperature is %g K", temperatures[row])
		}
	}
	return file, header, nil
}

// checkKept refuses keys that leave nothing of a file, or of a temperature that they name.
func (s *importer) checkKept(streams []*storedStream) error {
	var stored stream.Ensemble
	for _, own := range streams {
		for _, file := range own.files {
			stored.Temperatures = withRungs(stored.Temperatures, file.Frames)
		}
	}
	for _, temperature := range s.Temperature {
		if _, found := stream.RungAt(stored, temperature); !found {
			return pipeline.Invalid("temperature", "is %g K, but the frames are at %v K", temperature, stored.Temperatures)
		}
	}
	for _, own := range streams {
		if own.frames == nil {
			return pipeline.Invalid("trajectory", "%s has no frames, or none that temperature and skip leave", own.files[0].Name)
		}
	}
	return nil
}

// withRungs adds the frames' temperatures in order of appearance.
func withRungs(rungs []float64, frames []stream.Frame) []float64 {
	for _, frame := range frames {
		if !slices.Contains(rungs, frame.Temperature) {
			rungs = append(rungs, frame.Temperature)
		}
	}
	return rungs
}

func (s *importer) runParquet(ctx *pipeline.Context, header stream.SystemHeader) error {
	streams, err := s.readParquet()
	if err != nil {
		return err
	}
	for _, own := range streams {
		warnings, err := own.adopt(ctx, header.System)
		if err != nil {
			return err
		}
		header.RaiseWarnings(ctx, warnings)
	}
	ensemble, frames := joined(streams)
	ensemble.SystemHeader, ensemble.Stride = header, ensemble.Stride*s.Every
	slices.SortStableFunc(frames, func(a, b stream.Frame) int {
		return cmp.Or(a.Index-b.Index, slices.Index(ensemble.Temperatures, a.Temperature)-slices.Index(ensemble.Temperatures, b.Temperature), a.Replica-b.Replica)
	})
	return s.Frames.Write(ensemble, frames...)
}

// adopt makes sure that the frames are of the system, and gives them its energies.
func (own *storedStream) adopt(ctx *pipeline.Context, system physics.System) (warnings warning.List, err error) {
	name := own.files[0].Name
	if own.header != nil {
		sampled := own.header.System
		sampled.Interactions.Tail = system.Interactions.Tail // a constant, which changes no frame
		if difference := stream.Difference(sampled, system); difference != "" {
			return nil, fmt.Errorf("%s is of another system: its frames (%s) and %s differ in %s", name, sampled.Name, system.Name, difference)
		}
		warnings = warning.Join(own.header.Warnings, own.header.Tags)
	}
	for _, file := range own.files {
		if err := file.Fits(system); err != nil {
			return nil, err
		}
	}
	// Replica after replica, as a trajectory from elsewhere would be checked.
	slices.SortStableFunc(own.frames, func(a, b stream.Frame) int { return cmp.Or(a.Replica-b.Replica, a.Index-b.Index) })
	energies, checks, err := own.measure(ctx, system)
	if err != nil {
		return nil, err
	}
	for _, temperature := range slices.Sorted(maps.Keys(checks)) {
		for _, w := range checks[temperature].Check(temperature) {
			warnings = warnings.With(warning.Of(w.Kind, name+": "+w.Text))
		}
	}
	misses := make([]float64, len(energies))
	for i, frame := range own.frames {
		misses[i] = (energies[i] - frame.Energy) / float64(system.Molecules())
	}
	const rounding = 1e-3 // kJ/mol per molecule
	if max(slices.Max(misses), -slices.Min(misses)) < rounding {
		return warnings, nil // the stored energies stay, so that what follows gives the same bits
	}
	if spread := slices.Max(misses) - slices.Min(misses); own.files[0].Has("energy") && spread > 2*rounding {
		warnings = warnings.With(warning.New(warning.ForeignFrames, "%s: this model's energies differ from the stored ones by %.2g ± %.2g kJ/mol per molecule, "+
			"so the frames were changed, or sampled with another model", name, stat.Mean(misses, nil), stat.StdDev(misses, nil)))
	}
	for i := range own.frames {
		own.frames[i].Energy = energies[i]
	}
	return warnings, nil
}

// measure returns the frames' energies. Where no header vouches for a crystal's frames, it also checks those of each temperature.
func (own *storedStream) measure(ctx *pipeline.Context, system physics.System) (energies []float64, checks map[float64]*crystal.FrameCheck, err error) {
	evaluator, sites, foreign := system.NewEvaluator(), system.Lattice(), own.header == nil && system.Field == nil
	checks = map[float64]*crystal.FrameCheck{}
	for batch := range slices.Chunk(own.frames, physics.Lanes) {
		poses, found, wrenches := make([][]geom.Pose, len(batch)), make([]float64, len(batch)), make([][]geom.Wrench, len(batch))
		for k := range batch {
			if foreign {
				batch[k].Poses = stream.Unwrapped(system, batch[k].Poses, sites)
			}
			poses[k], wrenches[k] = batch[k].Unpack(), make([]geom.Wrench, len(sites))
		}
		evaluator.Evaluate(poses, found, wrenches)
		for k, frame := range batch {
			if !stream.IsFinite(found[k]) {
				return nil, nil, fmt.Errorf("%s: the energy of a frame of replica %d is not finite, so sites overlap", own.files[0].Name, frame.Replica)
			} else if !foreign {
				continue
			}
			if checks[frame.Temperature] == nil {
				checks[frame.Temperature] = crystal.NewFrameCheck(system)
			}
			checks[frame.Temperature].Add(poses[k], found[k], wrenches[k], 0)
		}
		energies = append(energies, found...)
		if ctx.Progress(len(energies), len(own.frames)); ctx.Err() != nil {
			return nil, nil, pipeline.ErrInterrupted
		}
	}
	return energies, checks, nil
}

// joined returns all frames and how they were sampled. One whole stream stays what it was, so that a flow still knows the frames
// that it has seen. Otherwise the replicas are numbered anew, and any frames of their simulations count as shared.
func joined(streams []*storedStream) (ensemble stream.Ensemble, frames []stream.Frame) {
	type replica struct {
		stream, number int
		temperature    float64
	}
	numbers, counts, origin := map[replica]int{}, map[float64]int{}, sha256.New()
	ensemble.Files = map[string]float64{}
	for i, own := range streams {
		ensemble.Temperatures = withRungs(ensemble.Temperatures, own.frames)
		for _, frame := range own.frames {
			key := replica{i, frame.Replica, frame.Temperature}
			if _, known := numbers[key]; !known {
				numbers[key], counts[key.temperature] = counts[key.temperature], counts[key.temperature]+1
				if ensemble.Replicas = max(ensemble.Replicas, counts[key.temperature]); own.header != nil {
					ensemble.Files[stream.RungName(own.header.Origin, key.temperature)] = key.temperature
				}
			}
			frame.Replica = numbers[key]
			frames = append(frames, frame)
		}
		for _, file := range own.files {
			digest := fmt.Sprintf("parquet-%08x", file.Digest(0, file.Len()))
			if _, _ = fmt.Fprintln(origin, digest); own.header == nil {
				ensemble.Files[digest] = own.frames[0].Temperature
			}
		}
		maps.Copy(ensemble.Files, stream.OrDefault(own.header, stream.Ensemble{}).Files)
	}
	if own := streams[0]; len(streams) == 1 && own.header != nil && own.header.Replicas == ensemble.Replicas {
		whole := *own.header
		whole.Temperatures = ensemble.Temperatures
		return whole, own.frames
	}
	if len(streams) == 1 {
		frames = streams[0].frames // their numbers cannot clash
	}
	ensemble.Origin = fmt.Sprintf("import-%x", origin.Sum(nil)[:8])
	return ensemble, frames
}
