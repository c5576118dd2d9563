package main

import (
	"errors"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages"
)

// audit takes every port of the stages behind a ranking, with exported names alone, and works out G again from their rows.
type audit struct {
	Harmonic pipeline.In[stages.SystemHeader, stages.HarmonicRow] `port:"harmonic"`
	Cells    pipeline.In[pipeline.NoHeader, stages.CellRow]       `port:"cells"`
	Absolute pipeline.In[stages.Ensemble, stages.AbsoluteRow]     `port:"absolute"`
	Samples  pipeline.In[stages.Ensemble, stages.DrawnFrame]      `port:"samples"`
	Epochs   pipeline.In[stages.FlowHeader, stages.EpochRow]      `port:"epochs"`
	Surfaces pipeline.In[stages.SurfaceHeader, stages.SurfaceRow] `port:"surfaces"`
	Forms    pipeline.In[pipeline.NoHeader, stages.FormRow]       `port:"forms"`
	Checks   pipeline.In[pipeline.NoHeader, stages.CheckRow]      `port:"checks"`
	Misses   pipeline.Out[pipeline.NoHeader, misses]              `port:"misses"`
}

type misses struct {
	Gibbs  float64 `col:"gibbs"`
	Static float64 `col:"static"`
}

func (s *audit) Run(*pipeline.Context) error {
	_, harmonic, err1 := s.Harmonic.All()
	_, cells, err2 := s.Cells.All()
	_, absolute, err3 := s.Absolute.All()
	_, surface, err4 := s.Surfaces.All()
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return err
	}
	cell := cells[0]
	gibbs := physics.Boltzmann*cell.Temperature*absolute[0].Value + physics.Bar*cell.Pressure*cell.Volume/float64(cell.Molecules)
	return s.Misses.Send(misses{gibbs - surface[0].Gibbs, harmonic[0].Energy - surface[0].Static})
}

func TestAnOutsideStageReadsWhatARankingRestsOn(t *testing.T) {
	folder := pipelinetest.Run(t, append(stages.Registry(), pipeline.Define[audit](pipeline.Info{Name: "audit", Version: 1})), `
nodes:
  argon: {stage: crystal, with: {structure: ../../cli/testdata/argon/fcc.cif, model: ../../cli/testdata/argon/ar.yaml, molecules: 32}}
  static: {stage: harmonic, in: {system: argon}, with: {pressure: 1000, temperatures: 20, size_error: 0.1}}
  cell: {stage: cell, in: {system: static.system}, with: {temperature: 20, pressure: 1000, frames: 64, timestep: 10, stride: 5, tolerance: 0.01}}
  absolute: {stage: absolute, in: {system: cell}, with: {temperature: 20, error: 0.1}}
  gibbs: {stage: gibbs, in: {sampled: absolute, harmonic: static}}
  audit:
    stage: audit
    in: {harmonic: static, cells: cell, absolute: absolute, samples: absolute, epochs: absolute, surfaces: gibbs, forms: gibbs, checks: gibbs}`)
	_, rows, err := pipeline.ReadPort[pipeline.NoHeader, misses](folder, "audit", "misses")
	if err != nil || !check.Near(rows[0].Gibbs, 0, 1e-9) || !check.Near(rows[0].Static, 0, 1e-9) {
		t.Errorf("the misses are %+v (%v)", rows, err)
	}
}
