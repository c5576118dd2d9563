package dynamics

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// ImportStage is the stage "import".
var ImportStage = pipeline.Define[importer](pipeline.Info{
	Name: "import", Version: 2,
	Doc: "Reads frames sampled elsewhere at fixed volume, in place of md. It lays them on the crystal's sites, computes their energies, and warns if they do not fit the model or the temperature. " +
		"This program's own Parquet frames, also the tetrahedron's, keep their replicas.",
})

type importer struct {
	Trajectory  []pipeline.File `key:"trajectory" required:"true" doc:"DCD, XTC, TRR, PDB, GRO or XYZ files, of which those of one temperature are joined in order; or Parquet files of frames"`
	Temperature []float64       `key:"temperature" unit:"K" above:"0" max:"10000" doc:"at which they were sampled: one for all files, or one for each. Parquet frames know theirs, and this only chooses among them"`
	Topology    pipeline.File   `key:"topology" doc:"a structure file that names the atoms of a DCD, XTC or TRR file, where geometry alone cannot tell the molecules apart"`
	Skip        int             `key:"skip" min:"0" doc:"frames to leave out at the start of each file, or of each replica of Parquet frames, as equilibration"`
	Every       int             `key:"every" default:"1" min:"1" doc:"keep one frame in so many"`
	Replicas    int             `key:"replicas" default:"16" min:"1" max:"4096" doc:"consecutive pieces, treated as independent, into which each temperature's frames are cut; make each much longer than the correlation time"`
	Interleaved int             `key:"interleaved" since:"2" min:"0" max:"4096" doc:"trajectories whose frames take turns in each file; 0 finds that out from the energies, and warns if there are several"`

	System pipeline.In[stream.SystemHeader, stream.SiteRow] `port:"system" doc:"the crystal that was simulated, with the same cell, model and cutoff"`
	Frames pipeline.Out[stream.Ensemble, stream.Frame]      `port:"frames" doc:"the configurations"`
}

func (s *importer) Validate() error {
	if len(s.Trajectory) == 0 {
		return pipeline.Invalid("trajectory", "names no file")
	}
	if s.fromParquet() {
		_, err := s.readParquet()
		return err
	}
	if len(s.Temperature) == 0 {
		return pipeline.Invalid("temperature", "is needed, since only Parquet frames know theirs")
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

// keeps reports whether skip and every leave a file's frame, numbered from 0.
func (s *importer) keeps(number int) bool { return number >= s.Skip && (number-s.Skip)%s.Every == 0 }

func (s *importer) temperatureOf(file int) float64 {
	return s.Temperature[min(file, len(s.Temperature)-1)]
}

// Run goes through the files twice, because the header needs every frame's checks, and the rows take the replicas in turn.
func (s *importer) Run(ctx *pipeline.Context) error {
	header, err := s.System.Header()
	if err != nil {
		return err
	}
	if s.fromParquet() {
		return s.runParquet(ctx, header)
	}
	if header.System.Field != nil {
		return fmt.Errorf("%s is not a crystal, so its frames can be imported only from Parquet", header.System.Name)
	}
	run := &importRun{
		importer: s, ctx: ctx, system: header.System, entries: header.System.Table().Entries(),
		intakes: map[int]*intake{}, held: map[frameRef]stream.Poses{},
	}
	if err := run.survey(); err != nil {
		return err
	}
	ensemble, err := s.ensemble(ctx, header, run.files)
	if err != nil {
		return err
	}
	rows, err := s.deal(ensemble.Temperatures, run.files)
	if err != nil {
		return err
	}
	if err := s.Frames.Start(ensemble); err != nil {
		return err
	}
	return run.send(rows)
}

func (s *importer) ensemble(ctx *pipeline.Context, header stream.SystemHeader, files []surveyedFile) (stream.Ensemble, error) {
	ensemble := stream.Ensemble{SystemHeader: header, Replicas: s.Replicas, Files: map[string]float64{}}
	// The cut counts too: splits of different cuts do not keep frames apart.
	origin := fmt.Appendln(nil, s.Replicas)
	for i, file := range files {
		if _, twice := ensemble.Files[file.Last]; twice {
			return ensemble, fmt.Errorf("%s ends with the same frame as an earlier file of trajectory, so its frames would count twice", s.Trajectory[i].Name)
		}
		temperature := s.temperatureOf(i)
		if ensemble.Files[file.Last] = temperature; !slices.Contains(ensemble.Temperatures, temperature) {
			ensemble.Temperatures = append(ensemble.Temperatures, temperature)
		}
		ensemble.RaiseWarnings(ctx, warning.Join(file.Warnings, file.Tags))
		origin = fmt.Appendln(origin, file.Digest, file.Strands, slices.Index(ensemble.Temperatures, temperature))
	}
	digest := sha256.Sum256(origin)
	ensemble.Origin = fmt.Sprintf("import-%x", digest[:8])
	return ensemble, nil
}
