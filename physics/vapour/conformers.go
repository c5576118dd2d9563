package vapour

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/inner"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// surface is the energy of a molecule alone. Its atoms come first, and then any virtual sites.
type surface struct {
	field     topology.Molecule
	terms     topology.Terms
	x, forces []geom.Vec
}

func newSurface(field topology.Molecule) *surface {
	return &surface{field, field.Isolated(), make([]geom.Vec, len(field.Atoms)), make([]geom.Vec, len(field.Atoms))}
}

// evaluate returns the energy at x, and sets the forces. It is infinite where opposite charges without a core fall onto each other.
func (s *surface) evaluate() float64 {
	const core = 0.08 // nm
	s.field.Place(s.x)
	clear(s.forces)
	for _, p := range s.terms.Exceptions {
		if p.ChargeProduct < 0 {
			if d := s.x[p.Atoms[0]].Sub(s.x[p.Atoms[1]]); d.Dot(d) < core*core {
				return math.Inf(1)
			}
		}
	}
	energy := s.terms.Evaluate(s.x, s.forces).Total()
	s.field.Spread(s.x, s.forces)
	return energy
}

// shake runs dynamics that is hot enough to flip a ring or invert an amine, and then damps it. It reports whether the energy stayed finite.
func (s *surface) shake(atoms int, random *rand.Rand) bool {
	const (
		kelvin, mass, step = 2000, 10, 0.002 // every atom has that mass, in u; the step is in ps
		hot, cold, kicks   = 400, 250, 100
	)
	velocities, speed := make([]geom.Vec, atoms), math.Sqrt(physics.Boltzmann*kelvin/mass)
	for n := range hot + cold {
		if energy := s.evaluate(); math.IsNaN(energy - energy) {
			return false
		}
		for a := range velocities {
			if n >= hot {
				velocities[a] = velocities[a].Scale(0.96)
			} else if n%kicks == 0 || n == kicks/8 {
				velocities[a] = geom.Vec{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}.Scale(speed)
			}
			velocities[a] = velocities[a].Add(s.forces[a].Scale(step / mass))
			s.x[a] = s.x[a].Add(velocities[a].Scale(step))
		}
	}
	return true
}

// conformer is a minimum of the energy. Two differ in the pucker of a ring or the side of an amine; turns about single bonds do not count here.
type conformer struct {
	x      []geom.Vec
	q      []float64
	energy float64
}

const (
	// distinctAngle, in radians, is more than a turn about a single bond bends the rest of a molecule.
	distinctAngle = 0.35
	// window, in kJ/mol, is how far above the lowest a conformer may be. It allows for torsions that happen to be poor ones.
	window         = 50
	mostConformers = 128
)

// search collects conformers.
type search struct {
	*surface
	chart      *inner.Alone
	labellings crystal.Labellings
	atoms      int
	found      []conformer
}

// run shakes the known conformers in turn, until that has long given nothing new. It reports whether it came to that end.
func (s *search) run(ctx context.Context, first conformer, seed uint64) (complete bool) {
	const patience, mostTries = 12, 300
	s.found = []conformer{first}
	if s.chart.Linear() {
		return true
	}
	s.addImages(0)
	for try, last := 0, 0; try < mostTries && len(s.found) < mostConformers && ctx.Err() == nil; try++ {
		if try-last >= patience+last {
			return true
		}
		copy(s.x, s.found[try%len(s.found)].x)
		if !s.shake(s.atoms, random.New(seed, uint64(try))) || !s.labellings.Keeps(s.x) || s.known(s.chart.Encode(s.x[:s.atoms])) {
			continue
		}
		lowest := slices.MinFunc(s.found, func(a, b conformer) int { return cmp.Compare(a.energy, b.energy) }).energy
		if x, energy, err := s.field.Minimum(s.x); err == nil && energy < lowest+window && s.labellings.Keeps(x) && s.add(x, energy) {
			s.addImages(len(s.found) - 1)
			last = try
		}
	}
	return false
}

func (s *search) known(q []float64) bool {
	return slices.ContainsFunc(s.found, func(c conformer) bool {
		for k, kind := range s.chart.Kinds {
			if kind == inner.Bend && math.Abs(wrap(q[k]-c.q[k])) > distinctAngle {
				return false
			}
		}
		return true
	})
}

func (s *search) add(x []geom.Vec, energy float64) bool {
	q := s.chart.Encode(x[:s.atoms])
	if s.known(q) {
		return false
	}
	s.found = append(s.found, conformer{x, q, energy})
	return true
}

// addImages adds the relabelled copies of the conformers from one on. The integral is divided by their number, so it must hold them all.
func (s *search) addImages(from int) {
	for k := from; k < len(s.found) && len(s.found) < mostConformers; k++ {
		for g, image := range append([][]int{s.labellings.Mirror}, s.labellings.Generators...) {
			x := make([]geom.Vec, len(s.x))
			for a, b := range image {
				if x[a] = s.found[k].x[b]; g == 0 {
					x[a] = x[a].Scale(-1)
				}
			}
			if image != nil {
				s.add(x, s.found[k].energy)
			}
		}
	}
}

// wrap brings an angle of less than 3π either way within π.
func wrap(angle float64) float64 {
	if angle > math.Pi {
		return angle - 2*math.Pi
	} else if angle < -math.Pi {
		return angle + 2*math.Pi
	}
	return angle
}
