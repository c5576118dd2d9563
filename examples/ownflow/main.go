// Command ownflow is rigidflow with a stage that reads a flow and writes another. It is a module of its own, as yours would be.
package main

import (
	"math"
	"os"
	"slices"

	"github.com/rigidflow/rigidflow/cli"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages"
)

// prune sets the smallest weights of a flow to zero. Any weights make a valid flow, so estimates stay right and only the ESS suffers.
type prune struct {
	Share float64 `key:"share" default:"0.5" min:"0" max:"1" doc:"of the weights to set to zero"`

	Whole  pipeline.In[stages.FlowHeader, stages.TensorRow]  `port:"flow" doc:"a trained flow"`
	Pruned pipeline.Out[stages.FlowHeader, stages.TensorRow] `port:"flow" doc:"the same with fewer weights"`
}

func (s *prune) Run(*pipeline.Context) error {
	header, tensors, err := s.Whole.All()
	if err != nil {
		return err
	}
	for _, tensor := range tensors {
		if tensor.Name == "weights" {
			zeroSmallest(tensor.Singles, s.Share)
		}
	}
	// The header keeps the system, the warnings and the frames that the flow has seen.
	return s.Pruned.Write(header, tensors...)
}

func zeroSmallest(weights []float32, share float64) {
	sizes := make([]float64, len(weights))
	for i, w := range weights {
		sizes[i] = math.Abs(float64(w))
	}
	smallest := slices.Sorted(slices.Values(sizes))[:int(share*float64(len(sizes)))]
	for i, size := range sizes {
		if len(smallest) > 0 && size <= smallest[len(smallest)-1] {
			weights[i] = 0
		}
	}
}

func registry() pipeline.Registry {
	return append(stages.Registry(), pipeline.Define[prune](pipeline.Info{Name: "prune", Version: 1, Doc: "Sets a flow's smallest weights to zero.", Cheap: true}))
}

func main() { os.Exit(cli.Main(cli.App{Name: "ownflow", Stages: registry()}, os.Args[1:])) }
