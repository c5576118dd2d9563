package dense

import "gonum.org/v1/gonum/blas/blas64"

const tileRows, tileCols, tileDepth = 4, 12, 192

// AddGram adds factor · AᵀA, in float64, to the first rows of an upper triangle. Elements just below the diagonal may change too.
// With AVX2 it is about eight times as fast as gonum, and a fit of thousands of weights spends most of its time here.
func AddGram(c blas64.General, factor float64, a blas64.General) {
	var left, right []float64
	var tile [tileRows][tileCols]float64
	for top := 0; top < a.Rows; top += tileDepth {
		depth := min(tileDepth, a.Rows-top)
		left, right = packDoubles(left, a, top, depth, c.Rows, tileRows), packDoubles(right, a, top, depth, c.Cols, tileCols)
		const band = 60 * tileRows // whose part of left stays in the second cache
		for first := 0; first < c.Rows; first += band {
			for j := first / tileCols * tileCols; j < c.Cols; j += tileCols {
				for i := first; i < min(c.Rows, first+band, j+tileCols); i += tileRows {
					multiplyTile(&tile, left[i*depth:][:tileRows*depth], right[j*depth:][:tileCols*depth])
					for r := range min(tileRows, c.Rows-i) {
						row := c.Data[(i+r)*c.Stride+j:][:min(tileCols, c.Cols-j)]
						for k := range row {
							row[k] += factor * tile[r][k]
						}
					}
				}
			}
		}
	}
}

// packDoubles lays so many columns of some rows out strip by strip, and fills the last strip with zeros.
func packDoubles(packed []float64, a blas64.General, top, depth, cols, strip int) []float64 {
	size := (cols + strip - 1) / strip * strip * depth
	if cap(packed) < size {
		packed = make([]float64, size)
	}
	for j := 0; j < cols; j += strip {
		for k := range depth {
			to := packed[j*depth+k*strip:][:strip]
			clear(to[copy(to, a.Data[(top+k)*a.Stride+j:][:min(strip, cols-j)]):])
		}
	}
	return packed[:size]
}

func multiplyTileGo(tile *[tileRows][tileCols]float64, a, b []float64) {
	for j := 0; j < tileCols; j += 2 {
		var s0, s1, s2, s3, t0, t1, t2, t3 float64
		for k := range len(a) / tileRows {
			x, y := (*[tileRows]float64)(a[k*tileRows:]), (*[2]float64)(b[k*tileCols+j:])
			s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[0], s2+x[2]*y[0], s3+x[3]*y[0]
			t0, t1, t2, t3 = t0+x[0]*y[1], t1+x[1]*y[1], t2+x[2]*y[1], t3+x[3]*y[1]
		}
		tile[0][j], tile[1][j], tile[2][j], tile[3][j] = s0, s1, s2, s3
		tile[0][j+1], tile[1][j+1], tile[2][j+1], tile[3][j+1] = t0, t1, t2, t3
	}
}
