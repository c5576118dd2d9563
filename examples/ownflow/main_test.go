package main

import (
	"math"
	"os"
	"testing"

	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/pipeline/pipelinetest"
	"github.com/rigidflow/rigidflow/stages"
)

func TestPruningCostsSamplesButNotTheAnswer(t *testing.T) {
	yaml, err := os.ReadFile("prune.yaml")
	if err != nil {
		t.Fatal(err)
	}
	folder := pipelinetest.Run(t, registry(), string(yaml))
	estimate := func(node string) stages.EstimateRow {
		_, rows, err := pipeline.ReadPort[stages.SystemHeader, stages.EstimateRow](folder, node, "estimates")
		if err != nil {
			t.Fatal(err)
		}
		return rows[0]
	}
	whole, bare := estimate("lfep@0"), estimate("lfep@1")
	if !(whole.ESS > 1.3*bare.ESS) || !(math.Abs(whole.Value-bare.Value) <= 2*math.Hypot(whole.Error, bare.Error)) {
		t.Errorf("with all weights %+v, and with none %+v", whole, bare)
	}
}
