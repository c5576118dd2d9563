package lattice

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/lanewise"
	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
)

const (
	fewestSteps, mostSteps = 6, 96
	// stepTolerance is the error of the log-determinant per molecule at which the steps stop doubling.
	stepTolerance = 2e-5
)

// mapper applies a flow to groups of 16 frames.
type mapper struct {
	*Flow
	*integrator
	schedules map[int]schedule // by number of steps
	x         [][]float64
	wide      []float32
	saved     []float32
}

// NewMapper implements [flows.Flow].
//
// Each call of Map checks itself: it integrates its first 16 frames again with twice the steps, doubles
// them until the change is negligible, and reports what is left as the Error of every frame.
// So it pays to map some hundreds of frames at a time.
func (f *Flow) NewMapper() flows.Mapper { return f.newMapper() }

func (f *Flow) newMapper() *mapper {
	c := f.chart
	return &mapper{f, f.newIntegrator(false), map[int]schedule{},
		linalg.Table[float64](lanes, c.Size()), kernels.Floats(c.Size() * lanes), kernels.Floats(c.Modes() * lanes)}
}

func (m *mapper) schedule(steps int) schedule {
	if m.schedules[steps] == nil {
		s := m.network.newSchedule(steps)
		for i := range s {
			s[i].load(m.network)
		}
		m.schedules[steps] = s
	}
	return m.schedules[steps]
}

// Map implements [flows.Mapper].
func (m *mapper) Map(direction flows.Direction, frames, mapped [][]geom.Pose, volumes []flows.Volume) {
	from, to := &m.base, &m.target
	if direction == flows.Backward {
		from, to = to, from
	}
	var accuracy accuracy
	for first := 0; first < len(frames); first += lanes {
		group := frames[first:min(first+lanes, len(frames))]
		shifts, logDets := m.enter(from, group)
		m.transport(direction, len(group), &accuracy)
		m.leave(to, len(group))
		for lane := range group {
			logDet := logDets[lane] + float64(m.logDet()[lane]) + to.LogDet[0]
			volumes[first+lane] = flows.Volume{LogDet: m.chart.DecodeMapped(m.x[lane], shifts[lane], mapped[first+lane], logDet), Error: accuracy.err}
		}
	}
}

// enter sets ξ to the frames' whitened modes, and returns their mean displacements and the log-determinants of that step.
func (m *mapper) enter(g *modes.Gaussian, frames [][]geom.Pose) (shifts [lanes]geom.Vec, logDets [lanes]float64) {
	for lane, frame := range frames {
		shifts[lane] = m.chart.Encode(frame, m.x[lane])
		logDets[lane] = m.chart.Measure(m.x[lane]) - g.LogDet[0]
	}
	lanewise.ToLanes(m.wide, m.x[:len(frames)], g.Mean)
	m.ApplyTransposed(m.xi(), &g.CoRoot, m.wide)
	return shifts, logDets
}

// leave sets x to the coordinates of ξ.
func (m *mapper) leave(g *modes.Gaussian, count int) {
	m.Apply(m.wide, &g.Root, m.xi())
	lanewise.FromLanes(m.x[:count], m.wide, g.Mean)
}

// accuracy is a number of steps, with the error of the log-determinant that it leaves.
type accuracy struct {
	steps int
	err   float64
}

// transport integrates ξ. If the accuracy is not yet known, it finds it from the first count lanes.
func (m *mapper) transport(direction flows.Direction, count int, a *accuracy) {
	if a.steps > 0 {
		m.run(m.schedule(a.steps), direction, nil)
		return
	}
	copy(m.saved, m.xi())
	m.run(m.schedule(fewestSteps), direction, nil)
	for a.steps = fewestSteps; ; a.steps *= 2 {
		changes := slices.Clone(m.logDet()[:count])
		copy(m.xi(), m.saved)
		m.run(m.schedule(2*a.steps), direction, nil)
		lanewise.AddScaled(changes, changes, m.logDet(), -1)
		// The extremes are left out: a frame with a turned molecule is hard to integrate and has no weight.
		slices.Sort(changes)
		changes, a.err = changes[count/8:count-count/8], 0
		for _, change := range changes {
			a.err += float64(change) / float64(len(changes))
		}
		if !(math.Abs(a.err) > stepTolerance*float64(len(m.chart.Offsets))) || a.steps == mostSteps {
			return
		}
	}
}
