package topology

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/rigidflow/rigidflow/physics/geom"
)

const (
	settledForce   = 1e-6 // kJ/mol/nm
	tetherStrength = 1e6  // kJ/mol/nm², of the springs that stand for constraints
	flatCurvature  = 0.02 // kJ/mol/nm²; a mode softer than this is free
	longestStep    = 0.01 // nm
)

// Minimum returns the minimum of the isolated molecule that lies downhill from the given positions, one for each of
// Atoms, and its energy: all terms and all pairs, with no cutoff. Constraints hold, virtual sites are placed (their given
// positions are ignored), and a saddle is left. An angle of 175° or more is taken to mean 180°, where its energy has a cusp.
func (m Molecule) Minimum(start []geom.Vec) ([]geom.Vec, float64, error) {
	s := newSurface(m)
	var centre geom.Vec
	for _, i := range s.moving {
		centre = centre.Add(start[i].Scale(1 / float64(len(s.moving))))
	}
	var x []float64
	for _, i := range s.moving {
		r := start[i].Sub(centre)
		x = append(x, r[:]...)
	}
	for range 30 {
		if energy := s.evaluate(make([]float64, len(x)), x); math.IsNaN(energy) || math.IsInf(energy, 0) {
			break
		}
		s.descend(x)
		if !s.polish(x) {
			continue
		}
		positions, whole := s.positions, m.Isolated()
		energy := whole.Evaluate(positions, s.forces).Total()
		for i := range positions {
			positions[i] = positions[i].Add(centre)
		}
		return positions, energy, nil
	}
	return nil, 0, m.errorf("has no minimum near its shape in the crystal: alone, it collapses or falls apart; check its parameters and the structure's hydrogens")
}

// surface is the energy as a function of the atoms' coordinates. Constraints are springs whose rest lengths
// are moved until the atoms are at the right distances (the method of multipliers).
type surface struct {
	molecule          Molecule
	terms             Terms
	tethers           []Bond // part of terms, one for each constraint
	moving            []int
	positions, forces []geom.Vec
}

// Straightened returns the terms with each angle of 175° or more at 180°. Force fields give a nitrile a little less,
// which puts a cusp on the very line that it vibrates about, where the forces have no slope.
func (t Terms) Straightened() Terms {
	t.Angles = slices.Clone(t.Angles)
	for k, a := range t.Angles {
		// A torsion through a straight angle has no value.
		twisted := slices.ContainsFunc(t.Torsions, func(torsion Torsion) bool {
			return torsion.Height != 0 && torsion.Periodicity != 0 && (torsion.Atoms[1] == a.Atoms[1] || torsion.Atoms[2] == a.Atoms[1]) &&
				slices.Contains(torsion.Atoms[:], a.Atoms[0]) && slices.Contains(torsion.Atoms[:], a.Atoms[2])
		})
		if a.Angle >= straight && !twisted {
			t.Angles[k].Angle = math.Pi
		}
	}
	return t
}

func newSurface(m Molecule) *surface {
	s := &surface{molecule: m, terms: m.Isolated().Straightened(), positions: make([]geom.Vec, len(m.Atoms)), forces: make([]geom.Vec, len(m.Atoms))}
	for i, a := range m.Atoms {
		if a.Mass > 0 {
			s.moving = append(s.moving, i)
		}
	}
	s.terms.Springs = slices.Clone(m.Springs)
	for _, c := range m.Constraints {
		s.terms.Springs = append(s.terms.Springs, Bond{c.Atoms, c.Length, tetherStrength})
	}
	s.tethers = s.terms.Springs[len(m.Springs):]
	return s
}

func (s *surface) evaluate(gradient, x []float64) float64 {
	for k, i := range s.moving {
		s.positions[i] = geom.Vec(x[3*k:])
	}
	s.molecule.Place(s.positions)
	clear(s.forces)
	energy := s.terms.Evaluate(s.positions, s.forces).Total()
	s.molecule.Spread(s.positions, s.forces)
	for k, i := range s.moving {
		for a, f := range s.forces[i] {
			gradient[3*k+a] = -f
		}
	}
	return energy
}

// tighten moves the tethers after an evaluation, and returns the largest change of their force.
func (s *surface) tighten() (change float64) {
	for k, c := range s.molecule.Constraints {
		miss := c.Length - s.positions[c.Atoms[0]].Sub(s.positions[c.Atoms[1]]).Norm()
		s.tethers[k].Length += miss
		change = max(change, math.Abs(miss)*tetherStrength)
	}
	return change
}

// descend brings x close to a stationary point by L-BFGS.
func (s *surface) descend(x []float64) {
	// The first trial step has length one, so the search counts in units of the longest step.
	gradient, at := make([]float64, len(x)), make([]float64, len(x))
	energy := func(y []float64) float64 { return s.evaluate(gradient, floats.ScaleTo(at, longestStep, y)) }
	problem := optimize.Problem{Func: energy, Grad: func(to, y []float64) {
		if !slices.EqualFunc(at, y, func(a, b float64) bool { return a == longestStep*b }) {
			energy(y)
		}
		floats.ScaleTo(to, longestStep, gradient)
	}}
	y := floats.ScaleTo(make([]float64, len(x)), 1/longestStep, x)
	for range 10 {
		settings := optimize.Settings{GradientThreshold: 1e-3 * longestStep, MajorIterations: 5000, FuncEvaluations: 10000}
		// A line search that rounding stops is no failure: polish judges the result.
		result, _ := optimize.Minimize(problem, y, &settings, &optimize.LBFGS{Store: 30, Linesearcher: &optimize.MoreThuente{}})
		if result != nil && result.F <= energy(y) {
			y = result.X
		}
		if energy(y); s.tighten() < 1 {
			break
		}
	}
	copy(x, at)
}

// polish takes Newton's steps and reports whether they end in a minimum. From a saddle it steps off instead.
func (s *surface) polish(x []float64) bool {
	var eigen mat.EigenSym
	hessian := s.hessian(x)
	if sum := mat.Sum(hessian); math.IsNaN(sum) || math.IsInf(sum, 0) || !eigen.Factorize(hessian, true) {
		return false
	}
	var modes mat.Dense
	eigen.VectorsTo(&modes)
	curvatures, gradient := eigen.Values(nil), make([]float64, len(x))
	if curvatures[0] < -flatCurvature {
		s.evaluate(gradient, x)
		mode := mat.Col(nil, 0, &modes)
		floats.AddScaled(x, -math.Copysign(longestStep, floats.Dot(mode, gradient)), mode)
		return false
	}
	var along, step mat.VecDense
	for range 100 {
		s.evaluate(gradient, x)
		change := s.tighten()
		if s.evaluate(gradient, x); max(change, floats.Norm(gradient, math.Inf(1))) < settledForce {
			return true
		}
		along.MulVec(modes.T(), mat.NewVecDense(len(x), gradient))
		for k, curvature := range curvatures {
			along.SetVec(k, along.AtVec(k)/max(curvature, flatCurvature))
		}
		if step.MulVec(&modes, &along); !(step.Norm(2) < longestStep) {
			return false
		}
		floats.Sub(x, step.RawVector().Data)
	}
	return false
}

// hessian is by central differences, with moving and turning the whole molecule made stiff.
func (s *surface) hessian(x []float64) *mat.SymDense {
	const h = 1e-5
	n := len(x)
	hessian, ahead, behind := mat.NewSymDense(n, nil), make([]float64, n), make([]float64, n)
	for i, was := range x {
		x[i] = was + h
		s.evaluate(ahead, x)
		x[i] = was - h
		s.evaluate(behind, x)
		x[i] = was
		for j := i; j < n; j++ {
			hessian.SetSym(i, j, (ahead[j]-behind[j])/(2*h))
		}
	}
	for _, axis := range geom.Identity() {
		var shift, turn []float64
		for k := 0; k < n; k += 3 {
			arc := axis.Cross(geom.Vec(x[k:]))
			shift, turn = append(shift, axis[:]...), append(turn, arc[:]...)
		}
		hessian.SymRankOne(hessian, 1e4, mat.NewVecDense(n, shift))
		hessian.SymRankOne(hessian, 1e6, mat.NewVecDense(n, turn))
	}
	return hessian
}
