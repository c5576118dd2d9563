package report_test

import (
	"math"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/testdata/specimen"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages"
)

// peroxide stands in for md. Its H–O–O–H is at 124° in three quarters of the cold frames and at −56° in the rest, and always at 4° when hot.
type peroxide struct {
	Temperatures []float64                                   `key:"temperatures"`
	Frames       pipeline.Out[stages.Ensemble, stages.Frame] `port:"frames"`
}

func (p *peroxide) Run(*pipeline.Context) error {
	atoms := func(degrees float64) []geom.Vec {
		sin, cos := math.Sincos(degrees * math.Pi / 180)
		return []geom.Vec{{0.09, 0, -0.02}, {}, {0, 0, 0.147}, {0.09 * cos, 0.09 * sin, 0.167}}
	}
	var sites []molecule.Site
	for a, r := range atoms(124) {
		sites = append(sites, molecule.Site{Name: []string{"H1", "O1", "O2", "H2"}[a], Element: "HOOH"[a : a+1], Mass: []float64{1, 16, 16, 1}[a], Position: r})
	}
	shape, err := molecule.New("peroxide", sites, molecule.LorentzBerthelot)
	if err != nil {
		return err
	}
	system := specimen.Crystal(geom.Box(1, 1, 1), [3]int{1, 1, 1}, specimen.Flexible(shape, 1, 1))
	var frames []stages.Frame
	for index := range 40 {
		for _, temperature := range p.Temperatures {
			frame := system.Lattice()
			for a, r := range atoms(map[float64][4]float64{100: {124, 124, -56, 124}, 200: {4, 4, 4, 4}}[temperature][index%4]) {
				frame[1+a].Centre = r
			}
			system.Table().Refit(frame)
			frames = append(frames, stages.Frame{FrameID: stages.FrameID{Index: index, Temperature: temperature}, Poses: stages.NewPoses(frame)})
		}
	}
	return p.Frames.Write(stages.Ensemble{SystemHeader: stages.SystemHeader{System: system}, Temperatures: p.Temperatures}, frames...)
}

func TestTorsionsAreDrawnAtTheHottestTemperature(t *testing.T) {
	folder := pipelinetest.Run(t, pipeline.Registry{pipeline.Define[peroxide](pipeline.Info{Name: "md"})},
		"nodes: {cold: {stage: md, with: {temperatures: 100}}, ladder: {stage: md, with: {temperatures: [100, 200]}}}")
	_, page := afterRun(t, folder)
	holds(t, page, true, "Torsions of peroxide (cold)", "H1–O1–O2–H2", "40 frames at 200 K")
	for node, want := range map[string]map[float64]float64{"cold": {124: 0.75, -56: 0.25}, "ladder": {4: 1}} {
		numbers, err := table.Decode(read(t, folder.Dir, "figures", "torsions-"+node+"-peroxide.parquet"))
		if err != nil {
			t.Fatal(err)
		}
		for row := range numbers.Len() {
			angle, share := numbers.Value(row, numbers.Index("x")).(float64), 4*numbers.Value(row, numbers.Index("y")).(float64)
			if !check.Near(share, want[angle], 1e-9) {
				t.Errorf("%s: %g of the frames are near %g°, want %g", node, share, angle, want[angle])
			}
		}
	}
}
