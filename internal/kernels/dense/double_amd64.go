//go:build !purego

package dense

import "github.com/rigidflow/rigidflow/internal/kernels"

//go:noescape
func doubleTile(tile, a, b *float64, depth int)

func multiplyTile(tile *[tileRows][tileCols]float64, a, b []float64) {
	if kernels.Active() == kernels.Go {
		multiplyTileGo(tile, a, b)
	} else {
		doubleTile(&tile[0][0], &a[0], &b[0], len(a)/tileRows)
	}
}
