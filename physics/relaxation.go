package physics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// These units make all coordinates about equally stiff.
const (
	shiftUnit = 0.01 // nm
	gibbsUnit = 0.05
)

var innerUnits = map[inner.Kind]float64{inner.Length: 0.0015, inner.Bend: 0.025, inner.Slope: 0.05, inner.Twist: 0.05, inner.Rotor: 0.08}

// relaxation is the energy as a function of each molecule's displacement, Gibbs vector and inner coordinates, in
// the units above. Under a pressure it is U + PV, and the six elements of the strain come last.
type relaxation struct {
	system   System
	pressure *float64
	table    molecule.Table
	charts   []*inner.Chart // of each shape
	// Molecule i has the coordinates from first[i] to first[i+1].
	first []int
	units []float64
	// reach holds how far each coordinate serves, in its unit.
	reach []float64

	evaluator *Evaluator
	cell      geom.Cell // of the evaluator
	frames    [][]geom.Pose
	wrenches  [][]geom.Wrench
}

func newRelaxation(s System, pressure *float64) *relaxation {
	const farthestTurn, farthestRotor = 10, 7
	r := &relaxation{system: s, pressure: pressure, table: s.Table(), first: []int{0}}
	r.charts, r.frames, r.wrenches = inner.Charts(r.table), linalg.Table[geom.Pose](Lanes, r.table.Entries()), linalg.Table[geom.Wrench](Lanes, r.table.Entries())
	add := func(count int, unit, reach float64) {
		for range count {
			r.units, r.reach = append(r.units, unit), append(r.reach, reach)
		}
	}
	for _, shape := range r.table.Of {
		add(3, shiftUnit, 3*farthestTurn)
		add(3, gibbsUnit, farthestTurn)
		if chart := r.charts[shape]; chart != nil {
			for _, kind := range chart.Kinds {
				if kind == inner.Rotor {
					add(1, innerUnits[kind], farthestRotor)
				} else {
					add(1, innerUnits[kind], 2*farthestTurn)
				}
			}
		}
		r.first = append(r.first, len(r.units))
	}
	if pressure != nil {
		unit := strainUnit / math.Sqrt(s.Cell.Volume())
		add(len(strainElements), unit, farthestStrain/unit)
	}
	return r
}

// within reports whether the coordinates still serve at x, and near whether x is so near their origin that a new pass would change nothing.
func (r *relaxation) within(x []float64) bool { return r.isWithin(x, 1) }
func (r *relaxation) near(x []float64) bool   { return r.isWithin(x, 0.02) }

func (r *relaxation) isWithin(x []float64, share float64) bool {
	for k, reach := range r.reach {
		if math.Abs(x[k]) > share*reach {
			return false
		}
	}
	return true
}

// inUnits returns the coordinates of molecule i in nm and radians.
func (r *relaxation) inUnits(i int, own []float64) []float64 {
	return floats.MulTo(make([]float64, len(own)), own, r.units[r.first[i]:r.first[i+1]])
}

// place writes molecule i into a frame, from its own coordinates and the deformation of the cell.
func (r *relaxation) place(frame []geom.Pose, i int, own []float64, deformation geom.Mat) {
	q, site := r.inUnits(i, own), r.system.Sites[i]
	frame[i] = geom.Pose{Centre: deformation.Apply(site.Centre.Add(geom.Vec(q))), Orientation: geom.Quat{1, q[3], q[4], q[5]}.Mul(site.Orientation).Unit()}
	if first, end := r.table.Atoms(i); first < end {
		r.charts[r.table.Of[i]].Decode(q[6:], frame[i], frame[first:end])
	}
}

func (r *relaxation) setFrame(frame []geom.Pose, x []float64) {
	deformation := r.deformation(x)
	for i := range r.system.Sites {
		r.place(frame, i, x[r.first[i]:r.first[i+1]], deformation)
	}
}

// evaluate serves up to 16 points. Those that follow each other in one cell share the lanes of one call.
func (r *relaxation) evaluate(points [][]float64, energies []float64, gradients [][]float64) {
	for first, end := 0, 0; first < len(points); first = end {
		for end < len(points) && slices.Equal(r.strain(points[end]), r.strain(points[first])) {
			r.setFrame(r.frames[end-first], points[end])
			end++
		}
		r.evaluateInCell(points[first:end], energies[first:end], gradients[first:end])
	}
}

func (r *relaxation) evaluateInCell(points [][]float64, energies []float64, gradients [][]float64) {
	system, frames := r.strained(points[0]), r.frames[:len(points)]
	if r.pressure != nil && !(system.Cell.Volume() > leastVolume*system.sites()) {
		for k := range energies {
			energies[k] = math.Inf(1)
		}
		return
	}
	if r.evaluator == nil || system.Cell != r.cell {
		system.Sites = slices.Clone(frames[0][:system.Molecules()])
		r.evaluator, r.cell = system.NewEvaluator(), system.Cell
	}
	virials := make([]geom.Mat, len(points))
	if r.pressure == nil {
		r.evaluator.Evaluate(frames, energies, nil)
	} else {
		r.evaluator.Virials(frames, energies, virials)
	}
	for lane, x := range points {
		r.evaluator.unload(lane, r.wrenches[lane])
		energies[lane] += r.differentiate(gradients[lane], x, frames[lane], r.wrenches[lane], virials[lane])
	}
}

// differentiate sets the gradient at x from the forces on its frame and the virial, and returns PV.
func (r *relaxation) differentiate(gradient, x []float64, frame []geom.Pose, wrenches []geom.Wrench, virial geom.Mat) (work float64) {
	r.pull(gradient, x, frame, wrenches)
	if r.pressure != nil {
		work = *r.pressure * r.strained(x).Cell.Volume()
		r.pullStrain(gradient, x, geom.Identity().Scale(work).Add(virial.Scale(-1)))
	}
	floats.Mul(gradient, r.units)
	return work
}

// pull sets the gradient in the molecules' coordinates, per nm and radian, from the forces on a frame.
func (r *relaxation) pull(gradient, x []float64, frame []geom.Pose, wrenches []geom.Wrench) {
	deformation := r.deformation(x)
	for i, w := range wrenches[:r.system.Molecules()] {
		q, own := r.inUnits(i, x[r.first[i]:r.first[i+1]]), gradient[r.first[i]:r.first[i+1]]
		gibbs := geom.Vec(q[3:])
		*(*geom.Vec)(own) = deformation.Apply(w.Force.Scale(-1))
		*(*geom.Vec)(own[3:]) = w.Torque.Add(w.Torque.Cross(gibbs)).Scale(-2 / (1 + gibbs.Dot(gibbs)))
		if first, end := r.table.Atoms(i); first < end {
			r.charts[r.table.Of[i]].Pull(q[6:], frame[i], frame[first:end], wrenches[first:end], 1, own[6:])
		}
	}
}

// slopeAt returns the largest element of the whole gradient.
func (r *relaxation) slopeAt(x []float64) float64 {
	gradient := make([]float64, len(x))
	r.evaluate([][]float64{x}, []float64{0}, [][]float64{gradient})
	return floats.Norm(gradient, math.Inf(1))
}

func (r *relaxation) systemAt(x []float64) System {
	frame := make([]geom.Pose, r.table.Entries())
	r.setFrame(frame, x)
	return r.strained(x).Around(frame)
}

// Around returns the system whose lattice is a frame. Its flexible molecules get their shapes from that.
func (s System) Around(frame []geom.Pose) System {
	// Molecules share a shape if they are this alike, in nm. More would strain their bonds.
	const sameShape = 1e-5
	before := s.Table()
	if before.Entries() == s.Molecules() {
		return s.With(before, slices.Clone(frame))
	}
	molecules := make([]molecule.Model, s.Molecules())
	for i := range molecules {
		molecules[i] = *before.Shape(i)
		molecules[i].Sites = slices.Clone(molecules[i].Sites)
		for a, position := range before.Positions(frame, i) {
			molecules[i].Sites[a].Position = position
		}
	}
	table, sites := molecule.Tabulate(molecules, sameShape)
	// Rigid molecules keep their shapes to the bit.
	for i, shape := range table.Of {
		if !table.Shape(i).Flexible() {
			table.Shapes[shape] = *before.Shape(slices.Index(table.Of, shape))
			sites[i] = table.Shape(i).Fit(positionsOf(molecules[i].Atoms()))
		}
	}
	return s.With(table, sites)
}

func positionsOf(sites []molecule.Site) (positions []geom.Vec) {
	for _, site := range sites {
		positions = append(positions, site.Position)
	}
	return positions
}
