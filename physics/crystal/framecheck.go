package crystal

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/observe"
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
	order  *observe.Order
}

// FrameRecord is what a [FrameCheck] has seen. It can be stored, and given to a new check that then goes on.
type FrameRecord struct {
	Tally  observe.Tally `json:"tally"`
	Misfit float64       `json:"misfit"` // nm
	// Each frame's energy in kJ/mol, and its temperature by equipartition in K.
	Energies     []float64 `json:"energies"`
	Temperatures []float64 `json:"temperatures"`
}

// NewFrameCheck returns a check that has seen no frames.
func NewFrameCheck(system physics.System) *FrameCheck {
	return &FrameCheck{system: system, order: observe.NewOrder(system)}
}

// Add takes the next frame, as [Register.Place] returns it, and how far the rigid fit moved its atoms.
func (c *FrameCheck) Add(frame []geom.Pose, energy float64, wrenches []geom.Wrench, moved float64) {
	// Equipartition: ⟨−Σ d·F⟩ = (3N − 3) kB T for the centres' displacements d, whatever the potential.
	var work float64
	for i, pose := range frame {
		work -= pose.Centre.Sub(c.system.Sites[i].Centre).Dot(wrenches[i].Force)
	}
	c.Temperatures = append(c.Temperatures, work/(float64(3*len(frame)-3)*physics.Boltzmann))
	c.Energies, c.Misfit = append(c.Energies, energy), max(c.Misfit, moved)
	c.order.Add(&c.Tally, frame)
}

// Warnings gives every sign that the frames were not sampled from this system at this temperature.
func (c *FrameCheck) Warnings(temperature float64) (warnings []string) {
	if c.Misfit > rigidTolerance {
		warnings = append(warnings, fmt.Sprintf(
			"atoms are up to %.4f nm from the rigid geometry of %s, so the frames come from another model or a flexible one, or were saved with too few digits",
			c.Misfit, c.system.Molecule.Name))
	}
	// Consecutive pieces are taken for independent. If they are not, the trajectory is too short and deserves the warning.
	pieces := make([]float64, min(16, len(c.Temperatures)))
	for i := range pieces {
		pieces[i] = stat.Mean(c.Temperatures[i*len(c.Temperatures)/len(pieces):(i+1)*len(c.Temperatures)/len(pieces)], nil)
	}
	mean, err := estimate.Mean(estimate.Independent(pieces))
	if err != nil {
		return append(warnings, fmt.Sprintf("the frames' temperature cannot be checked: %v", err))
	}
	if math.Abs(mean.Value-temperature) > 1.5*mean.Error+temperatureTolerance*temperature {
		warnings = append(warnings, fmt.Sprintf(
			"under this model the frames have a temperature of %.1f ± %.1f K, not %g K; check the temperature, the model and the cutoff",
			mean.Value, mean.Error, temperature))
	}
	warnings = append(warnings, observe.Drift([][]float64{c.Energies}, temperature)...)
	return append(warnings, c.Tally.Warnings(temperature)...)
}
