package forcefield

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/rigidflow/rigidflow/internal/kernels/mesh"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// These make the mesh as exact as the sum that it stands for, to about 1e-10.
const (
	splineOrder = 12
	meshMargin  = 1.25 // the grid's highest wave number over the sum's
)

// spline returns the cardinal B-spline at w, w+1, … for 0 ≤ w < 1, and its slopes there.
func spline(w float64) (values, slopes [splineOrder]float64) {
	values[0] = 1
	for n := 2; n <= splineOrder; n++ {
		for j := n - 1; j >= 0; j-- {
			x, below := w+float64(j), 0.0
			if j > 0 {
				below = values[j-1]
			}
			slopes[j], values[j] = values[j]-below, (x*values[j]+(float64(n)-x)*below)/float64(n-1)
		}
	}
	return values, slopes
}

// oracleMesh is a periodic grid of complex numbers, with the last axis running fastest.
type oracleMesh struct {
	size       [3]int
	reciprocal geom.Mat
	values     []complex128
}

// footprint is where a charge lies on the grid: along each axis, the offsets of its points, and its spline there.
type footprint struct {
	offsets        [3][splineOrder]int
	values, slopes [3][splineOrder]float64
}

func (m *oracleMesh) strides() [3]int { return [3]int{m.size[1] * m.size[2], m.size[2], 1} }

func (m *oracleMesh) footprint(r geom.Vec) (p footprint) {
	for axis, f := range m.reciprocal.Apply(r) {
		n := m.size[axis]
		u := (f - math.Floor(f)) * float64(n)
		p.values[axis], p.slopes[axis] = spline(u - math.Floor(u))
		for j := range splineOrder {
			p.offsets[axis][j] = ((int(u)-j)%n + n) % n * m.strides()[axis]
		}
	}
	return p
}

// transform is the discrete Fourier transform, or its unnormalised inverse.
func (m *oracleMesh) transform(inverse bool) {
	for axis, stride := range m.strides() {
		n := m.size[axis]
		fft, line := fourier.NewCmplxFFT(n), make([]complex128, n)
		for k := range len(m.values) / n {
			start := k/stride*stride*n + k%stride
			for j := range line {
				line[j] = m.values[start+j*stride]
			}
			if inverse {
				fft.Sequence(line, line)
			} else {
				fft.Coefficients(line, line)
			}
			for j, x := range line {
				m.values[start+j*stride] = x
			}
		}
	}
}

// solve turns the charges on the grid into their potential, and returns their energy.
func (m *oracleMesh) solve(alpha, volume float64) (total float64) {
	atPoints, _ := spline(0)
	var numbers, gains [3][]float64 // of each wave along an axis: its signed index, and what the spline multiplies its square by
	for axis, n := range m.size {
		for k := range n {
			var sum complex128
			for j, x := range atPoints {
				sum += cmplx.Rect(x, 2*math.Pi*float64(k*j)/float64(n))
			}
			numbers[axis], gains[axis] = append(numbers[axis], float64((k+n/2)%n-n/2)), append(gains[axis], real(sum*cmplx.Conj(sum)))
		}
	}
	m.transform(false)
	toWave, strides := m.reciprocal.T().Scale(2*math.Pi), m.strides()
	m.values[0] = 0
	for i := 1; i < len(m.values); i++ {
		x, y, z := i/strides[0], i/strides[1]%m.size[1], i%m.size[2]
		k, s := toWave.Apply(geom.Vec{numbers[0][x], numbers[1][y], numbers[2][z]}), m.values[i]
		weight := 2 * math.Pi * coulombConstant / volume * math.Exp(-k.Dot(k)/(4*alpha*alpha)) / k.Dot(k) / (gains[0][x] * gains[1][y] * gains[2][z])
		total += weight * real(s*cmplx.Conj(s))
		m.values[i] = s * complex(2*weight, 0)
	}
	m.transform(true)
	return total
}

// wavesOnMesh is [oracle.waves] in N log N, by smooth particle-mesh Ewald (Essmann et al., J. Chem. Phys. 103, 8577, 1995).
func (o *oracle) wavesOnMesh(alpha float64) float64 {
	m := oracleMesh{reciprocal: o.cell.Reciprocal()}
	for axis, limit := range waveLimits(o.cell, meshMargin*2*alpha*oracleReach) {
		m.size[axis] = mesh.Length(2*limit + 2)
	}
	m.values = make([]complex128, m.size[0]*m.size[1]*m.size[2])
	charges := func(visit func(molecule, site int, q float64, p *footprint)) {
		for i, centre := range o.centres {
			for a, site := range o.Shape(i).Sites {
				if site.Charge != 0 {
					p := m.footprint(centre.Add(o.arms[i][a]))
					visit(i, a, site.Charge, &p)
				}
			}
		}
	}
	charges(func(_, _ int, q float64, p *footprint) {
		for x, atX := range p.offsets[0] {
			for y, atY := range p.offsets[1] {
				for z, atZ := range p.offsets[2] {
					m.values[atX+atY+atZ] += complex(q*p.values[0][x]*p.values[1][y]*p.values[2][z], 0)
				}
			}
		}
	})
	total := m.solve(alpha, o.cell.Volume())
	charges(func(molecule, site int, q float64, p *footprint) {
		var slope geom.Vec // per step of the grid
		for x, atX := range p.offsets[0] {
			for y, atY := range p.offsets[1] {
				var along, slopeAlong float64
				for z, atZ := range p.offsets[2] {
					potential := real(m.values[atX+atY+atZ])
					along, slopeAlong = along+potential*p.values[2][z], slopeAlong+potential*p.slopes[2][z]
				}
				slope = slope.Add(geom.Vec{p.slopes[0][x] * p.values[1][y] * along, p.values[0][x] * p.slopes[1][y] * along, p.values[0][x] * p.values[1][y] * slopeAlong})
			}
		}
		for axis, n := range m.size {
			slope[axis] *= -q * float64(n)
		}
		o.push(molecule, site, m.reciprocal.T().Apply(slope))
	})
	return total
}
