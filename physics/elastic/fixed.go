package elastic

import (
	"context"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
)

// A round starts from the lattice, with half the energy that it needs. This friction, in 1/ps, supplies the rest within the equilibration, in ps.
const fixedFriction, equilibration = 5, 2

// fixedCells measures the stress in one cell after another, each time from the lattice, and leaves the steps to a [Search].
type fixedCells struct {
	*Finder
	skipped, each int            // strides before a round's measurements, and of them
	order         *observe.Order // nil until the round needs it
}

func newFixedCells(f *Finder) *fixedCells {
	s := f.settings
	each := (s.Frames + lanes - 1) / lanes
	f.Sums = make([]geom.Mat, lanes)
	return &fixedCells{Finder: f, each: each, skipped: max(each/4, int(math.Ceil(equilibration/s.Timestep/float64(s.Stride))))}
}

func (c *fixedCells) measure() error {
	if c.measured() <= c.skipped {
		return nil
	}
	if c.order == nil {
		c.order = observe.NewOrder(c.System)
	}
	c.order.Add(&c.Order, c.replicas.Frame(c.measured()%lanes))
	for lane, tensor := range c.pressures() {
		c.Sums[lane] = c.Sums[lane].Add(tensor.Scale(1 / float64(c.each)))
	}
	return nil
}

// lost does not blame the crystal for a first cell that is too large, which may be far from the right one.
func (c *fixedCells) lost() bool {
	if !c.Order.LostAmong(c.each * c.System.Molecules()) {
		return false
	}
	return c.Round > 1 || trace(meanOf(c.means()))/3 > c.settings.Pressure
}

// means returns each replica's pressure tensor so far.
func (c *fixedCells) means() (means []geom.Mat) {
	for _, sum := range c.Sums {
		means = append(means, sum.Scale(float64(c.each)/float64(c.measured()-c.skipped)))
	}
	return means
}

func (c *fixedCells) due() bool { return c.measured() >= c.skipped+c.each || c.lost() }

func (c *fixedCells) strides(rounds int) (done, total int) {
	return (c.Round-1)*(c.skipped+c.each) + c.measured(), rounds * (c.skipped + c.each)
}

func (c *fixedCells) conclude(ctx context.Context) (*Round, error) {
	search := c.Search
	verdict, err := search.judge(ctx, c.System, c.means())
	if err != nil {
		return nil, err
	}
	round := c.newRound(c.System, verdict, c.Order)
	if round.Last = round.Last || c.lost(); round.Last {
		return round, nil
	}
	next, err := strainedAndRelaxed(ctx, c.System, search.Step)
	if err != nil {
		return nil, fmt.Errorf("in cell %d: %w", c.Round+1, err)
	}
	c.System, c.Search, c.Sums, c.Order, c.order = next, search, make([]geom.Mat, lanes), observe.Tally{}, nil
	c.nextRound(verdict)
	c.start()
	return round, nil
}
