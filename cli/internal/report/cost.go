package report

import (
	"fmt"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

const costNote = " CPU time includes all that an estimate rests on. Energies counts their evaluations in sampling, training and mapping, " +
	"without equilibration; with ≥, some were made elsewhere or are not recorded."

// behind returns an estimate's node and all upstream of it. LFEP leaves out the backward works, which its node reads only for BAR.
func (r *run) behind(m mapping) (nodes []*pipeline.NodeInfo) {
	counted := map[string]bool{}
	var visit func(node string)
	visit = func(node string) {
		n := r.Node(node)
		if n == nil || counted[node] {
			return
		}
		counted[node], nodes = true, append(nodes, n)
		for _, edge := range n.Inputs {
			if node != m.Node || m.Estimator != "lfep" || edge.Input != "backward" {
				visit(edge.Node)
			}
		}
	}
	visit(m.Node)
	return nodes
}

func cpuTime(nodes []*pipeline.NodeInfo) (total time.Duration) {
	for _, n := range nodes {
		total += n.Compute
	}
	return total
}

// evaluations counts the energies of whole cells as Köhler et al. do, and adds those of the mapped frames.
func (r *run) evaluations(nodes []*pipeline.NodeInfo) string {
	total, sign := 0.0, ""
	for _, n := range nodes {
		count, whole := r.evaluationsOf(n)
		if total += count; !whole {
			sign = "≥ "
		}
	}
	switch {
	case total >= 1e6:
		return fmt.Sprintf("%s%.1f M", sign, total/1e6)
	case total >= 1e5:
		return fmt.Sprintf("%s%.0f k", sign, total/1e3)
	}
	return fmt.Sprintf("%s%.0f", sign, total)
}

func (r *run) evaluationsOf(n *pipeline.NodeInfo) (count float64, whole bool) {
	switch n.Stage {
	case "md":
		header, err := pipeline.ReadHeader[struct {
			Temperatures []float64
			Stride       float64
		}](r.Folder, n.Name, "frames")
		frames, _ := n.Params["frames"].(float64)
		return frames * float64(len(header.Temperatures)) * header.Stride, err == nil
	case "train":
		_, epochs := readPort[struct{}, epochRow](r, n.Name, "epochs")
		if len(epochs) == 0 {
			return 0, true
		}
		last := epochs[len(epochs)-1].Evaluations
		return float64(last), last > 0
	case "evaluate", "import_works":
		rows, err := r.Rows(n.Name, "works")
		return float64(rows), err == nil && n.Stage == "evaluate"
	}
	return 0, n.Stage != "import" && n.Stage != "import_flow"
}
