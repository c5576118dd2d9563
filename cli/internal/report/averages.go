package report

import (
	"slices"

	"github.com/rigidflow/rigidflow/pipeline"
)

type averageRow struct {
	Node          string   `col:"node"`
	Ensemble      string   `col:"ensemble"`
	Energy        float64  `col:"energy"`
	EnergyError   float64  `col:"energy_error"`
	Capacity      float64  `col:"heat_capacity"`
	CapacityError float64  `col:"heat_capacity_error"`
	Warnings      []string `col:"warnings"`
}

// averageSheet puts each node's reweighted averages beside those simulated at the target.
func (r *run) averageSheet() sheet {
	s := sheet{
		Title: "Reweighted averages", Note: "Per molecule and configurational, at the target temperature.",
		Columns: []heading{{"flow", false}, {"U/N (kJ/mol)", true}, {"by MD", true}, {"Cv/N (kB)", true}, {"by MD", true}, {"node", false}},
	}
	rows := slices.DeleteFunc(readResults[averageRow](r, "observables"), func(a averageRow) bool {
		return a.Ensemble != "reweighted" && a.Ensemble != "target"
	})
	var energy, capacity precision
	for _, a := range rows {
		energy.admit(a.EnergyError)
		capacity.admit(a.CapacityError)
	}
	var mappings []mapping
	byNode := map[string][]averageRow{}
	for _, node := range groupBy(rows, func(a averageRow) string { return a.Node }) {
		mappings, byNode[node[0].Node] = append(mappings, r.mappingOf(node[0].Node)), node
	}
	slices.SortStableFunc(mappings, mapping.compare)
	for i, m := range mappings {
		cells := []string{m.Flow, "", "", "", "", m.Node}
		var warnings []string
		for k, a := range byNode[m.Node][:min(len(byNode[m.Node]), 2)] {
			cells[1+k], cells[3+k] = energy.format(a.Energy, a.EnergyError), capacity.format(a.Capacity, a.CapacityError)
			warnings = append(warnings, a.Warnings...)
		}
		if s.add(warnings, cells...); i == 0 || m.question() != mappings[i-1].question() {
			s.Rows[i].Group = m.question()
		}
	}
	s.dropEmptyColumns()
	return s
}

// mappingOf reads what a sample node's frames are from the header of its works.
func (r *run) mappingOf(node string) mapping {
	var h flowHeader
	for _, edge := range r.Node(node).Inputs {
		if edge.Input == "works" {
			var err error
			h, err = pipeline.ReadHeader[flowHeader](r.Folder, edge.Node, edge.Port)
			r.note("The header of "+edge.Node, err)
		}
	}
	return mapping{Node: node, Flow: h.Flow, Structure: h.System.Name, Molecules: h.System.Molecules(), Base: h.Base, Target: h.Target}
}
