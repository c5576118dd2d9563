package crystal

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/topology"
	"github.com/rigidflow/rigidflow/physics/warning"
)

const (
	// rigidTolerance, in nm, is the misfit that three decimals in Å leave, with room for a constraint solver's.
	rigidTolerance = 3e-4
	// temperatureTolerance is the share by which another program's time step may shift the temperature.
	temperatureTolerance = 0.01
)

// FrameCheck tests whether one trajectory made elsewhere samples a system's canonical ensemble.
type FrameCheck struct {
	FrameRecord
	system physics.System
	table  molecule.Table
	order  *observe.Order
}

// FrameRecord is what a [FrameCheck] has seen. It can be stored, and given to a new check that then goes on.
type FrameRecord struct {
	Tally  observe.Tally `json:"tally"`
	Misfit float64       `json:"misfit"` // nm
	// Each frame's energy in kJ/mol, and its temperature by equipartition in K.
	Energies     []float64 `json:"energies"`
	Temperatures []float64 `json:"temperatures"`
	// Stretches has the count, the sum and the sum of squares of each bond's change of length in nm, shape after shape.
	Stretches [][3]float64 `json:"stretches,omitempty"`
}

// NewFrameCheck returns a check that has seen no frames.
func NewFrameCheck(system physics.System) *FrameCheck {
	return &FrameCheck{system: system, table: system.Table(), order: observe.NewOrder(system)}
}

// Add takes the next frame, as [Register.PlaceAtoms] returns it, and how far the rigid fit moved its atoms.
func (c *FrameCheck) Add(frame []geom.Pose, energy float64, wrenches []geom.Wrench, moved float64) {
	// Equipartition: ⟨−Σ d·F⟩ = (3N − 3) kB T for the centres' displacements d, whatever the potential.
	var work float64
	for i, site := range c.system.Sites {
		force := wrenches[i].Force
		if first, end := c.table.Atoms(i); first < end {
			force = geom.Vec{}
			for _, atom := range wrenches[first:end] {
				force = force.Add(atom.Force)
			}
		}
		work -= frame[i].Centre.Sub(site.Centre).Dot(force)
	}
	c.addStretches(frame)
	c.Temperatures = append(c.Temperatures, work/(float64(3*len(c.system.Sites)-3)*physics.Boltzmann))
	c.Energies, c.Misfit = append(c.Energies, energy), max(c.Misfit, moved)
	c.order.Add(&c.Tally, frame)
}

// Warnings returns the texts of [FrameCheck.Check].
func (c *FrameCheck) Warnings(temperature float64) (warnings []string) {
	return c.Check(temperature).Texts()
}

// Check gives every sign that the frames were not sampled from this system at this temperature.
func (c *FrameCheck) Check(temperature float64) (warnings warning.List) {
	if c.Misfit > rigidTolerance {
		warnings = warnings.With(warning.New(warning.ForeignFrames,
			"atoms are up to %.4f nm from the rigid geometry of %s, so the frames come from another model or a flexible one, or were saved with too few digits",
			c.Misfit, c.rigidNames()))
	}
	warnings = warnings.With(c.frozenBonds(temperature))
	// Consecutive pieces are taken for independent. If they are not, the trajectory is too short and deserves the warning.
	pieces := make([]float64, min(16, len(c.Temperatures)))
	for i := range pieces {
		pieces[i] = stat.Mean(c.Temperatures[i*len(c.Temperatures)/len(pieces):(i+1)*len(c.Temperatures)/len(pieces)], nil)
	}
	mean, err := estimate.Mean(estimate.Independent(pieces))
	if err != nil {
		return warnings.With(warning.New(warning.ForeignFrames, "the frames' temperature cannot be checked: %v", err))
	}
	if math.Abs(mean.Value-temperature) > 1.5*mean.Error+temperatureTolerance*temperature {
		warnings = warnings.With(warning.New(warning.ForeignFrames,
			"under this model the frames have a temperature of %.1f ± %.1f K, not %g K; check the temperature, the model and the cutoff",
			mean.Value, mean.Error, temperature))
	}
	warnings = warnings.With(observe.CheckDrift([][]float64{c.Energies}, temperature))
	return warnings.With(c.Tally.Check(temperature))
}

func (c *FrameCheck) rigidNames() string {
	var names []string
	for _, shape := range c.table.Shapes {
		if !shape.Flexible() && !slices.Contains(names, shape.Name) {
			names = append(names, shape.Name)
		}
	}
	return strings.Join(names, " or ")
}

// bonds yields those of the flexible shapes, in the order of Stretches, each with its shape's number.
func (c *FrameCheck) bonds(yield func(shape int, bond topology.Bond) bool) {
	for s, shape := range c.table.Shapes {
		for k := 0; shape.Flexible() && k < len(shape.Terms.Bonds); k++ {
			if !yield(s, shape.Terms.Bonds[k]) {
				return
			}
		}
	}
}

func (c *FrameCheck) addStretches(frame []geom.Pose) {
	k := 0
	for shape, bond := range c.bonds {
		if k == len(c.Stretches) {
			c.Stretches = append(c.Stretches, [3]float64{})
		}
		for i, own := range c.table.Of {
			if first, _ := c.table.Atoms(i); own == shape {
				d := frame[first+bond.Atoms[0]].Centre.Sub(frame[first+bond.Atoms[1]].Centre).Norm() - bond.Length
				c.Stretches[k] = geom.Vec(c.Stretches[k]).Add(geom.Vec{1, d, d * d})
			}
		}
		k++
	}
}

// frozenBonds finds constraints, which the centres' temperature does not feel. A free bond has stiffness × variance near kB T.
func (c *FrameCheck) frozenBonds(temperature float64) warning.List {
	const frozen, fewestLengths = 0.25, 32
	k := 0
	for s, bond := range c.bonds {
		if k == len(c.Stretches) {
			break
		}
		n, mean, square := c.Stretches[k][0], c.Stretches[k][1]/c.Stretches[k][0], c.Stretches[k][2]/c.Stretches[k][0]
		if k++; n >= fewestLengths && bond.Stiffness > 0 && bond.Stiffness*(square-mean*mean) < frozen*physics.Boltzmann*temperature {
			shape := c.table.Shapes[s]
			return warning.New(warning.ForeignFrames, "the bond %s–%s of %s hardly vibrates, so the frames were sampled with constraints or far below %g K, and are not this model's; sample without constraints",
				shape.Sites[bond.Atoms[0]].Name, shape.Sites[bond.Atoms[1]].Name, shape.Name, temperature)
		}
	}
	return nil
}
