package cli

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/rigidflow/rigidflow/pipeline"
)

const (
	maxBars       = 12
	barSteps      = 1000
	plainInterval = 30 * time.Second
)

// display shows a run's events: bars with the time left on a terminal, and plain lines elsewhere.
type display struct {
	out     io.Writer
	bars    *mpb.Progress // nil unless out is a terminal
	shown   int
	running map[string]*runningNode
	reused  int
	whole   *timeLeft      // nil if only some nodes run
	overall runningNode    // the line about all of them
	passed  map[string]int // how many nodes were passed over for each reason
}

type runningNode struct {
	first     pipeline.Event // the first with any progress, from which the rate is measured
	firstTime time.Time
	printed   time.Time
	bar       *mpb.Bar
	status    atomic.Pointer[string]
}

func newDisplay(out io.Writer) *display {
	d := &display{out: out, overall: runningNode{printed: time.Now()}, running: map[string]*runningNode{}, passed: map[string]int{}}
	if f, ok := out.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		d.bars = mpb.New(mpb.WithOutput(out), mpb.WithWidth(22), mpb.WithRefreshRate(250*time.Millisecond))
		d.out = d.bars
	}
	return d
}

func (d *display) printf(format string, args ...any) {
	_, _ = fmt.Fprintf(d.out, format+"\n", args...) // a run goes on without its display
}

func (d *display) observe(e pipeline.Event) {
	if d.whole != nil {
		d.whole.observe(e)
		if e.Kind == pipeline.NodeProgress {
			d.showWhole()
		}
	}
	switch e.Kind {
	case pipeline.Notice:
		d.printf("note: %s", e.Text)
	case pipeline.NodeWarned:
		d.printf("%s: warning: %s", e.Node, e.Text)
	case pipeline.NodeStarted:
		d.running[e.Node] = &runningNode{printed: time.Now()}
		if d.bars == nil || e.Text != "new" {
			d.printf("%s: started (%s)", e.Node, e.Text)
		}
	case pipeline.NodeProgress:
		if n := d.running[e.Node]; n != nil {
			d.progress(n, e)
		}
	case pipeline.NodeReused:
		d.reused++
	case pipeline.NodeDone:
		d.end(e.Node, "done ("+shortDuration(e.Compute)+" of core time)")
	case pipeline.NodeFailed:
		d.end(e.Node, "failed: "+e.Text)
	case pipeline.NodePassed:
		if d.passed[e.Text]++; d.passed[e.Text] == 1 || d.running[e.Node] != nil {
			d.end(e.Node, "passed over: "+e.Text)
		}
	case pipeline.NodeBlocked:
		d.end(e.Node, "not run: it "+e.Text)
	case pipeline.NodeStopped:
		if d.running[e.Node] != nil {
			d.end(e.Node, "stopped")
		}
	case pipeline.NodeSaved:
	}
}

// showWhole keeps one line on the whole run: below the bars, or now and then among the plain lines.
func (d *display) showWhole() {
	n, every := &d.overall, plainInterval
	if d.bars != nil {
		every = time.Second
	}
	if time.Since(n.printed) < every {
		return
	}
	n.printed = time.Now()
	status, share := d.whole.describe()
	if d.bars == nil {
		d.printf("in all: %s", status)
		return
	}
	if n.status.Store(&status); n.bar == nil {
		n.bar = d.addBar("in all", n, mpb.BarPriority(math.MaxInt32))
	}
	n.bar.SetCurrent(min(int64(barSteps*share), barSteps-1))
}

func (d *display) addBar(name string, n *runningNode, options ...mpb.BarOption) *mpb.Bar {
	return d.bars.AddBar(barSteps, append(options, mpb.PrependDecorators(decor.Name(name, decor.WCSyncSpaceR)),
		mpb.AppendDecorators(decor.Any(func(decor.Statistics) string { return *n.status.Load() })))...)
}

func (d *display) end(node, text string) {
	if n := d.running[node]; n != nil && n.bar != nil {
		n.bar.Abort(true)
		d.shown--
	}
	delete(d.running, node)
	d.printf("%s: %s", node, text)
}

func (d *display) progress(n *runningNode, e pipeline.Event) {
	if e.Waiting && n.bar == nil {
		return
	}
	status := n.describe(e)
	if d.bars == nil {
		if time.Since(n.printed) >= plainInterval {
			n.printed = time.Now()
			d.printf("%s: %s", e.Node, status)
		}
		return
	}
	n.status.Store(&status)
	if n.bar == nil && d.shown < maxBars {
		d.shown++
		n.bar = d.addBar(e.Node, n)
	}
	if n.bar != nil && e.Total > 0 {
		n.bar.SetCurrent(min(barSteps*e.Done/e.Total, barSteps-1)) // a full bar could not be removed
	}
}

func (n *runningNode) describe(e pipeline.Event) string {
	status := "working"
	measured := e.Done < e.Total // a node that has used up its count is on to something that it has not counted
	if measured {
		if n.firstTime.IsZero() || e.Total != n.first.Total || e.Done < n.first.Done {
			n.first, n.firstTime = e, time.Now()
		}
		status = fmt.Sprintf("%d%%", 100*e.Done/e.Total)
		if gained, took := e.Done-n.first.Done, time.Since(n.firstTime); gained > 0 && took > time.Second {
			status += ", " + shortDuration(time.Duration(float64(took)*float64(e.Total-e.Done)/float64(gained))) + " left"
		}
	}
	if !measured && e.Text != "" {
		status = e.Text
	} else if e.Text != "" {
		status += ", " + e.Text
	}
	return status
}

func (d *display) close() {
	if d.reused > 0 {
		d.printf("%s already up to date", plural(d.reused, "node"))
	}
	followers := 0
	for _, count := range d.passed {
		followers += count - 1
	}
	if followers > 0 {
		d.printf("%s passed over for the same reasons", plural(followers, "more node"))
	}
	for node := range d.running {
		d.end(node, "stopped without a new checkpoint")
	}
	if d.overall.bar != nil {
		d.overall.bar.Abort(true)
	}
	if d.bars != nil {
		d.bars.Wait()
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func shortDuration(d time.Duration) string {
	switch seconds := int(d.Round(time.Second).Seconds()); {
	case seconds < 10:
		return fmt.Sprintf("%.1fs", d.Seconds())
	case seconds < 60:
		return fmt.Sprintf("%ds", seconds)
	case seconds < 3600:
		return fmt.Sprintf("%dm%02ds", seconds/60, seconds%60)
	default:
		return fmt.Sprintf("%dh%02dm", seconds/3600, seconds/60%60)
	}
}
