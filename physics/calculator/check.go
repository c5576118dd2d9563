package calculator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// CheckCalls is how many [Check] makes, beside the one that [Relax] would begin with.
const CheckCalls = 3

// ErrInconsistent is in each error by which [Check] refuses a calculator that did answer.
var ErrInconsistent = errors.New("the calculator fails its check")

// First returns the structure with which [Check] and [Relax] begin, and which is the reference of all their calls.
func First(given physics.System) (Structure, error) {
	s, err := newStart(given)
	if err != nil {
		return Structure{}, err
	}
	return s.first(), nil
}

func (s start) first() (first Structure) {
	_, _ = s.relax(context.Background(), Relaxation{}, 1, func(reference, _ Structure, _ float64) ([]Result, error) {
		first = reference
		return nil, errors.New("no call is wanted")
	})
	return first
}

// Check reports a calculator whose forces or stress are not the slopes of its energy, as a wrong sign, unit or order of atoms makes them, or whose
// bonds are far stiffer or softer than the force field's, as in a wrong unit of all three. It moves the atoms once and strains the cell twice.
// The trapezoid rule then gives each change of the energy, to third order.
func Check(ctx context.Context, c Calculator, given physics.System) error {
	s, err := newStart(given)
	if err != nil {
		return err
	}
	first := s.first()
	results, err := withStress(ctx, c, first, first)
	if err != nil {
		return err
	}
	origin, moves := results[0], s.trialMoves(first, results[0].Forces)
	moved := first
	moved.Positions = slices.Clone(first.Positions)
	for a, move := range moves {
		moved.Positions[a] = moved.Positions[a].Add(move)
	}
	// Each shear has a size of its own, so that the elements of the stress cannot be mixed up unseen.
	strains := []geom.Mat{geom.Identity().Scale(0.015), {{0, 0.024, -0.008}, {0.024, 0, 0.016}, {-0.008, 0.016, 0}}}
	for k, strain := range strains {
		strains[k] = strain.Scale(math.Copysign(1, contract(*origin.Stress, strain))) // uphill, where slope and curvature add up
	}
	if results, err = withStress(ctx, c, first, moved, first.strained(strains[0]), first.strained(strains[1])); err != nil {
		return err
	}
	if err := s.judge(first, moved, moves, strains, origin, results); err != nil {
		return fmt.Errorf("%w: %w", ErrInconsistent, err)
	}
	return nil
}

// judge takes the answer to the first structure, and those to the moved and the strained ones.
func (s start) judge(first, moved Structure, moves []geom.Vec, strains []geom.Mat, origin Result, results []Result) error {
	// Tight-binding programs give a shear stress that is a fifth off the slope, where a wrong unit or sign is off by far more.
	const forceMargin, stressMargin = 0.1, 0.3
	count := float64(len(moves))
	if err := compare("forces", "displaced", results[0].Energy-origin.Energy, -(work(origin.Forces, moves)+work(results[0].Forces, moves))/2, forceMargin, 0.002*count); err != nil {
		return fmt.Errorf("%w; forces must be −∂E/∂r in eV/Å, in the order of the atoms", err)
	}
	// An incomplete basis of plane waves leaves such a stress out of the slope.
	const pulay = 3000 * physics.Bar
	for k, strain := range strains {
		deformation, volume := geom.Identity().Add(strain), first.Cell.Volume()
		slopes := contract(*origin.Stress, strain) + deformation.Det()*contract(*results[k+1].Stress, strain.Mul(deformation.Inverse()))
		noise := 0.004*count + pulay*volume*math.Abs(deformation.Det()-1)
		if origin.Stress.Det() == 0 && slopes == 0 { // whatever the noise, a stress of zeros is none
			return ErrNoStress
		} else if err := compare("stress", []string{"dilated", "sheared"}[k], results[k+1].Energy-origin.Energy, volume*slopes/2, stressMargin, noise); err != nil {
			return fmt.Errorf("%w; the stress must be +∂E/∂ε over the volume, in eV/Å³, and six numbers in the order xx, yy, zz, yz, xz, xy", err)
		}
	}
	return s.checkStiffness(first, moved, moves, work(origin.Forces, moves)-work(results[0].Forces, moves))
}

// strained returns the structure under a symmetric strain.
func (s Structure) strained(strain geom.Mat) Structure {
	deformation := geom.Identity().Add(strain)
	s.Cell, s.Positions = geom.Cell(geom.Mat(s.Cell).Mul(deformation)), slices.Clone(s.Positions)
	for a, position := range s.Positions {
		s.Positions[a] = deformation.Apply(position)
	}
	return s
}

// trialMoves go against the forces, and swell or shrink each molecule. Both keep the symmetry, which makes a call cheaper.
func (s start) trialMoves(first Structure, forces []geom.Vec) []geom.Vec {
	const typical = 0.001 // nm
	swell := make([]geom.Vec, len(forces))
	for a, position := range first.Positions {
		swell[a] = position.Sub(s.system.Sites[s.layout.Molecule[a]].Centre)
	}
	forces, swell = withoutDrift(s.group.Average(first.Cell, forces)), s.group.Average(first.Cell, swell)
	size := func(v []geom.Vec) float64 { return math.Sqrt(work(v, v) / float64(len(v))) }
	moves, stream := make([]geom.Vec, len(forces)), random.New(1)
	// Forces and arms far below these, in kJ/mol/nm and nm, are rounding.
	byForce, byArm := -typical/(size(forces)+10), math.Copysign(typical/(size(swell)+1e-3), -work(forces, swell))
	for a := range moves {
		moves[a] = forces[a].Scale(byForce).Add(swell[a].Scale(byArm))
	}
	if size(moves) > typical/2 {
		return moves
	}
	for a := range moves { // single atoms, which symmetry holds still
		moves[a] = geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(6 * typical)
	}
	return moves
}

func work(forces, moves []geom.Vec) (sum float64) {
	for a, force := range forces {
		sum += force.Dot(moves[a])
	}
	return sum
}

func contract(a, b geom.Mat) float64 { return work(a[:], b[:]) }

func compare(what, how string, change, predicted, margin, noise float64) error {
	if math.Abs(change-predicted) <= margin*max(math.Abs(change), math.Abs(predicted))+noise {
		return nil
	}
	return fmt.Errorf("its %s and energies disagree: in a %s structure the energy changes by %.4g kJ/mol, and by the %s it should by %.4g, which is %.2g times that",
		what, how, change, what, predicted, predicted/change)
}

// checkStiffness compares the calculator's curvature between two structures with the force field's.
func (s start) checkStiffness(first, moved Structure, moves []geom.Vec, curvature float64) error {
	const widest = 6 // the nearest wrong unit, the rydberg, is off by 13.6
	table := s.system.Table()
	if table.Entries() == len(table.Of) { // no bonds
		return nil
	}
	modelled := func(at Structure) float64 {
		_, wrenches := s.system.Energy(s.layout.Frame(table, at.Positions))
		return work(s.layout.Forces(wrenches), moves)
	}
	if ratio := curvature / (modelled(first) - modelled(moved)); ratio < 1.0/widest || ratio > widest {
		return fmt.Errorf("its bonds are %.3g times as stiff as the force field's; its energies must be in eV, and its lengths in Å", ratio)
	}
	return nil
}
