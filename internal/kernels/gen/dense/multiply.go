// Package dense defines the kernels of neural networks.
package dense

import (
	"fmt"

	"github.com/rigidflow/rigidflow/internal/kernels/gen/vector"
)

// Define adds the kernels to p.
func Define(p *vector.Package) {
	for i, height := range []int{8, 6, 8, 6} {
		p.Define(fmt.Sprint("panel", i+1), fmt.Sprintf(
			"sets c to a b, or adds that to c if add is 1, for b and c that are %d columns wide.\n"+
				"Their rows are taken in tall tiles of %d, then in tiles of four, two and one.", (i+1)*vector.Lanes, height),
			func(k *vector.Kernel) { panel(k, height, i+1) })
	}
	defineColumns(p)
	defineElements(p)
	p.Assemble(transposeStrip)
	p.Assemble(doubleTile)
}

func panel(k *vector.Kernel, tall, width int) {
	c, a := k.Vectors("c"), k.Scalars("a")
	k.Vectors("b")
	for _, name := range []string{"cStride", "aRowStride", "aColStride", "bStride", "depth", "add"} {
		k.Int(name) // fixes the order of the parameters
	}
	for _, size := range []struct {
		count  string
		height int
	}{{"tall", tall}, {"fours", 4}, {"twos", 2}, {"ones", 1}} {
		k.Loop(k.Int(size.count), func() { tile(k, c, a, size.height, width) })
	}
}

// tile keeps height by width vectors of c in registers over the whole inner dimension, and moves c and a down.
func tile(k *vector.Kernel, c, a vector.Ptr, height, width int) {
	sums := make([][]vector.Vec, height)
	for i := range sums {
		for range width {
			sums[i] = append(sums[i], k.Var(k.Const(0)))
		}
	}
	rows, cursors := rowsOf(k, a, height)
	b, aStep, bStep := k.Vectors("b"), k.Int("aColStride"), k.Int("bStride")
	k.Loop(k.Int("depth"), func() {
		var factors []vector.Vec
		for j := range width {
			factors = append(factors, k.Load(b.Vector(j)))
		}
		for i, row := range rows {
			x := k.Load(row)
			for j, sum := range sums[i] {
				sum.Set(x.MulAdd(factors[j], sum))
			}
		}
		for _, cursor := range cursors {
			k.AdvanceBy(cursor, aStep)
		}
		k.AdvanceBy(b, bStep)
	})
	k.AdvanceBy(a, k.Times(k.Int("aRowStride"), height))

	cStep := k.Int("cStride")
	k.Loop(k.Int("add"), func() {
		old := k.Cursor(c)
		for _, row := range sums {
			for j, sum := range row {
				sum.Set(sum.Add(k.Load(old.Vector(j))))
			}
			k.AdvanceBy(old, cStep)
		}
	})
	for _, row := range sums {
		for j, sum := range row {
			k.Store(c.Vector(j), sum)
		}
		k.AdvanceBy(c, cStep)
	}
}

// rowsOf addresses the rows of a tile of a with at most two moving pointers and three offsets.
func rowsOf(k *vector.Kernel, a vector.Ptr, height int) (rows, cursors []vector.Ptr) {
	group := height
	cursors = []vector.Ptr{k.Cursor(a)}
	if height > 4 {
		group = height / 2
		cursors = append(cursors, k.Cursor(a.Plus(k.Times(k.Int("aRowStride"), group))))
	}
	rows = append(rows, cursors...)
	for i := 1; i < group; i++ {
		offset := k.Times(k.Int("aRowStride"), i)
		for _, cursor := range cursors {
			rows = append(rows, cursor.Plus(offset))
		}
	}
	ordered := make([]vector.Ptr, height)
	for i, row := range rows {
		ordered[i%len(cursors)*group+i/len(cursors)] = row
	}
	return ordered, cursors
}
