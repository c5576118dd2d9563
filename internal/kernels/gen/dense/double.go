package dense

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// doubleTile writes the 4×12 tile Σ a[k] ⊗ b[k]. The vector language has no float64, so this is written for AVX2, and AVX-512 shares it.
func doubleTile(c *build.Context) {
	c.Function("doubleTile")
	c.SignatureExpr("func(tile, a, b *float64, depth int)")
	pointer := func(name string) operand.Mem { return operand.Mem{Base: c.Load(c.Param(name), c.GP64())} }
	tile, a, b, depth := pointer("tile"), pointer("a"), pointer("b"), c.Load(c.Param("depth"), c.GP64())
	var sums [12]reg.VecVirtual
	for i := range sums {
		sums[i] = c.YMM()
		c.VXORPD(sums[i], sums[i], sums[i])
	}
	c.Label("next")
	columns, factor := [3]reg.VecVirtual{c.YMM(), c.YMM(), c.YMM()}, c.YMM()
	for j, column := range columns {
		c.VMOVUPD(b.Offset(32*j), column)
	}
	for i := range 4 {
		c.VBROADCASTSD(a.Offset(8*i), factor)
		for j, column := range columns {
			c.VFMADD231PD(factor, column, sums[3*i+j])
		}
	}
	c.ADDQ(operand.U8(4*8), a.Base)
	c.ADDQ(operand.U8(12*8), b.Base)
	c.DECQ(depth)
	c.JNZ(operand.LabelRef("next"))
	for i, sum := range sums {
		c.VMOVUPD(sum, tile.Offset(32*i))
	}
	c.VZEROUPPER()
	c.RET()
}
