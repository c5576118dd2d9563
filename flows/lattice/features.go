package lattice

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

const (
	// A cluster takes the neighbours whose anharmonic coupling, squared, is this share of the strongest's.
	strongShare                      = 0.03
	fewestNeighbours, mostNeighbours = 4, 14
	// Of the fields, a network sees at most so many mixtures: on six coordinates of the middle molecule, and on the members.
	middleFields, memberFields = 16, 33
)

// design says which features the network of one orbit of molecules sees, in terms that hold in any supercell.
//
// The raw features are the coordinates of a cluster, which is a molecule and a few members around it, and
// the fields on each of those. A field is the sum, over all molecules outside the cluster, that multiplies
// one quadratic term of a molecule in the energy's cubic part. So a network sees the next shell, and the
// whole range of the forces, through the few numbers that matter.
type design struct {
	// own counts the middle molecule's coordinates, and soft the soft ones of each molecule of the cluster: all that is seen of a member.
	own     int
	soft    []int
	axes    geom.Mat   // along which the coordinates of a plain crystal are taken, as columns
	members []geom.Vec // offsets from the middle molecule
	// surroundings are the poses by which the same kind of site is known in another cell.
	surroundings []geom.Pose
	amplitude    [2]float64 // of thermal displacements and Gibbs vectors
	// mix makes the features from the raw ones. They have unit covariance, except that any may be zero.
	mix *mat.Dense
}

// near returns the number of features that are the cluster's coordinates.
func (d design) near() int {
	near := d.own
	for _, soft := range d.soft[1:] {
		near += soft
	}
	return near
}

// fieldCount returns the number of quadratic terms in so many coordinates.
func fieldCount(soft int) int { return soft * (soft + 1) / 2 }

// raw returns the number of raw features.
func (d design) raw() int {
	raw := d.near()
	for _, soft := range d.soft {
		raw += fieldCount(soft)
	}
	return raw
}

// newDesign chooses the features of a molecule of the first primitive cell, and returns their rows too.
func (f *fit) newDesign(molecule int, neighbours int) (design, *mat.Dense) {
	b, amplitude := &f.bodies[molecule], f.amplitude(molecule)
	d := design{own: b.width, soft: []int{b.soft}, axes: geom.Identity(), amplitude: [2]float64{amplitude[0], amplitude[2+b.Angles]}}
	members := f.strongest(molecule, d, neighbours)
	radius := 1.9 * f.spacing()
	for _, j := range members {
		offset := f.periodicity.Nearest(f.system.Sites[j].Centre.Sub(f.system.Sites[molecule].Centre))
		d.members, d.soft, radius = append(d.members, offset), append(d.soft, f.bodies[j].soft), max(radius, 1.01*offset.Norm())
	}
	for _, n := range symmetry.Around(f.system, molecule, radius) {
		d.surroundings = append(d.surroundings, n.Pose)
	}
	raw := f.rawFeatures(molecule, members, d)
	covariance := f.covariance(raw)
	d.mix, _ = orthonormalise(mat.DenseCopyOf(diagonal(d.raw(), 1).Slice(0, d.near(), 0, d.raw())), covariance)
	// In a small cell there is little outside the cluster to see.
	room := max(0, f.modes()/2-d.near())
	fields, middle := fieldCount(b.soft), middleFields*b.soft/6
	d.mix = withPrincipal(d.mix, covariance, d.near()+fields, d.raw()-d.near()-fields, min(memberFields, room-middle))
	d.mix = withPrincipal(d.mix, covariance, d.near(), fields, min(middle, room))
	return d, product(d.mix, raw)
}

// covariance returns that of the features with the given rows, under the fitted Gaussian.
func (f *fit) covariance(rows *mat.Dense) *mat.Dense {
	height, _ := rows.Dims()
	sum := mat.NewDense(height, height, nil)
	for k, block := range f.transform(rows) {
		top := product(block.Slice(0, height, 0, f.modesOf(k)), f.root[k])
		top.Scale(f.waves[k][0][0], top)
		sum.Add(sum, product(top, top.T()))
	}
	return sum
}

// amplitude returns the thermal one of each soft coordinate of a molecule. Displacement and rotation each have one for all axes.
func (f *fit) amplitude(molecule int) []float64 {
	basis := f.group.Places[molecule].Basis
	if known := f.amplitudes[basis]; known != nil {
		return known
	}
	b := &f.bodies[molecule]
	rows, amplitude := mat.NewDense(b.soft, f.size(), nil), make([]float64, b.soft)
	for a := range amplitude {
		rows.Set(a, f.offsets[f.group.Basis[basis]]+a, 1)
	}
	covariance := f.covariance(rows)
	for a := range amplitude {
		first, count := a, 1
		if a < 3+b.Angles {
			first, count = a/3*3, [2]int{3, b.Angles}[a/3]
		}
		for k := first; k < first+count; k++ {
			amplitude[a] += covariance.At(k, k) / float64(count)
		}
		amplitude[a] = math.Sqrt(amplitude[a])
	}
	if f.amplitudes == nil {
		f.amplitudes = map[int][]float64{}
	}
	f.amplitudes[basis] = amplitude
	return amplitude
}

// steps returns the amplitudes by which a design probes a molecule. In a plain crystal they are the design's own, in any cell.
func (f *fit) steps(molecule int, d design) []float64 {
	if f.plain {
		return append(slices.Repeat(d.amplitude[:1], 3), slices.Repeat(d.amplitude[1:], 3)...)
	}
	return f.amplitude(molecule)
}

// along returns a molecule's first coordinates, given along a design's axes.
func (c *chart) along(d design, molecule int, x []float64) []float64 {
	if c.plain {
		c.turn(x, d.axes, molecule, molecule, x)
	}
	return x
}

// fields returns the second differences of ∇u when one molecule moves by its thermal amplitude.
func (f *fit) fields(molecule int, d design) *mat.Dense {
	amplitude := f.steps(molecule, d)
	fields := mat.NewDense(fieldCount(len(amplitude)), f.size(), nil)
	var probes []probe
	for a, row := 0, 0; a < len(amplitude); a++ {
		for b := a; b < len(amplitude); b, row = b+1, row+1 {
			// A square takes half steps, and is scaled to the same variance as a product.
			length, weight := 1.0, 0.25
			if a == b {
				length, weight = 0.5, math.Sqrt(0.5)
			}
			for _, sign := range [4][2]float64{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
				step := make([]float64, len(amplitude))
				step[a] += sign[0] * length * amplitude[a]
				step[b] += sign[1] * length * amplitude[b]
				probes = append(probes, probe{molecule, f.along(d, molecule, step), weight * sign[0] * sign[1], fields.RawRowView(row)})
			}
		}
	}
	f.differences(f.mean, f.beta, probes)
	return fields
}

// strongest returns the count molecules whose coupling to the given one is the most anharmonic. Zero chooses the count.
func (f *fit) strongest(molecule int, d design, count int) []int {
	rows := f.fields(molecule, d)
	var others []int
	strength := make([]float64, len(f.offsets))
	for j, at := range f.offsets {
		amplitudes := f.steps(j, d)
		for row := range rows.RawMatrix().Rows {
			for a, amplitude := range amplitudes {
				scaled := rows.At(row, at+a) * amplitude
				strength[j] += scaled * scaled
			}
		}
		if j != molecule {
			others = append(others, j)
		}
	}
	slices.SortStableFunc(others, func(i, j int) int { return cmp.Compare(strength[j], strength[i]) })
	if count == 0 {
		for count = fewestNeighbours; count < min(mostNeighbours, len(others)); count++ {
			if !(strength[others[count]] > strongShare*strength[others[0]]) {
				break
			}
		}
	}
	return others[:min(count, len(others))]
}

// rawFeatures returns the rows of the raw features.
func (f *fit) rawFeatures(molecule int, members []int, d design) *mat.Dense {
	raw, cluster := mat.NewDense(d.raw(), f.size(), nil), append([]int{molecule}, members...)
	coordinate, field := 0, d.near()
	for m, j := range cluster {
		seen := d.soft[m]
		if m == 0 {
			seen = d.own
		}
		for a := range seen {
			copy(f.of(raw.RawRowView(coordinate), j), f.along(d, j, unit(seen, a)))
			coordinate++
		}
		for values := range slices.Chunk(f.fields(j, d).RawMatrix().Data, f.size()) {
			copy(raw.RawRowView(field), values)
			for _, inside := range cluster {
				clear(f.of(raw.RawRowView(field), inside))
			}
			field++
		}
	}
	return raw
}

// withPrincipal extends orthonormal features by the count mixtures of a run of raw ones that add the most variance.
func withPrincipal(mix, covariance *mat.Dense, first, length, count int) *mat.Dense {
	if count = min(count, length); count <= 0 {
		return mix
	}
	known, total := mix.Dims()
	explained := product(mix, covariance.Slice(0, total, first, first+length))
	rest := product(explained.T(), explained)
	rest.Sub(covariance.Slice(first, first+length, first, first+length), rest)

	var eigen mat.EigenSym
	var axes mat.Dense
	grown := mat.NewDense(known+count, total, nil)
	grown.Copy(mix)
	if eigen.Factorize(asSymmetric(rest), true) {
		eigen.VectorsTo(&axes)
		for i := range count {
			mat.Col(grown.RawRowView(known + i)[first:][:length], length-1-i, &axes)
		}
	}
	mix, _ = orthonormalise(grown, covariance)
	return mix
}

// orthonormalise applies Gram-Schmidt under a covariance, so that rows = back · white.
// A row that adds nothing to those before it, as happens in a small cell, becomes zero.
func orthonormalise(rows, covariance *mat.Dense) (white, back *mat.Dense) {
	height, width := rows.Dims()
	white, back = mat.DenseCopyOf(rows), mat.NewDense(height, height, nil)
	dual := mat.NewDense(height, width, nil) // covariance times each finished row
	for i := range height {
		row := white.RawRowView(i)
		vector := mat.NewVecDense(width, row)
		before := mat.Inner(vector, covariance, vector)
		for j := range i {
			back.Set(i, j, floats.Dot(row, dual.RawRowView(j)))
			floats.AddScaled(row, -back.At(i, j), white.RawRowView(j))
		}
		variance := mat.Inner(vector, covariance, vector)
		if !(variance > 1e-6*before+1e-14) {
			clear(row)
			continue
		}
		back.Set(i, i, math.Sqrt(variance))
		floats.Scale(1/math.Sqrt(variance), row)
		mat.NewVecDense(width, dual.RawRowView(i)).MulVec(covariance, vector)
	}
	return white, back
}

// carried returns the features of the molecule that an operation leads to. The divergence needs them
// orthonormal, and only in a plain crystal is the symmetry exact enough to keep them so.
func (f *fit) carried(features *mat.Dense, op symmetry.Operation) *mat.Dense {
	height, _ := features.Dims()
	rows := mat.NewDense(height, f.size(), nil)
	for i := range height {
		f.carry(rows.RawRowView(i), 1, op, features.RawRowView(i))
	}
	if f.plain {
		return rows
	}
	white, _ := orthonormalise(diagonal(height, 1), f.covariance(rows))
	return product(white, rows)
}

// featureOperator carries the feature rows of each orbit's first molecule to all the others, and makes
// them act on whitened modes. Within a cell its output is ordered by orbit, input and molecule.
func (f *fit) featureOperator(n *network, features []*mat.Dense) operator {
	rows := mat.NewDense(n.height, f.size(), nil)
	for c, orbit := range f.group.Orbits() {
		for m, b := range orbit {
			op := f.group.Carrying(f.group.Basis[orbit[0]], f.group.Basis[b])
			own := f.carried(features[c], op)
			for i := range own.RawMatrix().Rows {
				rows.SetRow(n.orbits[c].firstRow+i*len(orbit)+m, own.RawRowView(i))
			}
		}
	}
	var w workspace
	o := f.newOperator(n.height)
	for k, block := range f.transform(rows) {
		w.Mul(o.blocks[k].Matrix, matrixOf(block), matrixOf(f.root[k]))
	}
	return o
}
