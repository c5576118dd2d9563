//go:build !amd64 || purego

package dense

func multiplyTile(tile *[tileRows][tileCols]float64, a, b []float64) { multiplyTileGo(tile, a, b) }
