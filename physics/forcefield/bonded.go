package forcefield

import (
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// termList is terms of one kind, as their kernel reads them.
type termList struct {
	words []int32
	count int
}

func (l *termList) start(atoms ...int) {
	for _, atom := range atoms {
		l.words = append(l.words, int32(atom*md.SiteSize))
	}
	l.count++
}

func (l *termList) add(numbers ...float64) {
	for _, x := range numbers {
		l.words = append(l.words, int32(math.Float32bits(float32(x))))
	}
}

// bonded is the terms of one flexible species on the vector kernels.
type bonded struct {
	bonds, angles, torsions, impropers, exceptions termList

	constant float64   // of the torsions
	shares   []float32 // each atom's part of the mass
	virtual  virtualSites
	learned  *productSum // nil without a learned potential
}

func newBonded(m *molecule.Model) *bonded {
	b := new(bonded)
	if m.Virtual != nil {
		b.virtual = virtualSites{m.Virtual.Rules, make([]geom.Vec, len(m.Sites)), make([]geom.Vec, len(m.Sites))}
	}
	for _, site := range m.Atoms() {
		b.shares = append(b.shares, float32(site.Mass/m.Mass()))
	}
	for _, t := range slices.Concat(m.Terms.Bonds, m.Terms.Springs) {
		b.bonds.start(t.Atoms[:]...)
		b.bonds.add(t.Length, t.Stiffness)
	}
	for _, t := range m.Terms.Angles {
		b.angles.start(t.Atoms[0], t.Atoms[2], t.Atoms[1])
		b.angles.add(t.Angle, t.Stiffness)
	}
	b.addTorsions(m.Terms.Torsions)
	for _, t := range m.Terms.Impropers {
		b.impropers.start(t.Atoms[:]...)
		b.impropers.add(math.Cos(t.Angle), math.Sin(t.Angle), t.Stiffness)
	}
	for _, t := range m.Terms.Exceptions {
		law := newDispersion(t.Sigma, t.Epsilon)
		b.exceptions.start(t.Atoms[:]...)
		b.exceptions.add(coulombConstant*m.Sites[t.Atoms[0]].Charge*m.Sites[t.Atoms[1]].Charge, coulombConstant*t.ChargeProduct, law.c12, law.c6)
	}
	return b
}

// addTorsions joins all terms on the same four atoms into one Fourier series.
func (b *bonded) addTorsions(torsions []topology.Torsion) {
	var order [][4]int
	series := map[[4]int][]float64{}
	for _, t := range torsions {
		sin, cos := math.Sincos(t.Phase)
		n := t.Periodicity
		if n < 0 {
			n, sin = -n, -sin
		}
		if b.constant += t.Height; n == 0 || t.Height == 0 {
			b.constant += t.Height * cos
			continue
		}
		factors := series[t.Atoms]
		if factors == nil {
			order = append(order, t.Atoms)
		}
		factors = append(factors, make([]float64, max(0, 2*n-len(factors)))...)
		factors[2*n-2] += t.Height * cos
		factors[2*n-1] += t.Height * sin
		series[t.Atoms] = factors
	}
	for _, atoms := range order {
		b.torsions.start(atoms[:]...)
		b.torsions.words = append(b.torsions.words, int32(len(series[atoms])/2))
		b.torsions.add(series[atoms]...)
	}
}

// add adds the forces within one molecule to its sites, and sets its energy but for the constant.
func (b *bonded) add(sites, coulombShape []float32, energy *wide) {
	clear(energy[:])
	md.Bonds(sites, b.bonds.words, energy[:], b.bonds.count)
	md.Angles(sites, b.angles.words, energy[:], b.angles.count)
	md.Torsions(sites, b.torsions.words, energy[:], b.torsions.count)
	md.Impropers(sites, b.impropers.words, energy[:], b.impropers.count)
	md.Exceptions(sites, b.exceptions.words, energy[:], b.exceptions.count, coulombShape)
	if b.learned != nil {
		b.learned.add(sites, energy)
	}
}
