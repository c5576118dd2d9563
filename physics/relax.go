package physics

import (
	"context"
	"errors"
	"fmt"

	"github.com/rigidflow/rigidflow/internal/minimise"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Relaxation says what may change when a crystal is relaxed.
type Relaxation struct {
	// Pressure, in kJ/mol/nm³, frees the cell: the minimum is then one of U + PV.
	Pressure *float64
	// Symmetry lists the operations to keep, one for each rotation. It is made exact first, and is
	// given up only if the model itself does not have it. Without it, rounding may tip a crystal off a saddle.
	Symmetry []Operation
}

// Operation is one of a crystal's space group.
type Operation struct {
	// Rotation is orthogonal; its determinant is −1 for a mirror or an inversion.
	Rotation geom.Mat
	// Image gives, for each molecule, the one on whose site it lands.
	Image []int
}

// Relaxed returns the crystal with its molecules at the nearest minimum of the energy, in the same cell.
// Flexible molecules get new shapes.
func (s System) Relaxed() (System, error) { return s.Minimum(context.Background(), Relaxation{}) }

// RelaxedAt is Relaxed with the cell free too: it finds the nearest minimum of U + PV, for a pressure in kJ/mol/nm³.
func (s System) RelaxedAt(pressure float64) (System, error) {
	return s.Minimum(context.Background(), Relaxation{Pressure: &pressure})
}

// Minimum is [System.Relaxed] and [System.RelaxedAt] in general. It gives up once ctx is cancelled.
func (s System) Minimum(ctx context.Context, how Relaxation) (System, error) {
	const (
		mostPasses = 200
		// A model with steps or cusps in its energy may leave a slope. This one is worth well under 0.01 kJ/mol.
		accepted = 0.3
	)
	volume, stalls := s.Cell.Volume(), 0
	if how.Pressure != nil {
		s = s.withSymmetricCell(how.Symmetry)
	}
	// Inner coordinates serve only near their shape and strains near their cell, so each pass starts from where the last ended.
	for range mostPasses {
		r := newRelaxation(s, how.Pressure)
		space := r.symmetricSpace(how.Symmetry)
		found, err := minimise.Run(ctx, space.problem(r), make([]float64, space.size))
		if errors.Is(err, minimise.ErrNotFinite) {
			return System{}, errors.New("the structure's energy is not finite; do some atoms overlap?")
		} else if err != nil {
			return System{}, err
		}
		x := space.expand(found.X)
		s = r.systemAt(x)
		if err := s.checkIntact(found.Energy*space.order, volume); err != nil {
			return System{}, err
		}
		switch slope := r.slopeAt(x); {
		case found.Outside:
		case slope < minimise.Settled:
			return s, nil
		case len(how.Symmetry) > 1 && r.near(x):
			how.Symmetry = nil
		case !r.near(x):
		case stalls < 2:
			stalls++
		case slope < accepted:
			return s, nil
		default:
			return System{}, fmt.Errorf("the model's energy has a step or a cusp where %s comes to rest (forces of %.3g kJ/mol/nm remain); "+
				"give Lennard-Jones a switch, and check the model's angles of 180°", s.Name, slope/shiftUnit)
		}
	}
	return System{}, fmt.Errorf("%s slides downhill without coming to rest, so the model has no such crystal", s.Name)
}

// checkIntact reports a relaxation that has no end, from the energy that it has reached and the volume that it began with.
func (s System) checkIntact(energy, volume float64) error {
	const deepest, mostSwelling = -2e4, 8 // kJ/mol for each site, several times that of the most highly charged ions
	switch sites := s.sites(); {
	case energy < deepest*sites:
		return fmt.Errorf("the energy of %s falls without bound, since opposite charges meet with nothing to keep them apart; check the model's Lennard-Jones terms and the hydrogens", s.Name)
	case s.Cell.Volume() > mostSwelling*volume:
		return fmt.Errorf("the model does not bind %s under this pressure: its cell swells without bound", s.Name)
	case s.Cell.Volume() < min(volume, 1.5*leastVolume*sites):
		return fmt.Errorf("the cell of %s collapses; check the model's Lennard-Jones terms and the pressure", s.Name)
	}
	return nil
}

func (s System) sites() (count float64) {
	table := s.Table()
	for i := range table.Of {
		count += float64(len(table.Shape(i).Sites))
	}
	return count
}
