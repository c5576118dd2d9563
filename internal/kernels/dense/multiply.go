package dense

import "github.com/rigidflow/rigidflow/internal/kernels"

const (
	lanes = kernels.Lanes
	// A panel of b, at most maxDepth by maxPanel, stays in the first-level cache while all rows of a pass by.
	maxDepth = 144
	maxPanel = 4 * lanes
	// With fewer rows of a than this, gathering a scattered panel costs more than it saves.
	packRows = 48
	// edgeRows is how many rows of c at a time pass through the buffer for a last, partial vector.
	edgeRows = 128
)

// Multiplier multiplies matrices of any shape and transposition. It is fastest when the rows of b
// and c are contiguous and a multiple of 16 long; the strides of a cost nothing. The order of each
// sum depends only on the inner dimension. The zero value is ready, for use by one goroutine.
type Multiplier struct{ panel, edge []float32 }

// Mul sets c to the product a b. c must not overlap a or b.
func (m *Multiplier) Mul(c, a, b Matrix) { m.product(&c, &a, &b, false) }

// MulAdd adds the product a b to c, which must not overlap a or b.
func (m *Multiplier) MulAdd(c, a, b Matrix) { m.product(&c, &a, &b, true) }

func (m *Multiplier) product(c, a, b *Matrix, add bool) {
	if c.Rows != a.Rows || c.Cols != b.Cols || a.Cols != b.Rows {
		panic("dense: the shapes of a matrix product do not fit")
	}
	if c.Rows == 0 || c.Cols == 0 || a.Cols == 0 {
		for i := 0; i < c.Rows*c.Cols && !add; i++ {
			c.Set(i/c.Cols, i%c.Cols, 0)
		}
		return
	}
	a.check()
	b.check()
	c.check()
	if c.RowStride == 1 && (c.ColStride != 1 || c.Cols == 1) { // compute cᵀ = bᵀ aᵀ instead
		a, b = b, a
		a.transpose()
		b.transpose()
		c.transpose()
	}
	if m.panel == nil {
		m.panel, m.edge = kernels.Floats(maxDepth*maxPanel), kernels.Floats(edgeRows*lanes)
	}
	job := panelJob{rows: c.Rows, cStride: c.RowStride, aRowStride: a.RowStride, aColStride: a.ColStride}
	for k := 0; k < a.Cols; k += job.depth {
		job.a, job.depth, job.add = a.Data[k*a.ColStride:], a.Cols-k, add || k > 0
		if job.depth > maxDepth {
			job.depth = maxDepth - lanes // so that a few odd rows join the last block
		}
		for j := 0; j < c.Cols; j += job.cols {
			job.cols = panelWidth(c.Cols - j)
			job.c, job.b, job.bStride = c.Data[j:], b.Data[k*b.RowStride+j*b.ColStride:], b.RowStride
			m.pack(&job, b.ColStride)
			switch {
			case kernels.Active() == kernels.Go:
				job.runGo()
			case job.cols < lanes:
				m.runEdge(job)
			default:
				job.run()
			}
		}
	}
}

// panelWidth returns how many of the columns that are left to take next: as many as the registers hold.
func panelWidth(left int) int {
	switch {
	case kernels.UseAVX2 && left >= lanes:
		return min(left&^(lanes-1), maxPanel/2)
	case (kernels.UseAVX512 || kernels.UseNEON) && left >= lanes:
		return min(left&^(lanes-1), maxPanel)
	}
	return min(left, maxPanel)
}

// panelJob is one call of the inner kernel: c (+)= a b for a few columns of b and c, both with contiguous rows.
type panelJob struct {
	c, a, b                                  []float32
	rows, cols, depth                        int
	cStride, aRowStride, aColStride, bStride int
	add                                      bool
}

// pack moves the job's panel to whole, contiguous vectors if it is transposed, partial, or scattered and much used.
func (m *Multiplier) pack(job *panelJob, colStride int) {
	stride := (job.cols + lanes - 1) &^ (lanes - 1)
	switch {
	case colStride != 1:
		transpose(m.panel, stride, job.b, colStride, job.cols, job.depth)
	case kernels.Active() == kernels.Go:
		return
	case job.cols < lanes:
		for k := range job.depth {
			copy(m.panel[k*lanes:], job.b[k*job.bStride:][:job.cols])
		}
	case job.rows >= packRows && job.bStride > job.cols:
		copyRows(m.panel, job.b, job.bStride, job.depth, job.cols/lanes)
	default:
		return
	}
	job.b, job.bStride = m.panel, stride
}

func (job *panelJob) run() {
	kernel, tall, rest := panel1, job.rows/8, job.rows%8
	switch job.cols / lanes {
	case 2:
		kernel, tall, rest = panel2, job.rows/6, job.rows%6
	case 3:
		kernel = panel3
	case 4:
		kernel, tall, rest = panel4, job.rows/6, job.rows%6
	}
	add := 0
	if job.add {
		add = 1
	}
	kernel(job.c, job.a, job.b, job.cStride, job.aRowStride, job.aColStride, job.bStride, job.depth, add, tall, rest/4, rest/2%2, rest%2)
}

// runEdge does fewer columns than a vector, through a buffer, so that nothing beyond them is written.
func (m *Multiplier) runEdge(job panelJob) {
	part := job
	part.c, part.cStride, part.cols, part.add = m.edge, lanes, lanes, false
	for top := 0; top < job.rows; top += edgeRows {
		part.a, part.rows = job.a[top*job.aRowStride:], min(edgeRows, job.rows-top)
		part.run()
		for i := range part.rows {
			row := job.c[(top+i)*job.cStride:][:job.cols]
			for j, x := range m.edge[i*lanes:][:len(row)] {
				if job.add {
					x += row[j]
				}
				row[j] = x
			}
		}
	}
}

// runGo stands in for the panels' generated twins, whose tiles suit vector registers only.
func (job *panelJob) runGo() {
	for i := range job.rows {
		c := job.c[i*job.cStride:][:job.cols]
		if !job.add {
			clear(c)
		}
		a, k := job.a[i*job.aRowStride:], 0
		for ; k+4 <= job.depth; k += 4 {
			a0, a1, a2, a3 := a[k*job.aColStride], a[(k+1)*job.aColStride], a[(k+2)*job.aColStride], a[(k+3)*job.aColStride]
			b0, b1 := job.b[k*job.bStride:][:len(c)], job.b[(k+1)*job.bStride:][:len(c)]
			b2, b3 := job.b[(k+2)*job.bStride:][:len(c)], job.b[(k+3)*job.bStride:][:len(c)]
			for j := range c {
				c[j] += (a0*b0[j] + a1*b1[j]) + (a2*b2[j] + a3*b3[j])
			}
		}
		for ; k < job.depth; k++ {
			for j, x := range job.b[k*job.bStride:][:len(c)] {
				c[j] += a[k*job.aColStride] * x
			}
		}
	}
}

// transposeGo writes the transpose of src, which is rows by cols, to dst.
func transposeGo(dst []float32, dstStride int, src []float32, srcStride, rows, cols int) {
	for i := range rows {
		for j, x := range src[i*srcStride:][:cols] {
			dst[j*dstStride+i] = x
		}
	}
}
