package physics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/internal/minimise"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// subspace holds the points of a relaxation that have a symmetry: origin + Σ part·y, for coordinates y
// of the asymmetric unit. Its Hessian is smaller by the order of the group, and noise cannot lead out of it.
type subspace struct {
	origin []float64
	parts  []part // none without symmetry, when y is x
	size   int
	order  float64
}

// part takes y from column on to x from row on.
type part struct {
	*mat.Dense
	row, column int
}

func (s subspace) expand(y []float64) []float64 {
	if s.order == 1 {
		return y
	}
	x := slices.Clone(s.origin)
	for _, p := range s.parts {
		rows, columns := p.Dims()
		for k := range rows {
			x[p.row+k] += floats.Dot(p.RawRowView(k), y[p.column:][:columns])
		}
	}
	return x
}

// reduce sets the gradient of the asymmetric unit's energy from that of the whole.
func (s subspace) reduce(gradient, whole []float64) {
	if s.order == 1 {
		copy(gradient, whole)
		return
	}
	clear(gradient)
	for _, p := range s.parts {
		rows, columns := p.Dims()
		for k := range rows {
			floats.AddScaled(gradient[p.column:][:columns], whole[p.row+k]/s.order, p.RawRowView(k))
		}
	}
}

// problem gives the energy of the asymmetric unit.
func (s subspace) problem(r *relaxation) minimise.Problem {
	if s.order == 1 {
		return minimise.Problem{Evaluate: r.evaluate, Within: r.within}
	}
	whole := linalg.Table[float64](Lanes, len(s.origin))
	evaluate := func(points [][]float64, energies []float64, gradients [][]float64) {
		var expanded [][]float64
		for _, y := range points {
			expanded = append(expanded, s.expand(y))
		}
		r.evaluate(expanded, energies, whole[:len(points)])
		floats.Scale(1/s.order, energies)
		for lane, gradient := range gradients {
			s.reduce(gradient, whole[lane])
		}
	}
	return minimise.Problem{Evaluate: evaluate, Within: func(y []float64) bool { return r.within(s.expand(y)) }}
}

// symmetricSpace finds how each operation acts on the coordinates from how it acts on the atoms. For a flexible molecule
// on a special position that holds to first order, and the next pass of the relaxation mends the rest.
func (r *relaxation) symmetricSpace(group []Operation) subspace {
	s := subspace{origin: make([]float64, len(r.units)), order: float64(max(1, len(group)))}
	if s.order == 1 {
		s.size = len(r.units)
		return s
	}
	molecules := make([]linearised, r.system.Molecules())
	for i := range molecules {
		molecules[i] = r.linearise(i)
	}
	for _, op := range group {
		for i, miss := range r.system.misses(op) {
			j := op.Image[i]
			floats.AddScaled(s.origin[r.first[j]:r.first[j+1]], 1/s.order, molecules[j].towards(molecules[i], op.Rotation, miss))
		}
	}
	done := make([]bool, len(molecules))
	for i, m := range molecules {
		if done[i] {
			continue
		}
		var kept []*mat.Dense // the actions of the site's symmetry
		for _, op := range group {
			if op.Image[i] == i {
				kept = append(kept, m.action(op.Rotation, m))
			}
		}
		basis := invariants(kept)
		for _, op := range group {
			if j := op.Image[i]; !done[j] && basis != nil {
				s.parts = append(s.parts, part{linalg.Product(m.action(op.Rotation, molecules[j]), basis), r.first[j], s.size})
			}
			done[op.Image[i]] = true
		}
		if basis != nil {
			s.size += basis.RawMatrix().Cols
		}
	}
	if r.pressure != nil {
		basis := invariants(strainActions(group))
		basis.Scale(math.Sqrt(s.order), basis)
		s.parts = append(s.parts, part{basis, r.first[len(molecules)], s.size})
		s.size += basis.RawMatrix().Cols
	}
	return s
}

// misses returns how far an operation takes each molecule's centre past the one that it should land on.
func (s System) misses(op Operation) []geom.Vec {
	periodicity, misses := s.Cell.Periodicity(), make([]geom.Vec, len(s.Sites))
	miss := func(i int) geom.Vec { return op.Rotation.Apply(s.Sites[i].Centre).Sub(s.Sites[op.Image[i]].Centre) }
	var mean geom.Vec
	for i := range misses {
		misses[i] = periodicity.Nearest(miss(i).Sub(miss(0)))
		mean = mean.Add(misses[i].Scale(1 / float64(len(misses))))
	}
	for i := range misses {
		misses[i] = misses[i].Sub(mean)
	}
	return misses
}

// withSymmetricCell strains the crystal so that each rotation takes its lattice exactly onto itself.
func (s System) withSymmetricCell(group []Operation) System {
	if len(group) < 2 {
		return s
	}
	var mean geom.Mat
	for _, op := range group {
		turned := geom.Mat(s.Cell).Mul(op.Rotation.T())
		steps := turned.Mul(geom.Mat(s.Cell).Inverse())
		for a, row := range steps {
			steps[a] = geom.Vec{math.Round(row[0]), math.Round(row[1]), math.Round(row[2])}
		}
		mean = mean.Add(steps.Inverse().Mul(turned).Scale(1 / float64(len(group))))
	}
	s.Sites = slices.Clone(s.Sites)
	for i, site := range s.Sites {
		s.Sites[i].Centre = geom.Cell(mean).Cartesian(s.Cell.Fractional(site.Centre))
	}
	s.Cell = geom.Cell(mean)
	return s
}

// linearised is a molecule to first order in its coordinates.
type linearised struct {
	arms []geom.Vec // from its centre to its sites
	// slopes has a row for each axis of each site, and a column for each coordinate. inverse fits coordinates to displacements.
	slopes, inverse *mat.Dense
}

func (r *relaxation) linearise(i int) (m linearised) {
	const step, ridge = 1e-3, 1e-14 // the ridge leaves at rest what moves no site, such as the turning of an atom
	frame, width := r.frames[0], r.first[i+1]-r.first[i]
	positions := func(k int, by float64) []geom.Vec {
		own := make([]float64, width)
		own[k] = by
		r.place(frame, i, own, geom.Identity())
		return r.table.Positions(frame, i)
	}
	for _, position := range positions(0, 0) {
		m.arms = append(m.arms, position.Sub(r.system.Sites[i].Centre))
	}
	m.slopes, m.inverse = mat.NewDense(3*len(m.arms), width, nil), mat.NewDense(width, 3*len(m.arms), nil)
	for k := range width {
		ahead, behind := positions(k, step), positions(k, -step)
		for row := range 3 * len(m.arms) {
			m.slopes.Set(row, k, (ahead[row/3][row%3]-behind[row/3][row%3])/(2*step))
		}
	}
	normal := linalg.Product(m.slopes.T(), m.slopes)
	normal.Add(normal, linalg.Diagonal(width, ridge))
	var factor mat.Cholesky
	if factor.Factorize(linalg.AsSymmetric(normal)) {
		_ = factor.SolveTo(m.inverse, m.slopes.T()) // its only error is a large condition number, which the ridge is meant to have
	}
	return m
}

// nearest returns the site that is nearest to an arm.
func (m linearised) nearest(arm geom.Vec) (best int) {
	for a, own := range m.arms {
		if own.Sub(arm).Norm() < m.arms[best].Sub(arm).Norm() {
			best = a
		}
	}
	return best
}

// action returns the matrix that takes a molecule's coordinates to those of the one that a rotation lays it on.
func (m linearised) action(rotation geom.Mat, onto linearised) *mat.Dense {
	moved := mat.NewDense(3*len(m.arms), m.slopes.RawMatrix().Cols, nil)
	for a, arm := range m.arms {
		b := onto.nearest(rotation.Apply(arm))
		for k := range 9 {
			floats.AddScaled(moved.RawRowView(3*b+k/3), rotation[k/3][k%3], m.slopes.RawRowView(3*a+k%3))
		}
	}
	return linalg.Product(onto.inverse, moved)
}

// towards returns the coordinates that lay a molecule on the image of another, whose centre misses its own by so much.
func (m linearised) towards(other linearised, rotation geom.Mat, miss geom.Vec) []float64 {
	moves := make([]float64, 3*len(m.arms))
	for _, arm := range other.arms {
		b := m.nearest(rotation.Apply(arm))
		*(*geom.Vec)(moves[3*b:]) = rotation.Apply(arm).Sub(m.arms[b]).Add(miss)
	}
	return linalg.Product(m.inverse, mat.NewDense(len(moves), 1, moves)).RawMatrix().Data
}

func strainActions(group []Operation) (actions []*mat.Dense) {
	for _, op := range group {
		action := mat.NewDense(len(strainElements), len(strainElements), nil)
		for k := range strainElements {
			turned := op.Rotation.Mul(strainOf(linalg.Unit(len(strainElements), k))).Mul(op.Rotation.T())
			for row, at := range strainElements {
				action.Set(row, k, turned[at[0]][at[1]])
			}
		}
		actions = append(actions, action)
	}
	return actions
}

// invariants returns orthonormal columns that span what a group of matrices leaves alone, or nil if that is nothing.
func invariants(group []*mat.Dense) *mat.Dense {
	size := group[0].RawMatrix().Rows
	projector := mat.NewDense(size, size, nil)
	for _, action := range group {
		projector.Add(projector, action)
	}
	projector.Scale(1/float64(len(group)), projector)
	rank := int(math.Round(mat.Trace(projector)))
	if rank == 0 {
		return nil
	}
	// Gram-Schmidt, longest first, keeps the columns as near to single coordinates as they can be.
	rest, basis := mat.DenseCopyOf(projector.T()), mat.NewDense(size, rank, nil)
	columns := slices.Collect(slices.Chunk(rest.RawMatrix().Data, size))
	for k := range rank {
		longest := slices.Clone(slices.MaxFunc(columns, func(a, b []float64) int { return int(math.Round(1e3 * (floats.Dot(a, a) - floats.Dot(b, b)))) }))
		floats.Scale(1/floats.Norm(longest, 2), longest)
		basis.SetCol(k, longest)
		for _, column := range columns {
			floats.AddScaled(column, -floats.Dot(column, longest), longest)
		}
	}
	return basis
}
