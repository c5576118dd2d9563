package stages

import (
	"encoding/json"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages/internal/dynamics"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

func foundCell(t *testing.T, folder *pipeline.Folder, node string) (SystemHeader, dynamics.CellRow) {
	t.Helper()
	header, err := pipeline.ReadHeader[SystemHeader](folder, node, "system")
	if err != nil {
		t.Fatal(err)
	}
	_, rows, err := pipeline.ReadPort[pipeline.NoHeader, dynamics.CellRow](folder, node, "cells")
	if err != nil || len(rows) != 1 {
		t.Fatal(rows, err)
	}
	return header, rows[0]
}

func readJSON[T any](t *testing.T, path string) (value T) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// byEachMethod runs a test with the key that chooses each method, which is to stand before another.
func byEachMethod(t *testing.T, test func(t *testing.T, key string)) {
	t.Run("fixed", func(t *testing.T) { test(t, "") })
	t.Run("barostat", func(t *testing.T) { test(t, "barostat: true, ") })
}

func TestCellMatchesOpenMMsBarostat(t *testing.T) { byEachMethod(t, matchesOpenMM) }

func matchesOpenMM(t *testing.T, key string) {
	want := readJSON[struct{ Lengths [3]float64 }](t, "testdata/openmm_cell.json")
	_, got := foundCell(t, pipelinetest.Run(t, Registry(), `
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-XI, repeat: [2, 2, 2], cutoff: 0.70}}
  cell: {stage: cell, in: {system: ice}, with: {`+key+`temperature: 100, pressure: 1, timestep: 4, stride: 10, frames: 640}}
`), "cell")
	t.Logf("%+v", got)
	for a, length := range got.Lengths {
		if !check.Near(length/want.Lengths[a], 1, 0.003) || !check.Near(got.Angles[a], 90, 0.01) {
			t.Errorf("edge %d is %.5f nm at %.3f°, and OpenMM's %.5f", a, length, got.Angles[a], want.Lengths[a])
		}
	}
}

const smallCell = `
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-II, model: tip4p-2005, cutoff: 0.6}}
  cell: {stage: cell, in: {system: ice}, with: {temperature: 100, pressure: 8000, timestep: 4, stride: 20, frames: 320}}
`

func TestCellKeepsSymmetryAndSurvivesInterruption(t *testing.T) { byEachMethod(t, keepsSymmetry) }

func keepsSymmetry(t *testing.T, key string) {
	smallCell := strings.Replace(smallCell, "stride:", key+"stride:", 1)
	header, row := foundCell(t, pipelinetest.Run(t, Registry(), smallCell), "cell")
	if !check.Near(row.Measured, 8000, 100+2*row.PressureError) || *header.Pressure != 8000 || !(header.VolumeError > 0) || len(row.Warnings) > 0 {
		t.Errorf("%+v", row)
	}
	if order := symmetry.Search(header.System).Order(); order != 6 || !(math.Abs(row.Angles[0]-113.1) >= 0.01) || !check.Near(row.Angles[0], row.Angles[2], 1e-4) {
		t.Errorf("%d operations, angles %v", order, row.Angles)
	}
	if again, _ := foundCell(t, pipelinetest.RunInterrupted(t, Registry(), smallCell), "cell"); !reflect.DeepEqual(again, header) {
		t.Errorf("interrupted, the cell is %v and not %v", again.System.Cell, header.System.Cell)
	}
}

func TestAnUnsettledCellWarns(t *testing.T) {
	header, _ := foundCell(t, pipelinetest.Run(t, Registry(), strings.Replace(smallCell, "stride:", "rounds: 1, stride:", 1)), "cell")
	if len(header.Warnings) != 1 || !strings.Contains(header.Warnings[0], "had not settled") {
		t.Errorf("warnings %q", header.Warnings)
	}
}

func TestAMeltingCrystalEndsItsCellAtOnce(t *testing.T) {
	byEachMethod(t, func(t *testing.T, key string) {
		yaml := strings.Replace(smallCell, "temperature: 100, pressure: 8000, timestep: 4", key+"temperature: 900, timestep: 2", 1)
		header, row := foundCell(t, pipelinetest.Run(t, Registry(), yaml), "cell")
		if warnings := header.TypedWarnings(); len(warnings) != 1 || !warnings[0].Kind.EndsCurve() || row.Rounds > 1 {
			t.Errorf("after %d rounds the warnings are %q", row.Rounds, header.Warnings)
		}
	})
}

// G comes from absolute free energies and V from the stress, so this ties the virial, the tail and the kinetic term to the convention.
func TestTheSlopeOfGIsTheVolume(t *testing.T) {
	check.Long(t)
	folder := pipelinetest.Run(t, Registry(), `
version: 1
nodes:
  ice: {stage: crystal, with: {structure: ice-II, model: tip4p-2005, cutoff: 0.7}}
  cell:
    stage: cell
    matrix: {bar: [0, 3000, 6000]}
    in: {system: ice}
    with: {temperature: 100, pressure: "${bar}", timestep: 4, stride: 10, frames: 6400}
  warm: {stage: equilibrate, in: {system: cell}, with: {temperature: 100, timestep: 4, stride: 40, friction: 4, frames: 320}}
  md: {stage: md, in: {state: warm}, with: {frames: 1600}}
  absolute: {stage: absolute, in: {frames: md}, with: {epochs: 1, steps: 50, samples: 2048}}
`)
	const kT = physics.Boltzmann * 100
	var gibbs, volume, variance [3]float64
	for i, bar := range []string{"0", "3000", "6000"} {
		_, cell := foundCell(t, folder, "cell@"+bar)
		_, rows, err := pipeline.ReadPort[Ensemble, stream.AbsoluteRow](folder, "absolute@"+bar, "absolute")
		if err != nil {
			t.Fatal(err)
		}
		volume[i], variance[i] = cell.Volume/12, cell.VolumeError*cell.VolumeError/(12*12)
		gibbs[i] = kT*rows[0].Value + cell.Pressure*physics.Bar*volume[i]
	}
	slope, simpson := (gibbs[2]-gibbs[0])/(6000*physics.Bar), (volume[0]+4*volume[1]+volume[2])/6
	spread := math.Sqrt(variance[0]+16*variance[1]+variance[2]) / 6
	t.Logf("dG/dP = %.6f and V = %.6f ± %.6f nm³ per molecule", slope, simpson, spread)
	if !check.Near(slope, simpson, 1.5*spread) || !(spread <= 1e-3*simpson) {
		t.Error("they differ")
	}
}
