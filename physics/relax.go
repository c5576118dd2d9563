package physics

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// Relaxed returns the crystal with its molecules at the nearest minimum of the energy, in the same cell.
// It only ever follows forces, so the lattice keeps its symmetry, unless rounding tips it off a saddle.
// Flexible molecules get new shapes.
func (s System) Relaxed() (System, error) { return s.relaxed(nil) }

// RelaxedAt is Relaxed with the cell free too: it finds the nearest minimum of U + PV, for a pressure in kJ/mol/nm³.
func (s System) RelaxedAt(pressure float64) (System, error) { return s.relaxed(&pressure) }

func (s System) relaxed(pressure *float64) (System, error) {
	const accepted = 1.0 // Lennard-Jones without a switch has steps, at which a line search stalls
	for pass := 1; ; pass++ {
		r := newRelaxation(s, pressure)
		x, err := r.minimise()
		if err != nil {
			return System{}, err
		}
		s = r.systemAt(x)
		// Inner coordinates serve only near their shape and strains near their cell, so a large change is followed by a fresh start.
		if slope := floats.Norm(r.gradient, math.Inf(1)); pass < r.passes() && (slope > 0.01 || floats.Norm(x, math.Inf(1)) > 5) {
			continue
		} else if !(slope < accepted) {
			return System{}, fmt.Errorf("relaxing the structure found no minimum (forces of %.3g kJ/mol/nm remain); check that the structure suits the model", slope/shiftUnit)
		}
		return s, nil
	}
}

// These units make all coordinates about equally stiff, and the optimiser's first step small.
const (
	shiftUnit = 0.01 // nm
	gibbsUnit = 0.05
)

var innerUnits = map[inner.Kind]float64{inner.Length: 0.0015, inner.Bend: 0.025, inner.Slope: 0.05, inner.Twist: 0.05, inner.Rotor: 0.08}

// relaxation is the energy as a function of each molecule's displacement and Gibbs vector, and then of all inner coordinates.
// Under a pressure the six elements of the strain come last.
type relaxation struct {
	system    System
	pressure  *float64
	table     molecule.Table
	evaluator *Evaluator     // nil where the oracle serves
	charts    []*inner.Chart // of each shape
	// Molecule i has its inner coordinates from first[i] to first[i+1].
	first []int
	units []float64

	x, gradient, q []float64
	energy, raw    float64
}

func newRelaxation(s System, pressure *float64) *relaxation {
	const oracleSites = 200 // up to which float64 is quick enough
	n := s.Molecules()
	r := &relaxation{system: s, pressure: pressure, table: s.Table(), first: []int{6 * n}, units: make([]float64, 6*n)}
	if pressure != nil || s.Others != nil || s.Molecule.Flexible() || n*len(s.Molecule.Sites) > oracleSites {
		r.evaluator = s.NewEvaluator()
	}
	r.charts = inner.Charts(r.table)
	for _, shape := range r.table.Of {
		if chart := r.charts[shape]; chart != nil {
			for _, kind := range chart.Kinds {
				r.units = append(r.units, innerUnits[kind])
			}
		}
		r.first = append(r.first, len(r.units))
	}
	if pressure != nil {
		r.units = append(r.units, slices.Repeat([]float64{strainUnit / math.Sqrt(s.Cell.Volume())}, len(strainElements))...)
	}
	r.q = make([]float64, len(r.units))
	return r
}

func (r *relaxation) flexible() bool { return r.table.Entries() > r.system.Molecules() }

func (r *relaxation) passes() int {
	switch {
	case r.pressure != nil:
		return 12
	case r.flexible():
		return 5
	}
	return 1
}

func (r *relaxation) minimise() ([]float64, error) {
	settings := optimize.Settings{GradientThreshold: 1e-4, MajorIterations: 2000} // the largest slope in the scaled coordinates
	if r.evaluator != nil {
		settings.GradientThreshold = 1e-3 // about the noise of the kernels' forces
	}
	start := make([]float64, len(r.units))
	if energy := r.at(start); math.IsNaN(energy) || math.IsInf(energy, 0) {
		return nil, errors.New("the structure's energy is not finite; do some atoms overlap?")
	}
	problem := optimize.Problem{Func: r.at, Grad: func(gradient, x []float64) { r.at(x); copy(gradient, r.gradient) }}
	result, err := optimize.Minimize(problem, start, &settings, &optimize.LBFGS{Store: 30})
	if result == nil {
		return nil, fmt.Errorf("relaxing the structure: %w", err)
	}
	r.at(result.X)
	return result.X, nil
}

func (r *relaxation) frame(x []float64) []geom.Pose {
	frame := make([]geom.Pose, r.table.Entries())
	floats.MulTo(r.q, x, r.units)
	for i, site := range r.system.Sites {
		shift, g := geom.Vec(x[6*i:]).Scale(shiftUnit), geom.Vec(x[6*i+3:]).Scale(gibbsUnit)
		frame[i] = geom.Pose{Centre: site.Centre.Add(shift), Orientation: geom.Quat{1, g[0], g[1], g[2]}.Mul(site.Orientation).Unit()}
		if r.pressure != nil {
			frame[i].Centre = r.deformation().Apply(frame[i].Centre)
		}
		if first, end := r.table.Atoms(i); first < end {
			r.charts[r.table.Of[i]].Decode(r.q[r.first[i]:r.first[i+1]], frame[i], frame[first:end])
		}
	}
	return frame
}

func (r *relaxation) systemAt(x []float64) System {
	const sameShape = 3e-4 // nm
	frame := r.frame(x)
	system := r.strained()
	if !r.flexible() {
		return system.With(r.table, frame)
	}
	molecules := make([]molecule.Model, r.system.Molecules())
	for i := range molecules {
		molecules[i] = *r.table.Shape(i)
		molecules[i].Sites = slices.Clone(molecules[i].Sites)
		for a, position := range r.table.Positions(frame, i) {
			molecules[i].Sites[a].Position = position
		}
	}
	table, sites := molecule.Tabulate(molecules, sameShape)
	// Rigid molecules keep their shapes to the bit.
	for i, shape := range table.Of {
		if !table.Shape(i).Flexible() {
			table.Shapes[shape] = *r.table.Shape(slices.Index(table.Of, shape))
			sites[i] = table.Shape(i).Fit(positionsOf(molecules[i].Atoms()))
		}
	}
	return system.With(table, sites)
}

func positionsOf(sites []molecule.Site) (positions []geom.Vec) {
	for _, site := range sites {
		positions = append(positions, site.Position)
	}
	return positions
}

// at returns the energy and keeps its gradient, which the optimiser asks for separately.
func (r *relaxation) at(x []float64) float64 {
	if floats.Equal(x, r.x) {
		return r.energy
	}
	frame := r.frame(x)
	if r.x != nil && !r.withinReach() {
		return math.Inf(1)
	}
	gradient := make([]float64, len(x))
	raw, wrenches := r.evaluate(frame, gradient[r.first[len(r.first)-1]:])
	for i := range r.system.Sites {
		g, w := geom.Vec(x[6*i+3:]).Scale(gibbsUnit), wrenches[i]
		byShift, byTurn := w.Force.Scale(-shiftUnit), w.Torque.Add(w.Torque.Cross(g)).Scale(-2*gibbsUnit/(1+g.Dot(g)))
		if r.pressure != nil {
			byShift = r.deformation().Apply(byShift)
		}
		copy(gradient[6*i:], byShift[:])
		copy(gradient[6*i+3:], byTurn[:])
		if first, end := r.table.Atoms(i); first < end {
			own := gradient[r.first[i]:r.first[i+1]]
			r.charts[r.table.Of[i]].Pull(r.q[r.first[i]:r.first[i+1]], frame[i], frame[first:end], wrenches[first:end], 1, own)
			floats.Mul(own, r.units[r.first[i]:r.first[i+1]])
		}
	}
	energy := raw
	// The kernels' energy is too coarse for a line search near the minimum, but the work of their forces is not.
	if r.evaluator != nil && r.x != nil {
		var work float64
		for k := range x {
			work += (gradient[k] + r.gradient[k]) / 2 * (x[k] - r.x[k])
		}
		if energy = r.energy + raw - r.raw; floats.Distance(x, r.x, math.Inf(1)) < 0.1 {
			energy = r.energy + work
		}
	}
	if math.IsNaN(energy-energy) && r.x != nil {
		return math.Inf(1)
	}
	r.x, r.gradient, r.energy, r.raw = append(r.x[:0], x...), gradient, energy, raw
	return energy
}

func (r *relaxation) evaluate(frame []geom.Pose, byStrain []float64) (float64, []geom.Wrench) {
	if r.pressure != nil {
		return r.enthalpy(frame, byStrain)
	} else if r.evaluator == nil {
		energy, wrenches := r.system.Energy(frame)
		return energy.Total(), wrenches
	}
	energies, wrenches := []float64{0}, make([]geom.Wrench, len(frame))
	r.evaluator.Evaluate([][]geom.Pose{frame}, energies, [][]geom.Wrench{wrenches})
	return energies[0], wrenches
}
