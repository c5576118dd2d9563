package mesh

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/internal/kernels/gen/vector"
)

const (
	butterflySize = 9 // its offset, and up to four twiddle factors
	wavePairSize  = 7
)

// number is a complex number in each lane; in memory it is two vectors.
type number struct{ re, im vector.Vec }

func loadNumber(k *vector.Kernel, p vector.Ptr) number { return number{k.Load(p), k.Load(p.Vector(1))} }

func (a number) store(k *vector.Kernel, p vector.Ptr) {
	k.Store(p, a.re)
	k.Store(p.Vector(1), a.im)
}

func (a number) add(b number) number { return number{a.re.Add(b.re), a.im.Add(b.im)} }
func (a number) sub(b number) number { return number{a.re.Sub(b.re), a.im.Sub(b.im)} }

// swapped exchanges the parts. That turns a product or a transform into its conjugate.
func (a number) swapped() number { return number{a.im, a.re} }

// times multiplies by the number at p, which all lanes share.
func (a number) times(k *vector.Kernel, p vector.Ptr) number {
	re, im := k.Load(p), k.Load(p.At(1))
	return number{a.im.NegMulAdd(im, a.re.Mul(re)), a.re.MulAdd(im, a.im.Mul(re))}
}

// crossed returns a − ib and a + ib.
func (a number) crossed(b number) (minus, plus number) {
	return number{a.re.Add(b.im), a.im.Sub(b.re)}, number{a.re.Sub(b.im), a.im.Add(b.re)}
}

func defineTransform(p *vector.Package) {
	for radix := 2; radix <= 5; radix++ {
		p.Define(fmt.Sprint("forward", radix), fmt.Sprintf("does butterflies of %d points, stride apart, in place on each of some lines.", radix),
			func(k *vector.Kernel) { butterflies(k, radix, false) })
		p.Define(fmt.Sprint("backward", radix), fmt.Sprintf("undoes forward%d, but for a factor of %[1]d.", radix),
			func(k *vector.Kernel) { butterflies(k, radix, true) })
	}
	p.Define("Weigh", "turns count pairs of the charge's waves into half the potential's, and writes their energy.", weigh)
}

// fourier returns the discrete Fourier transform of four numbers or of a prime count.
func fourier(k *vector.Kernel, x []number) []number {
	n := len(x)
	out := make([]number, n)
	switch n {
	case 2:
		return []number{x[0].add(x[1]), x[0].sub(x[1])}
	case 4:
		even, odd := fourier(k, []number{x[0], x[2]}), fourier(k, []number{x[1], x[3]})
		out[0], out[2] = even[0].add(odd[0]), even[0].sub(odd[0])
		out[1], out[3] = even[1].crossed(odd[1])
		return out
	}
	var sums, differences []number
	out[0] = x[0]
	for j := 1; j <= n/2; j++ {
		sums, differences = append(sums, x[j].add(x[n-j])), append(differences, x[j].sub(x[n-j]))
		out[0] = out[0].add(sums[j-1])
	}
	for f := 1; f <= n/2; f++ {
		even, odd := x[0], number{}
		for j, d := range differences {
			sin, cos := math.Sincos(2 * math.Pi * float64(f*(j+1)) / float64(n))
			even = number{sums[j].re.MulAdd(k.Const(cos), even.re), sums[j].im.MulAdd(k.Const(cos), even.im)}
			if j == 0 {
				odd = number{d.re.Scale(sin), d.im.Scale(sin)}
			} else {
				odd = number{d.re.MulAdd(k.Const(sin), odd.re), d.im.MulAdd(k.Const(sin), odd.im)}
			}
		}
		out[f], out[n-f] = even.crossed(odd)
	}
	return out
}

// butterflies is one pass of a decimation in frequency, or of its inverse, a decimation in time.
func butterflies(k *vector.Kernel, radix int, backward bool) {
	if radix < 5 {
		k.SinglePass()
	}
	grid, table := k.Vectors("grid"), k.Ints("table")
	var strides []vector.Int
	for i := 1; i < radix; i++ {
		strides = append(strides, k.Times(k.Int("stride"), i))
	}
	twiddle := func(x []number) {
		for i := 1; i < radix; i++ {
			x[i] = x[i].times(k, table.At(2*i-1))
		}
	}
	swap := func(x []number) []number {
		for i := range x {
			x[i] = x[i].swapped()
		}
		return x
	}
	k.Loop(k.Int("butterflies"), func() {
		first, lines := k.Cursor(grid.Plus(k.LoadInt(table))), k.Ints("lines")
		k.Loop(k.Int("count"), func() {
			at := []vector.Ptr{k.Cursor(first.Plus(k.LoadInt(lines)))}
			for _, stride := range strides {
				at = append(at, at[0].Plus(stride))
			}
			var x []number
			for _, p := range at {
				x = append(x, loadNumber(k, p))
			}
			if backward {
				twiddle(swap(x))
				x = swap(fourier(k, x))
			} else {
				x = fourier(k, x)
				twiddle(x)
			}
			for i, p := range at {
				x[i].store(k, p)
			}
			k.Advance(lines, 1)
		})
		k.Advance(table, butterflySize)
	})
}

// weigh works on a real grid that was transformed as a complex one of half the length in z. With Z at one
// place and Y the conjugate at the opposite one, (Z + Y) ± turn·(Z − Y) are twice the real grid's two waves.
func weigh(k *vector.Kernel) {
	k.SinglePass()
	grid, pairs, energy := k.Vectors("grid"), k.Ints("pairs"), k.Var(k.Const(0))
	k.Loop(k.Int("count"), func() {
		here, opposite := grid.Plus(k.LoadInt(pairs)), grid.Plus(k.LoadInt(pairs.At(1)))
		z, y := loadNumber(k, here), loadNumber(k, opposite)
		even := number{z.re.Add(y.re), z.im.Sub(y.im)}
		odd := number{z.re.Sub(y.re), z.im.Add(y.im)}.times(k, pairs.At(2))
		waves := [2]number{even.add(odd), even.sub(odd)}
		var parts [2]vector.Vec
		for i, wave := range waves {
			weight := k.Load(pairs.At(4 + i))
			waves[i] = number{wave.re.Mul(weight), wave.im.Mul(weight)}
			parts[i] = wave.re.MulAdd(waves[i].re, wave.im.Mul(waves[i].im))
		}
		energy.Set(parts[0].Add(parts[1]).MulAdd(k.Load(pairs.At(6)), energy))
		even, odd = waves[0].add(waves[1]), waves[0].sub(waves[1]).swapped().times(k, pairs.At(2)).swapped()
		even.add(odd).store(k, here)
		number{even.re.Sub(odd.re), odd.im.Sub(even.im)}.store(k, opposite)
		k.Advance(pairs, wavePairSize)
	})
	k.Store(k.Vectors("energy"), energy)
}
