package lattice

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics/absolute"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/modes"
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

// designer chooses the features of the networks from the Gaussian that was fitted to a state.
type designer struct {
	*absolute.Fit
	// amplitudes keeps [designer.amplitude] for each molecule of the primitive cell.
	amplitudes map[int][]float64
}

// newDesign chooses the features of a molecule of the first primitive cell, and returns their rows too.
func (f *designer) newDesign(molecule int, neighbours int) (design, *mat.Dense) {
	b, amplitude := &f.Bodies[molecule], f.amplitude(molecule)
	d := design{own: b.Width, soft: []int{b.Soft}, axes: geom.Identity(), amplitude: [2]float64{amplitude[0], amplitude[2+b.Angles]}}
	members := f.strongest(molecule, d, neighbours)
	radius := 1.9 * f.Spacing()
	for _, j := range members {
		offset := f.Periodicity.Nearest(f.System.Sites[j].Centre.Sub(f.System.Sites[molecule].Centre))
		d.members, d.soft, radius = append(d.members, offset), append(d.soft, f.Bodies[j].Soft), max(radius, 1.01*offset.Norm())
	}
	for _, n := range symmetry.Around(f.System, molecule, radius) {
		d.surroundings = append(d.surroundings, n.Pose)
	}
	raw := f.rawFeatures(molecule, members, d)
	covariance := f.covariance(raw)
	d.mix, _ = orthonormalise(mat.DenseCopyOf(linalg.Diagonal(d.raw(), 1).Slice(0, d.near(), 0, d.raw())), covariance)
	// In a small cell there is little outside the cluster to see.
	room := max(0, f.Modes()/2-d.near())
	fields, middle := fieldCount(b.Soft), middleFields*b.Soft/6
	d.mix = withPrincipal(d.mix, covariance, d.near()+fields, d.raw()-d.near()-fields, min(memberFields, room-middle))
	d.mix = withPrincipal(d.mix, covariance, d.near(), fields, min(middle, room))
	return d, linalg.Product(d.mix, raw)
}

// covariance returns that of the features with the given rows, under the fitted Gaussian.
func (f *designer) covariance(rows *mat.Dense) *mat.Dense {
	height, _ := rows.Dims()
	sum := mat.NewDense(height, height, nil)
	for k, block := range f.Transform(rows) {
		top := linalg.Product(block.Slice(0, height, 0, f.ModesOf(k)), f.Root[k])
		top.Scale(f.Waves[k][0][0], top)
		sum.Add(sum, linalg.Product(top, top.T()))
	}
	return sum
}

// amplitude returns the thermal one of each soft coordinate of a molecule. Displacement and rotation each have one for all axes.
func (f *designer) amplitude(molecule int) []float64 {
	basis := f.Group.Places[molecule].Basis
	if known := f.amplitudes[basis]; known != nil {
		return known
	}
	b := &f.Bodies[molecule]
	rows, amplitude := mat.NewDense(b.Soft, f.Size(), nil), make([]float64, b.Soft)
	for a := range amplitude {
		rows.Set(a, f.Offsets[f.Group.Basis[basis]]+a, 1)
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
func (f *designer) steps(molecule int, d design) []float64 {
	if f.Plain {
		return append(slices.Repeat(d.amplitude[:1], 3), slices.Repeat(d.amplitude[1:], 3)...)
	}
	return f.amplitude(molecule)
}

// along returns a molecule's first coordinates, given along a design's axes.
func (f *designer) along(d design, molecule int, x []float64) []float64 {
	if f.Plain {
		f.Turn(x, d.axes, molecule, molecule, x)
	}
	return x
}

// fields returns the second differences of ∇u when one molecule moves by its thermal amplitude.
func (f *designer) fields(molecule int, d design) *mat.Dense {
	amplitude := f.steps(molecule, d)
	fields := mat.NewDense(fieldCount(len(amplitude)), f.Size(), nil)
	var probes []modes.Probe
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
				probes = append(probes, modes.Probe{Molecule: molecule, Step: f.along(d, molecule, step), Weight: weight * sign[0] * sign[1], Sum: fields.RawRowView(row)})
			}
		}
	}
	f.Differences(f.Mean, f.Beta, probes)
	return fields
}

// strongest returns the count molecules whose coupling to the given one is the most anharmonic. Zero chooses the count.
func (f *designer) strongest(molecule int, d design, count int) []int {
	rows := f.fields(molecule, d)
	var others []int
	strength := make([]float64, len(f.Offsets))
	for j, at := range f.Offsets {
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
func (f *designer) rawFeatures(molecule int, members []int, d design) *mat.Dense {
	raw, cluster := mat.NewDense(d.raw(), f.Size(), nil), append([]int{molecule}, members...)
	coordinate, field := 0, d.near()
	for m, j := range cluster {
		seen := d.soft[m]
		if m == 0 {
			seen = d.own
		}
		for a := range seen {
			copy(f.Of(raw.RawRowView(coordinate), j), f.along(d, j, linalg.Unit(seen, a)))
			coordinate++
		}
		for values := range slices.Chunk(f.fields(j, d).RawMatrix().Data, f.Size()) {
			copy(raw.RawRowView(field), values)
			for _, inside := range cluster {
				clear(f.Of(raw.RawRowView(field), inside))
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
	explained := linalg.Product(mix, covariance.Slice(0, total, first, first+length))
	rest := linalg.Product(explained.T(), explained)
	rest.Sub(covariance.Slice(first, first+length, first, first+length), rest)

	var eigen mat.EigenSym
	var axes mat.Dense
	grown := mat.NewDense(known+count, total, nil)
	grown.Copy(mix)
	if eigen.Factorize(linalg.AsSymmetric(rest), true) {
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
func (f *designer) carried(features *mat.Dense, op symmetry.Operation) *mat.Dense {
	height, _ := features.Dims()
	rows := mat.NewDense(height, f.Size(), nil)
	for i := range height {
		f.Carry(rows.RawRowView(i), 1, op, features.RawRowView(i))
	}
	if f.Plain {
		return rows
	}
	white, _ := orthonormalise(linalg.Diagonal(height, 1), f.covariance(rows))
	return linalg.Product(white, rows)
}

// featureOperator carries the feature rows of each orbit's first molecule to all the others, and makes
// them act on whitened modes. Within a cell its output is ordered by orbit, input and molecule.
func (f *designer) featureOperator(n *network, features []*mat.Dense) modes.Operator {
	rows := mat.NewDense(n.height, f.Size(), nil)
	for c, orbit := range f.Group.Orbits() {
		for m, b := range orbit {
			op := f.Group.Carrying(f.Group.Basis[orbit[0]], f.Group.Basis[b])
			own := f.carried(features[c], op)
			for i := range own.RawMatrix().Rows {
				rows.SetRow(n.orbits[c].firstRow+i*len(orbit)+m, own.RawRowView(i))
			}
		}
	}
	var w modes.Workspace
	o := f.NewOperator(n.height)
	for k, block := range f.Transform(rows) {
		w.Mul(o.Blocks[k].Matrix, linalg.MatrixOf(block), linalg.MatrixOf(f.Root[k]))
	}
	return o
}
