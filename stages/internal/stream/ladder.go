package stream

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/pipeline"
)

// SolveLadder reads frames of one system, keeping only their energies, and solves MBAR.
// The header is the first input's, with the warnings of all and those about the frames.
func SolveLadder(ctx *pipeline.Context, inputs []*pipeline.In[Ensemble, Frame]) (Ensemble, *estimate.Ladder, error) {
	header, err := jointHeader(inputs)
	if err != nil {
		return header, nil, err
	}
	check, energies := NewOrderCheck(header.System), map[float64]estimate.Series{}
	for i, in := range inputs {
		for frame, err := range in.Rows() {
			if err != nil {
				return header, nil, err
			}
			frame.Replica = frame.Replica*len(inputs) + i
			check.Add(frame)
			rung := energies[frame.Temperature]
			rung.Values, rung.Replica = append(rung.Values, frame.Energy), append(rung.Replica, frame.Replica)
			energies[frame.Temperature] = rung
		}
	}
	header.RaiseWarnings(ctx, check.Check())
	var rungs []estimate.Rung
	for _, temperature := range slices.Sorted(maps.Keys(energies)) {
		rungs = append(rungs, estimate.Rung{Temperature: temperature, Energies: energies[temperature]})
	}
	if len(rungs) == 1 {
		return header, nil, fmt.Errorf("all frames of %s are at %g K, and MBAR needs a ladder: give equilibrate several temperatures",
			inputs[0].Source().Node, rungs[0].Temperature)
	}
	ladder, err := estimate.MBAR(rungs)
	return header, ladder, err
}

func jointHeader(inputs []*pipeline.In[Ensemble, Frame]) (Ensemble, error) {
	var headers []Ensemble
	for _, in := range inputs {
		header, err := in.Header()
		if err != nil {
			return Ensemble{}, err
		}
		for j, earlier := range headers {
			if !SameSystem(header.System, earlier.System) {
				return Ensemble{}, fmt.Errorf("%s and %s hold different systems; a ladder needs one crystal, cell and model", inputs[j].Source().Node, in.Source().Node)
			}
			if header.sharesFrames(earlier) {
				return Ensemble{}, fmt.Errorf("%s and %s hold the same frames, which would count twice", inputs[j].Source().Node, in.Source().Node)
			}
		}
		headers = append(headers, header)
		headers[0].AddWarnings(header.TypedWarnings())
	}
	return headers[0], nil
}
