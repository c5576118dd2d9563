package crystal

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
)

// CheckDensity reports a cell that is far emptier than any molecular crystal, which has about 0.01 nm³ for each atom.
func (c Crystal) CheckDensity() error {
	var occupied float64
	table := c.Table()
	for i := range table.Of {
		for _, atom := range table.Shape(i).Atoms() {
			occupied += max(0.01, atom.Sigma*atom.Sigma*atom.Sigma)
		}
	}
	if volume := c.Cell.Volume() / float64(len(c.Sites)); c.Cell.Volume() > 3*occupied {
		return fmt.Errorf("the cell is too empty for a crystal, with %.3g nm³ for each molecule; is it in the wrong unit, or are molecules missing?", volume)
	}
	return nil
}

func (c Crystal) checkCharge() error {
	var ions []string
	var charge float64
	table := c.Table()
	for i := range table.Of {
		own := table.Shape(i).Charge()
		if charge += own; math.Abs(own) > chargeNoise {
			ions = append(ions, fmt.Sprintf("%s (%+.4g e)", table.Shape(i).Name, own))
		}
	}
	if math.Abs(charge) > chargeNoise*float64(len(table.Of)) {
		return fmt.Errorf("the cell is charged, and must be neutral: %s add up to %+.4g e", tally(ions), charge)
	}
	return nil
}

// CheckCutoff reports Lennard-Jones that fades within the repulsive core.
func CheckCutoff(system physics.System) error {
	if sigma := crystalOf(system).core(); system.Interactions.Cutoff*system.Interactions.Switch < sigma {
		return fmt.Errorf("the Lennard-Jones cutoff of %.3f nm cuts into the repulsive core (σ = %.3f nm); give a longer cutoff, which may exceed half the cell, or repeat the cell",
			system.Interactions.Cutoff, sigma)
	}
	return nil
}

// core returns the largest σ.
func (c Crystal) core() (sigma float64) {
	for _, shape := range c.Table().Shapes {
		for _, site := range shape.Sites {
			if site.Epsilon > 0 {
				sigma = max(sigma, site.Sigma)
			}
		}
	}
	return sigma
}

// SoundCutoff returns a cutoff that suits the molecules in any cell: 2.5 times the largest σ, to 0.05 nm, and at least 0.85 nm.
func (c Crystal) SoundCutoff() float64 { return max(0.85, math.Round(50*c.core())/20) }

// CheckResemblance reports a relaxation that moved a molecule so far that it may have ended in another structure.
func CheckResemblance(before, after physics.System) error {
	spacing := math.Cbrt(after.Cell.Volume() / float64(after.Molecules()))
	var shift, turn float64
	was, is := before.Table(), after.Table()
	from, to := before.Lattice(), after.Lattice()
	for i, site := range after.Sites {
		carried := after.Cell.Cartesian(before.Cell.Fractional(before.Sites[i].Centre)) // by the strain, if there is one
		shift = max(shift, site.Centre.Sub(carried).Norm())
		// A flexible molecule's shape, and with it its frame, is another one now, so its atoms tell how it turned.
		start, end := before.Sites[i].Orientation, site.Orientation
		if is.Shape(i).Flexible() {
			x, y := was.Positions(from, i), is.Positions(to, i)
			start, end = is.Shape(i).Fit(x).Orientation, is.Shape(i).Fit(y).Orientation
		}
		if shape := is.Shape(i); shape.Angles() < 3 {
			end = shape.Turning().Nearest(end, start)
		}
		turn = max(turn, end.Mul(start.Conj()).Angle())
	}
	if shift > spacing/3 || turn > math.Pi/4 {
		return fmt.Errorf("relaxing %s moved molecules by up to %.3f nm and %.0f°, so it may have become another structure; check it with the export command",
			after.Name, shift, turn*180/math.Pi)
	}
	return nil
}
