package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/pipeline"
)

// mapping says which node took which crystal between which temperatures, and by what means.
type mapping struct {
	Node      string  `col:"node"`
	Estimator string  `col:"estimator"`
	Flow      string  `col:"flow"`
	Structure string  `col:"structure"`
	Molecules int     `col:"molecules"`
	Base      float64 `col:"t_base"`
	Target    float64 `col:"t_target"`
}

type estimateRow struct {
	mapping
	Value    float64  `col:"value"`
	Error    float64  `col:"error"`
	ESS      float64  `col:"ess"`
	Frames   int      `col:"frames"`
	Warnings []string `col:"warnings"`
	Overlap  float64  `col:"overlap" optional:"true"`
}

// question is what the mapping answers.
func (m mapping) question() string {
	return fmt.Sprintf("%s, N = %d, %.6g → %.6g K", m.Structure, m.Molecules, m.Base, m.Target)
}

// compare brings the answers to one question together.
func (m mapping) compare(other mapping) int {
	return cmp.Or(cmp.Compare(m.Structure, other.Structure), cmp.Compare(m.Molecules, other.Molecules), cmp.Compare(other.Base, m.Base),
		cmp.Compare(other.Target, m.Target), cmp.Compare(other.Estimator, m.Estimator), cmp.Compare(other.Flow, m.Flow))
}

// inTableOrder sorts nodes as the tables sort their rows.
func inTableOrder(nodes []pipeline.NodeInfo, of func(node string) mapping) []pipeline.NodeInfo {
	mappings := map[string]mapping{}
	for _, n := range nodes {
		mappings[n.Name] = of(n.Name)
	}
	slices.SortStableFunc(nodes, func(a, b pipeline.NodeInfo) int { return mappings[a.Name].compare(mappings[b.Name]) })
	return nodes
}

type systemHeader struct {
	System physics.System `json:"system"`
}

func (r *run) estimateSheet() sheet {
	s := sheet{
		Title: "Free-energy differences",
		Note:  "ΔF/N is per molecule, reduced by kB·T and configurational." + errorNote + costNote,
		Columns: []heading{
			{"method", false}, {"ΔF/N", true}, {"paper", true},
			{"ESS", true}, {"paper", true}, {"overlap", true}, {"frames", true}, {"energies", true}, {"CPU", true}, {"node", false},
		},
	}
	rows := readResults[estimateRow](r, "estimates")
	for i := range rows {
		if t := r.results["estimates"]; t.Index("overlap") < 0 || t.Value(i, t.Index("overlap")) == nil {
			rows[i].Overlap = math.NaN() // an earlier release did not store it
		}
	}
	if slices.ContainsFunc(rows, func(e estimateRow) bool { return e.Estimator != "lfep" }) {
		s.Note += overlapNote
	}
	slices.SortStableFunc(rows, func(a, b estimateRow) int { return a.compare(b.mapping) })
	var decimals precision
	for _, e := range rows {
		decimals.admit(e.Error)
	}
	compared := false
	for i, e := range rows {
		value, ess := paperValues(e, func() physics.System { return r.system(e.Node, "estimates") })
		compared = compared || value != ""
		behind := r.behind(e.mapping)
		own, overlap := percent(e.ESS), ""
		if e.Estimator != "lfep" {
			own, overlap = "", percent(e.Overlap)
		}
		s.add(e.Warnings, strings.TrimSpace(strings.ToUpper(e.Estimator)+" "+e.Flow), decimals.format(e.Value, e.Error), value,
			own, ess, overlap, fmt.Sprint(e.Frames), r.evaluations(behind), duration(cpuTime(behind)), e.Node)
		if i == 0 || e.question() != rows[i-1].question() {
			s.Rows[i].Group = e.question()
		}
	}
	if compared {
		s.Note += " " + paperNote
	}
	s.dropEmptyColumns()
	return s
}

// system returns the system in a port's header, or the zero system if the node has no such port.
func (r *run) system(node, port string) physics.System {
	if n := r.Node(node); n == nil || !slices.Contains(n.Outputs, port) {
		return physics.System{}
	}
	header, err := pipeline.ReadHeader[systemHeader](r.Folder, node, port)
	r.note("The header of "+node, err)
	return header.System
}
