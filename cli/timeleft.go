package cli

import (
	"fmt"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

// timeLeft estimates the time that a whole run has left. A node that reports progress is extrapolated from that;
// any other is taken to cost what the others of its stage do.
type timeLeft struct {
	nodes map[string]*nodeCost
	cores int
}

type nodeCost struct {
	stage       string
	cheap, over bool
	// spent and expected are core times. Expected is 0 while it is not known.
	spent, expected time.Duration
}

func newTimeLeft(nodes []pipeline.NodeInfo, cores int) *timeLeft {
	f := &timeLeft{nodes: map[string]*nodeCost{}, cores: cores}
	for _, n := range nodes {
		f.nodes[n.Name] = &nodeCost{stage: n.Stage, cheap: n.Cheap}
	}
	return f
}

func (f *timeLeft) observe(e pipeline.Event) {
	// A node's rate means something after this share of its work, or this time: one with hours to go is long below any share.
	const tellingShare, tellingTime = 0.05, 3 * time.Second
	n := f.nodes[e.Node]
	switch e.Kind {
	case pipeline.NodeProgress:
		telling := float64(e.Done) >= tellingShare*float64(e.Total) || e.Done > 0 && e.Compute >= tellingTime
		if n.spent, n.expected = e.Compute, 0; telling && e.Done < e.Total {
			n.expected = time.Duration(float64(e.Compute) * float64(e.Total) / float64(e.Done))
		}
	case pipeline.NodeDone:
		n.over, n.spent, n.expected = true, e.Compute, e.Compute
	case pipeline.NodeReused, pipeline.NodePassed, pipeline.NodeFailed, pipeline.NodeBlocked:
		n.over, n.expected = true, 0
	case pipeline.Notice, pipeline.NodeStarted, pipeline.NodeSaved, pipeline.NodeWarned, pipeline.NodeStopped:
	}
}

// describe returns the line about the whole run, and the share of its work that is done.
func (f *timeLeft) describe() (line string, share float64) {
	sums, counts := map[string]time.Duration{}, map[string]time.Duration{}
	for _, n := range f.nodes {
		if n.expected > 0 {
			sums[n.stage], counts[n.stage] = sums[n.stage]+n.expected, counts[n.stage]+1
		}
	}
	var spent, left time.Duration
	over, word := 0, "about"
	for _, n := range f.nodes {
		switch spent += n.spent; {
		case n.over:
			over++
		case n.expected > 0:
			left += max(0, n.expected-n.spent)
		case counts[n.stage] > 0:
			left += max(0, sums[n.stage]/counts[n.stage]-n.spent)
		case !n.cheap:
			word = "at least" // nothing of that stage has run yet
		}
	}
	line = fmt.Sprintf("%d of %d nodes are done", over, len(f.nodes))
	if share = float64(over) / float64(len(f.nodes)); left == 0 {
		return line, share
	} else if word == "about" {
		share = float64(spent) / float64(spent+left)
	}
	return fmt.Sprintf("%s, %s %s left", line, word, shortDuration(left/time.Duration(min(f.cores, len(f.nodes)-over)))), share
}
