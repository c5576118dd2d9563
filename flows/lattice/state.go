package lattice

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/flows"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
)

func gaussianState(g modes.Gaussian, name string) flows.State {
	return flows.State{
		{Name: name + ".mean", Doubles: g.Mean},
		{Name: name + ".root", Singles: g.Root.Values},
		{Name: name + ".coroot", Singles: g.CoRoot.Values},
		{Name: name + ".logdet", Doubles: g.LogDet},
	}
}

const stateFormat = 1

var errDamaged = errors.New("the stored flow is not a complete lattice flow")

func formatTensor() flows.Tensor {
	return flows.Tensor{Name: "format", Doubles: []float64{stateFormat}}
}

func checkFormat(stored flows.State) error {
	t, err := stored.Find("format")
	if err == nil && !slices.Equal(t.Doubles, formatTensor().Doubles) {
		err = fmt.Errorf("the stored flow has format %v, and this version reads format %d; train it again", t.Doubles, stateFormat)
	}
	return err
}

// State implements [flows.Flow].
func (f *Flow) State() flows.State {
	s := slices.Concat(flows.State{formatTensor(), {Name: "features", Singles: f.features.Values}},
		gaussianState(f.base, "base"), gaussianState(f.target, "target"), f.network.state())
	for c, o := range f.network.orbits {
		s = append(s, o.state(c)...)
	}
	return s
}

// Arrays returns each orbit's weights, by their dependence on s, the three rows of each unit, the unit and the input.
func (f *Flow) Arrays() (arrays []flows.Array) {
	n := f.network
	for c, o := range n.orbits {
		a := flows.Array{Name: designName(c, "weights"), Shape: []int{2, 3, n.hidden, o.inputs}}
		for half := range 2 {
			for i := range 3 * n.hidden * o.inputs {
				a.Index = append(a.Index, int32(half*len(n.gains)+o.first+i))
			}
		}
		arrays = append(arrays, a)
	}
	return arrays
}

func (n *network) state() flows.State { return flows.State{{Name: "weights", Singles: n.weights}} }

// Load returns the flow whose State was stored.
func Load(system physics.System, stored flows.State) (*Flow, error) {
	c, err := modes.NewChart(system)
	if err != nil {
		return nil, err
	}
	source, err := loadNetwork(stored)
	if err != nil {
		return nil, err
	}
	var designs []design
	for _, o := range source.orbits {
		designs = append(designs, o.design)
	}
	orbits := c.Group.Orbits()
	if len(orbits) != len(designs) {
		return nil, fmt.Errorf("the stored flow is for a crystal with %d inequivalent molecules, but this one has %d", len(designs), len(orbits))
	}
	n := newNetwork(source.hidden, designs, orbits)
	f := &Flow{c, c.BlankGaussian(), c.BlankGaussian(), n, c.NewOperator(n.height)}
	return f, stored.CopyTo(f.State())
}

// loadNetwork returns the designs and weights of a stored flow, as a network for no molecules.
func loadNetwork(stored flows.State) (*network, error) {
	if err := checkFormat(stored); err != nil {
		return nil, err
	}
	var designs []design
	var perUnit int
	for {
		d, ok := loadDesign(stored, len(designs))
		if !ok {
			break
		}
		designs, perUnit = append(designs, d), perUnit+6*(d.mix.RawMatrix().Rows+1)
	}
	weights, err := stored.Find("weights")
	if err != nil || perUnit == 0 || len(weights.Singles) < perUnit {
		return nil, errDamaged
	}
	n := newNetwork(len(weights.Singles)/perUnit, designs, make([][]int, len(designs)))
	return n, stored.CopyTo(n.state())
}

func (d design) state(orbit int) flows.State {
	var members, surroundings []float64
	for _, offset := range d.members {
		members = append(members, offset[:]...)
	}
	for _, p := range d.surroundings {
		surroundings = append(append(surroundings, p.Centre[:]...), p.Orientation[:]...)
	}
	state := flows.State{
		{Name: designName(orbit, "axes"), Doubles: slices.Concat(d.axes[0][:], d.axes[1][:], d.axes[2][:])},
		{Name: designName(orbit, "amplitude"), Doubles: d.amplitude[:]},
		{Name: designName(orbit, "members"), Doubles: members},
		{Name: designName(orbit, "surroundings"), Doubles: surroundings},
		{Name: designName(orbit, "mix"), Doubles: d.mix.RawMatrix().Data},
	}
	var layout []float64
	for _, count := range append([]int{d.own}, d.soft...) {
		layout = append(layout, float64(count))
	}
	// Without this tensor, every molecule has six coordinates.
	if slices.Min(layout) != 6 || slices.Max(layout) != 6 {
		state = append(state, flows.Tensor{Name: designName(orbit, "layout"), Doubles: layout})
	}
	return state
}

func designName(orbit int, part string) string { return fmt.Sprintf("orbit%d.%s", orbit, part) }

func loadDesign(stored flows.State, orbit int) (d design, ok bool) {
	ok = true
	// records returns one or more records of a size, or notes that there are none.
	records := func(part string, size int) [][]float64 {
		t, _ := stored.Find(designName(orbit, part))
		if len(t.Doubles) == 0 || len(t.Doubles)%size != 0 {
			ok, t.Doubles = false, make([]float64, size)
		}
		return slices.Collect(slices.Chunk(t.Doubles, size))
	}
	axes := records("axes", 9)[0]
	d.axes = geom.Mat{geom.Vec(axes), geom.Vec(axes[3:]), geom.Vec(axes[6:])}
	d.amplitude = [2]float64(records("amplitude", 2)[0])
	for _, r := range records("members", 3) {
		d.members = append(d.members, geom.Vec(r))
	}
	for _, r := range records("surroundings", 7) {
		d.surroundings = append(d.surroundings, geom.Pose{Centre: geom.Vec(r), Orientation: geom.Quat(r[3:])})
	}
	counts := slices.Repeat([]int{6}, 2+len(d.members))
	if layout, err := stored.Find(designName(orbit, "layout")); err == nil {
		if len(layout.Doubles) != len(counts) || !(slices.Min(layout.Doubles) >= 3 && slices.Max(layout.Doubles) < 1e4) {
			return d, false
		}
		for i, count := range layout.Doubles {
			counts[i] = int(count)
		}
	}
	d.own, d.soft = counts[0], counts[1:]
	mix := records("mix", d.raw())
	d.mix = mat.NewDense(len(mix), d.raw(), slices.Concat(mix...))
	return d, ok
}
