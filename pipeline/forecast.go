package pipeline

import (
	"fmt"
	"reflect"
)

// Forecast is what a stage can tell of a node from its parameters and its producers' forecasts, before anything runs.
type Forecast struct {
	// Memory is the least that the node needs, and Disk about what it will store, in bytes. Zero is "little" or "not known".
	Memory, Disk int64
	// Notes are remarks on the node's parameters.
	Notes []string
	// Outputs describes, by port, what the node will send, in a type that the consumers' stages know.
	Outputs map[string]any
}

// NodeForecast is the forecast of one node.
type NodeForecast struct {
	Forecast
	Node string
	// Refusal says why the node is certain to fail. It is nil for a node that may fail.
	Refusal error
}

type forecaster interface {
	Forecast(inputs map[string]any) (Forecast, error)
}

// Forecasts returns those of the given nodes (all, if none) and of what they need, producers first.
// It reads no run folder, so it includes the nodes that are done.
func (g *Graph) Forecasts(only []string) ([]NodeForecast, error) {
	selected, err := g.selectNodes(only)
	if err != nil {
		return nil, err
	}
	var all []NodeForecast
	outputs := map[*node]map[string]any{}
	for _, n := range g.nodes {
		if !selected[n] || n.refusal != nil {
			continue
		}
		inputs := map[string]any{}
		for i, links := range n.links {
			if len(links) == 1 {
				inputs[n.stage.Inputs[i].Name] = outputs[links[0].from][links[0].source().Port]
			}
		}
		var forecast Forecast
		var refusal error
		stage, able := reflect.TypeAssert[forecaster](n.prototype)
		if able {
			forecast, refusal = stage.Forecast(inputs)
		}
		if refusal != nil {
			forecast = Forecast{}
		}
		if forecast.Notes = append(forecast.Notes, n.unusedKeys(inputs)...); !able && forecast.Notes == nil {
			continue
		}
		if n.spec.MayFail {
			refusal = nil
		}
		all, outputs[n] = append(all, NodeForecast{forecast, n.name, refusal}), forecast.Outputs
	}
	return all, nil
}

// unusedKeys returns a note for each key that is away from its default, and that the stage says it does not read.
func (n *node) unusedKeys(inputs map[string]any) (notes []string) {
	stage, able := reflect.TypeAssert[interface {
		Unused(inputs map[string]any) map[string]string
	}](n.prototype)
	if !able {
		return nil
	}
	reasons, defaults := stage.Unused(inputs), n.stage.params.Defaults(n.stage.goType)
	for _, given := range n.params.Entries {
		if fallback := defaults.Get(given.Key); reasons[given.Key] != "" && (fallback == nil || fallback.String() != given.Value.String()) {
			notes = append(notes, fmt.Sprintf("%s changes nothing %s", given.Key, reasons[given.Key]))
		}
	}
	return notes
}
