package forcefield

import (
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

type (
	wide       = [kernels.Lanes]float32
	widePose   = [7]wide
	wideWrench = [6]wide
)

// Fast is the force field on the vector kernels, for 16 configurations at once. It is
// right for any configuration of whole molecules, and fast for those near the lattice that it was made for.
// A lane in which a bond has over twice its length gets NaN. It is not safe for concurrent use.
type Fast struct {
	*contents
	constant, tail float64
	lattice, cell  []float32
	runs           []run

	near    neighbourhood
	pairs   []*pairSum
	waves   reciprocalSum // nil without charges
	moments *momentSum    // nil without a learned potential
	// coulombShape is the table with which exceptions take back their part of the waves.
	coulombShape []float32

	centred []widePose // the molecules' poses with the flexible ones' centres found anew; nil if there are none
	centres [][3]wide
	sites   [][6]wide
	listed  [][3]wide // the sites when the lists were made
	jumps   int       // evaluations in a row that needed new lists
	flag    []int32
	energy  []wide
}

// run is consecutive rigid molecules of one shape, or one flexible molecule.
type run struct {
	first, count int
	body         []float32
	bonded       *bonded
}

// NewFast is [NewFastOf] for copies of one rigid molecule.
func NewFast(m molecule.Model, cell geom.Cell, settings Settings, lattice []geom.Pose) *Fast {
	return NewFastOf(oneShape(m, len(lattice)), cell, settings, lattice)
}

// NewFastOf returns the force field for molecules near the given poses.
func NewFastOf(table molecule.Table, cell geom.Cell, settings Settings, lattice []geom.Pose) *Fast {
	c, cell := newContents(settings.scaled(table)), cell.Reduced()
	return newFast(c, cell, settings, lattice, cheapestPlan(c, cell, settings))
}

func newFast(c *contents, cell geom.Cell, settings Settings, lattice []geom.Pose, p plan) *Fast {
	n := len(c.Of)
	f := &Fast{
		contents: c,
		tail:     settings.tail(c, cell.Volume()),
		cell:     append(narrow(cell.Reciprocal()), narrow(geom.Mat(cell).T())...),
		near:     newNeighbourhood(c, cell, lattice),
		centres:  kernels.Make[[3]wide](n),
		sites:    kernels.Make[[6]wide](c.first[n]),
		listed:   kernels.Make[[3]wide](c.first[n]),
		flag:     make([]int32, 1),
		energy:   kernels.Make[wide](1),
	}
	f.constant = f.tail
	for _, point := range f.near.points {
		f.lattice = appendVec(f.lattice, point)
	}
	if c.Entries() > n {
		f.centred = kernels.Make[widePose](n)
	}
	f.listed[0][0][0] = float32(math.NaN()) // there is no list yet
	f.addRuns()
	f.addInteractions(cell, settings, p)
	if learned := settings.Learned.Potential(); learned != nil {
		f.addLearned(learned)
	}
	return f
}

func (f *Fast) addRuns() {
	terms := map[*species]*bonded{}
	for i, s := range f.speciesOf {
		switch {
		case s.Flexible():
			if terms[s] == nil {
				terms[s] = newBonded(s.Model)
			}
			f.runs, f.constant = append(f.runs, run{first: i, count: 1, bonded: terms[s]}), f.constant+terms[s].constant
		case i > 0 && f.Of[i] == f.Of[i-1]:
			f.runs[len(f.runs)-1].count++
		default:
			r := run{first: i, count: 1}
			for _, site := range f.Shape(i).Sites {
				r.body = appendVec(r.body, site.Position)
			}
			f.runs = append(f.runs, r)
		}
	}
}

func (f *Fast) addInteractions(cell geom.Cell, settings Settings, p plan) {
	s := p.split()
	if f.coulombShape = s.shape(); p.fused {
		f.pairs = []*pairSum{newFusedSum(f.contents, settings, s)}
	} else {
		f.pairs = []*pairSum{newLennardJonesSum(f.contents, settings)}
	}
	var charges []md.Charge
	for i, s := range f.speciesOf {
		for a, site := range s.Sites {
			if site.Charge != 0 {
				charges = append(charges, md.Charge{Site: int32((f.first[i] + a) * md.SiteSize), Charge: float32(site.Charge)})
			}
		}
	}
	if len(charges) == 0 {
		return
	}
	if !p.fused {
		f.pairs = append(f.pairs, newCoulombSum(f.contents, s))
	}
	if p.onMesh {
		f.waves = newMeshSum(cell, s, charges)
	} else {
		f.waves = newWaveSum(cell, s, charges)
	}
	kept := s.kept()
	for shape, count := range f.shapeCounts() {
		f.constant -= count * selfEnergy(f.Shapes[shape], func(r float64) float64 {
			// A flexible molecule's pairs are computed one by one, which leaves only what the missing waves would have added.
			if f.Shapes[shape].Flexible() && r > 0 {
				return kept(r) - s.at(r)
			}
			return kept(r)
		})
	}
}

// Evaluate fills in the force and torque on each entry of a frame and, unless it is nil, each lane's energy.
func (f *Fast) Evaluate(poses []widePose, wrenches []wideWrench, energies *[kernels.Lanes]float64) {
	f.evaluate(poses, wrenches, 1, energies, nil)
}

// Impulse gives wrenches in which the slowly changing reciprocal sum counts weight
// times, for multiple time steps. With weight zero that sum is not computed.
func (f *Fast) Impulse(poses []widePose, wrenches []wideWrench, weight float64) {
	f.evaluate(poses, wrenches, weight, nil, nil)
}

func (f *Fast) evaluate(poses []widePose, wrenches []wideWrench, weight float64, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat) {
	n, sites := len(f.centres), kernels.Flat(f.sites)
	f.place(poses[:f.Entries():len(poses)])
	if energies != nil {
		for lane := range energies {
			energies[lane] = f.constant
		}
	}
	for _, p := range f.pairs {
		p.add(sites, energies, virials)
	}
	if f.moments != nil {
		f.moments.add(sites, energies, virials)
	}
	if f.waves != nil && weight != 0 {
		f.waves.add(sites, weight, energies, virials)
	}
	if virials != nil {
		f.holdMolecules(virials)
	}
	for _, r := range f.runs {
		own, per := sites[f.first[r.first]*md.SiteSize:], f.first[r.first+1]-f.first[r.first]
		md.GatherWrenches(kernels.Flat(f.centres[r.first:]), own, kernels.Flat(wrenches[r.first:n]), r.count, per)
		if r.bonded == nil {
			continue
		}
		if r.bonded.add(own, f.coulombShape, &f.energy[0]); energies != nil {
			addWide(energies, &f.energy[0])
		}
		first, end := f.Atoms(r.first)
		r.bonded.virtual.spread(f.sites[f.first[r.first]:])
		md.CopyForces(own, kernels.Flat(wrenches[first:end]), end-first)
	}
	if energies != nil {
		// A pair at a distance that is NaN counts as past the cutoff, but the torque shows it.
		for i := range n {
			for lane, torque := range &wrenches[i][3] {
				energies[lane] += 0 * float64(torque)
			}
		}
	}
}

// place computes the sites' positions, and renews the pair lists if they no longer hold.
func (f *Fast) place(poses []widePose) {
	n, sites, centred := len(f.centres), kernels.Flat(f.sites), poses
	if f.centred != nil {
		centred = f.centred
		copy(centred, poses)
		for _, r := range f.runs {
			if first, end := f.Atoms(r.first); r.bonded != nil {
				md.CentreAtoms(kernels.Flat(poses[first:end]), r.bonded.shares, end-first, kernels.Flat(centred[r.first:]))
			}
		}
	}
	md.PlaceCentres(kernels.Flat(centred), kernels.Flat(f.centres), f.lattice, f.cell, n, 1/float32(n))
	for _, r := range f.runs {
		pose, centre, own := kernels.Flat(centred[r.first:]), kernels.Flat(f.centres[r.first:]), sites[f.first[r.first]*md.SiteSize:]
		if first, end := f.Atoms(r.first); r.bonded != nil {
			md.PlaceAtoms(kernels.Flat(poses[first:end]), pose, centre, own, end-first)
			r.bonded.virtual.place(f.sites[f.first[r.first]:])
		} else {
			md.PlaceSites(pose, centre, own, r.body, r.count, len(r.body)/3)
		}
	}
	f.renewLists()
}

// renewLists makes new pair lists once a site has moved by half the skin. Where that happens at
// every evaluation, as in Monte Carlo, a skin would only make the lists longer, and they get none.
func (f *Fast) renewLists() {
	const jumpsWithoutSkin = 3
	f.flag[0] = 0
	md.MarkMoved(kernels.Flat(f.sites), kernels.Flat(f.listed), len(f.sites), float32(skin*skin/4), f.flag)
	moved, hasSkin := f.flag[0] != 0, f.jumps < jumpsWithoutSkin
	if f.jumps++; !moved {
		f.jumps = 0
	}
	if !moved && hasSkin {
		return
	}
	margin := skin
	if f.jumps >= jumpsWithoutSkin {
		margin = noSkin
	}
	stale := f.near.cover(f.centres, f.sites)
	for _, p := range f.pairs {
		p.relist(&f.near, kernels.Flat(f.sites), margin, stale)
	}
	if f.moments != nil {
		f.moments.relist(&f.near, kernels.Flat(f.sites), margin, stale)
	}
	for s := range f.sites {
		f.listed[s] = *position(&f.sites[s])
	}
}

func addWide(sums *[kernels.Lanes]float64, terms *wide) {
	for lane, term := range terms {
		sums[lane] += float64(term)
	}
}

func appendVec(numbers []float32, v geom.Vec) []float32 {
	return append(numbers, float32(v[0]), float32(v[1]), float32(v[2]))
}

func narrow(m geom.Mat) []float32 { return appendVec(appendVec(appendVec(nil, m[0]), m[1]), m[2]) }
