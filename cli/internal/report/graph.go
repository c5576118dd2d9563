package report

import (
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"
	"time"

	"github.com/rigidflow/rigidflow/codecs/table"
	"github.com/rigidflow/rigidflow/pipeline"
)

const (
	boxWidth, boxHeight = 128, 38
	columnStep, rowStep = 160, 52
	boxLetters          = 18
)

// box stands for a node of the YAML file, with all its variants.
type box struct {
	name, stage    string
	variants, done int
	compute        time.Duration
	parents        []*box
	column, row    int
}

func baseName(node string) string {
	name, _, _ := strings.Cut(node, "@")
	return name
}

// layOut puts each box one column after its last input, and gives every branch rows of its own.
func layOut(nodes []pipeline.NodeInfo) (boxes []*box) {
	named := map[string]*box{}
	for _, n := range nodes {
		b := named[baseName(n.Name)]
		if b == nil {
			b = &box{name: baseName(n.Name), stage: n.Stage}
			named[b.name], boxes = b, append(boxes, b)
		}
		b.variants, b.compute = b.variants+1, b.compute+n.Compute
		if n.State == pipeline.Done || n.State == pipeline.Passed {
			b.done++
		}
		for _, edge := range n.Inputs {
			if parent := named[baseName(edge.Node)]; parent != nil && parent != b && !slices.Contains(b.parents, parent) {
				b.parents, b.column = append(b.parents, parent), max(b.column, parent.column+1)
			}
		}
	}
	children := map[*box][]*box{} // roots are the children of nil
	for _, b := range boxes {
		var last *box
		if len(b.parents) > 0 {
			last = slices.MaxFunc(b.parents, func(p, q *box) int { return cmp.Compare(p.column, q.column) })
		}
		children[last] = append(children[last], b)
	}
	var place func(parent *box, row int) int
	place = func(parent *box, row int) (next int) {
		next = row
		for _, b := range children[parent] {
			b.row = next
			next = place(b, next)
		}
		return max(next, row+1)
	}
	place(nil, 0)
	return boxes
}

// edgePath joins two boxes. An edge that skips columns runs in the gap between rows, so that it passes behind no box.
func edgePath(from, to *box) string {
	const gap = columnStep - boxWidth
	x0, y0 := 1+from.column*columnStep+boxWidth, 1+from.row*rowStep+boxHeight/2
	x1, y1 := 1+to.column*columnStep, 1+to.row*rowStep+boxHeight/2
	bend := func(x, y, toY int) string { return fmt.Sprintf("C%d %d %[1]d %[3]d %d %[3]d", x+gap/2, y, toY, x+gap) }
	if to.column == from.column+1 {
		return fmt.Sprintf("M%d %d%s", x0, y0, bend(x0, y0, y1))
	}
	lane := y0 + rowStep/2 + 2*(from.column%3-1)
	if to.row < from.row {
		lane -= rowStep
	}
	return fmt.Sprintf("M%d %d%sH%d%s", x0, y0, bend(x0, y0, lane), x1-gap, bend(x1-gap, lane, y1))
}

func graphSVG(nodes []pipeline.NodeInfo) []byte {
	var edges, faces strings.Builder
	var width, height int
	boxes, longest := layOut(nodes), time.Nanosecond
	for _, b := range boxes {
		longest = max(longest, b.compute)
	}
	for _, b := range boxes {
		x, y := 1+b.column*columnStep, 1+b.row*rowStep
		width, height = max(width, x+boxWidth+1), max(height, y+rowStep)
		for _, p := range b.parents {
			fmt.Fprintf(&edges, `<path d="%s"/>`, edgePath(p, b))
		}
		name, detail, dashes := b.name, duration(b.compute), "none"
		if letters := []rune(printable(name)); len(letters) > boxLetters {
			name = string(letters[:boxLetters-1]) + "…"
		}
		if b.done < b.variants {
			detail, dashes = fmt.Sprintf("%d/%d done, %s", b.done, b.variants, detail), "4 3"
		} else if b.variants > 1 {
			detail = fmt.Sprintf("%d variants, %s", b.variants, detail)
		}
		fmt.Fprintf(&faces, `<g transform="translate(%d %d)"><title>stage %s</title><rect width="%d" height="%d" fill="#fff"/>`+
			`<rect width="%.1f" height="%[5]d" fill="#c5e3f6"/><rect width="%[4]d" height="%[5]d" fill="none" stroke="#555" stroke-dasharray="%[7]s"/>`+
			`<text x="6" y="16" font-weight="bold">%s</text><text x="6" y="31" font-size="11">%s</text></g>`+"\n",
			x, y, html.EscapeString(printable(b.stage)), boxWidth, boxHeight, boxWidth*float64(b.compute)/float64(longest),
			dashes, html.EscapeString(printable(name)), detail)
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" `+
		`font-family="Liberation Sans,Arial,Helvetica,sans-serif" font-size="12">`+"\n"+`<g fill="none" stroke="#999">%s</g>`+"\n%s</svg>\n",
		width, height, edges.String(), faces.String())
}

type nodeRow struct {
	Node    string   `col:"node" doc:"name of the node"`
	Stage   string   `col:"stage" doc:"its stage"`
	State   string   `col:"state" doc:"how far it has come"`
	Seconds float64  `col:"seconds" unit:"s" doc:"CPU slots times the time they were held"`
	Inputs  []string `col:"inputs" doc:"the nodes it reads"`
}

func graphDrawing(nodes []pipeline.NodeInfo) (drawing, error) {
	var rows []nodeRow
	for _, n := range nodes {
		row := nodeRow{Node: n.Name, Stage: n.Stage, State: string(n.State), Seconds: n.Compute.Seconds()}
		for _, edge := range n.Inputs {
			row.Inputs = append(row.Inputs, edge.Node)
		}
		rows = append(rows, row)
	}
	numbers, err := table.From(rows)
	return drawing{
		Name: "graph", Title: "The pipeline", svg: graphSVG(nodes), numbers: numbers,
		Caption: "Data flows from left to right. The shaded bar is each node's CPU time, summed over its variants.",
	}, err
}

func nodeSheet(nodes []pipeline.NodeInfo) sheet {
	s := sheet{Title: "Every node", Folded: true, Columns: []heading{{"node", false}, {"stage", false}, {"state", false}, {"CPU time", true}, {"seed", true}}}
	for _, n := range nodes {
		s.add(n.Warnings, n.Name, n.Stage, string(n.State), duration(n.Compute), fmt.Sprint(n.Seed))
	}
	return s
}
