package absolute

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// The chains leave out all frames in which some number n of molecules is displaced, so βA lacks ln P(n = 0). Where n is mostly
// zero, plain dynamics counts that. In a disordered crystal P is as small as 2^−N, and comes from a ladder of replicas with
// the penalty h n in their reduced energy: umbrella sampling (Torrie and Valleau, J. Comput. Phys. 23, 187, 1977), joined by MBAR.
// Dynamics is the proposal of a Metropolis step on the penalty, so that needs no force.

const (
	// The first group goes on from the disordered crystal, and this one from the sites. What has not relaxed shows as a difference between them.
	heldGroup = 1
	// forbidding is the penalty that keeps n at zero.
	forbidding = 20
	// The ladder is begun if fewer than this share of the frames have n = 0, and runs for at least so many observations.
	fewestWhole, shortestLadder = 0.2, 144
)

// rungPenalty gives neighbours the same overlap if molecules are displaced independently, and half of them at no penalty.
func rungPenalty(rung int) float64 {
	if rung == 0 {
		return 0
	}
	return min(forbidding, -2*math.Log(math.Tan(math.Pi/4*float64(lanes-1-rung)/(lanes-1))))
}

// penalty returns a replica's h in the next stride. During the pilot run one group is free, and the other is held for the Gaussian.
func (m *monitor) penalty(group, lane int) float64 {
	switch {
	case m.Observations >= m.pilot():
		return rungPenalty(lane)
	case group == heldGroup:
		return forbidding
	}
	return 0
}

func countDisplaced(order *observe.Order, frame []geom.Pose) int {
	var tally observe.Tally
	order.Add(&tally, frame)
	return tally.Displaced()
}

// counts returns n for the frames that have had time to forget the start.
func (m *monitor) counts() []float32 {
	if !m.schedule.brief {
		return m.Displaced
	}
	return m.Displaced[len(m.Displaced)/m.replicas()/3*m.replicas():]
}

// needsLadder reports whether frames without a displaced molecule are too rare to count.
func (m *monitor) needsLadder() bool {
	counts, whole := m.counts(), 0.0
	for _, count := range counts {
		whole += float64(1 - min(1, count))
	}
	return m.schedule.revises && !m.Held && !m.Tethered && whole < fewestWhole*float64(len(counts))
}

// hold begins the ladder with a new pilot run.
func (m *monitor) hold() {
	m.DynamicsState, m.groups = m.state(), nil
	m.revise()
	m.Held, m.Displaced = true, nil
}

// advanceHeld takes a group through one stride, and undoes that in the replicas whose penalty refuses it. It returns their number.
func (m *monitor) advanceHeld(g int) (int, error) {
	group, order := m.groups[g], observe.NewOrder(m.system)
	var frames [lanes][]geom.Pose
	var momenta [lanes][]float32
	for lane := range lanes {
		frames[lane], momenta[lane] = group.Frame(lane), group.Momenta(lane)
	}
	if err := group.Advance(m.schedule.stride); err != nil {
		return 0, err
	}
	var refused []int
	stream := random.New(m.Seed, ladderDraws, uint64(m.Observations), uint64(g))
	for lane, before := range frames {
		h := m.penalty(g, lane)
		if h > 0 && stream.ExpFloat64() < h*float64(countDisplaced(order, group.Frame(lane))-countDisplaced(order, before)) {
			group.SetReplica(lane, before, momenta[lane])
			refused = append(refused, lane)
		}
	}
	group.Reverse(refused)
	return len(refused), nil
}

// recordHeld follows a stride. Only replicas without a penalty are the crystal, and are tallied.
func (m *monitor) recordHeld(refused int) {
	if m.Observations <= m.pilot() {
		m.Refused += refused
		for lane := range lanes {
			if m.order.Add(&m.Tally, m.groups[0].Frame(lane)); m.keeps() {
				m.Pilot = flatten(m.Pilot, m.groups[heldGroup].Frame(lane))
			}
		}
		return
	}
	for _, group := range m.groups {
		m.order.Add(&m.Tally, group.Frame(0))
		for lane, energy := range group.Energies().Potential {
			m.Displaced, m.Energies = append(m.Displaced, float32(countDisplaced(m.order, group.Frame(lane)))), append(m.Energies, float32(energy))
		}
	}
}

// uncountable says why, if the pilot run has shown disorder that no sampling will count.
func (m *monitor) uncountable() warning.List {
	const fewestStrides, mostRefused = 24, 0.9
	share := float64(m.Tally.Displaced()) / float64(max(1, m.Tally.Poses))
	switch piloted := m.Observations >= m.pilot(); {
	case piloted && !m.schedule.revises && share > 0.5:
		return m.unconfined("no frame shows the structure given; use start: quick, after a cell with barostat")
	case piloted && share > 0.9:
		return m.unconfined("no frame shows the structure given; a cell with barostat may find the one that it becomes")
	case float64(m.Refused) > mostRefused*lanes*float64(max(fewestStrides, min(m.Observations, m.pilot())-m.Since)):
		return m.unconfined("they move on too quickly to be held in one arrangement")
	}
	return nil
}

// unconfined says that the disorder cannot be counted.
func (m *monitor) unconfined(why string) warning.List {
	t := m.Tally
	return warning.New(warning.Unconfined, "the crystal has no free energy on these sites: at %.4g K %.0f%% of its molecules have turned or changed their conformer, and %s",
		m.Temperature, 100*min(1, float64(t.Turned+t.Changed)/float64(max(1, t.Poses))), why)
}

// omitted is what the chains leave out, for the whole cell.
type omitted struct {
	// Measure is ln P(n = 0).
	estimate.Measure
	// energy is the mean of the disordered crystal, if there is a ladder.
	energy *estimate.Measure
	// failure says why there is no value.
	failure warning.List
}

func (m *monitor) correction() omitted {
	if m.Held {
		return m.alongLadder()
	}
	found := m.counted()
	if m.stillDisordering() { // every molecule may yet find a second orientation
		found.Error = max(found.Error, float64(m.system.Molecules())*math.Ln2)
	}
	return found
}

// stillDisordering reports whether the replicas, which began on the sites, have far more displaced molecules in the last third of their run than in the first.
func (m *monitor) stillDisordering() bool {
	const fewest = 0.4 // in a replica
	third := len(m.Displaced) / m.replicas() / 3 * m.replicas()
	var first, last float64
	for k := range third {
		first, last = first+float64(m.Displaced[k]), last+float64(m.Displaced[len(m.Displaced)-1-k])
	}
	return m.schedule.revises && !m.Tethered && last > 1.5*first+fewest*float64(third)
}

// counted takes P(n = 0) from plain dynamics.
func (m *monitor) counted() omitted {
	counts := m.counts()
	whole, displaced := estimate.Series{}, 0.0
	for i, count := range counts {
		whole.Values, whole.Replica = append(whole.Values, float64(1-min(1, count))), append(whole.Replica, i%m.replicas())
		displaced += float64(count) / float64(len(counts))
	}
	if share, err := estimate.Mean(whole); err == nil && share.Value > 2*share.Error {
		return omitted{Measure: estimate.Measure{Value: math.Log(share.Value), Error: share.Error / share.Value}}
	}
	// Nearly every frame has a displaced molecule. This value holds if few are displaced, independently, and is too large if they move together.
	return omitted{Measure: estimate.Measure{Value: -displaced, Error: displaced}}
}

func (m *monitor) alongLadder() omitted {
	counts, states := m.counts(), make([]estimate.Coupled, lanes)
	energies, apart := m.Energies[len(m.Energies)-len(counts):], make([]float64, lanes)
	for i, count := range counts {
		rung, twin := i%lanes, i/lanes%twins
		s := &states[rung]
		s.Coupling, s.Observed = -rungPenalty(rung), append(s.Observed, float64(energies[i]))
		s.Excess.Values, s.Excess.Replica = append(s.Excess.Values, -float64(count)), append(s.Excess.Replica, twin)
		apart[rung] += float64(count) * float64(1-2*twin) * lanes / float64(len(counts))
	}
	// The two groups each give ln P by thermodynamic integration of ⟨n⟩ dh. This is half their difference, without the last step, in which n is zero.
	var lag float64
	for rung := range lanes - 2 {
		lag += (apart[rung] + apart[rung+1]) / 2 * (rungPenalty(rung+1) - rungPenalty(rung))
	}
	slices.Reverse(states)
	free, energy, err := estimate.AlongBriefPath(states)
	if err != nil || free.Overlap < leastOverlap {
		return omitted{failure: m.unconfined("they do not return to one arrangement by degrees")}
	}
	return omitted{Measure: estimate.Measure{Value: free.Value, Error: max(free.Error, math.Abs(lag))}, energy: &energy}
}
