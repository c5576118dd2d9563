package forcefield

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/internal/kernels"
	"github.com/rigidflow/rigidflow/internal/kernels/md"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// waveSum is the reciprocal half of the Ewald sum. The generator describes its layout.
type waveSum struct {
	cell    geom.Cell
	split   split
	charges []md.Charge // padded with zero charges to whole blocks
	rows    []md.WaveRow
	weights []float32
	sizes   []int32
	strains []waveStrain // made when a virial is first asked for

	toFractional              []float32
	phases, table, amplitudes []float32
	zTable                    []float32 // the end of table
	energies                  []wide
}

func newWaveSum(cell geom.Cell, s split, charges []md.Charge) *waveSum {
	// Rows run along z, so the longest edge there gives the fewest and longest rows.
	slices.SortStableFunc(cell[:], func(a, b geom.Vec) int { return cmp.Compare(a.Norm(), b.Norm()) })
	for len(charges)%md.ChargeBlock != 0 {
		charges = append(charges, md.Charge{})
	}
	limit := waveLimits(cell, s.kMax())
	w := &waveSum{cell: cell, split: s, charges: charges, toFractional: narrow(cell.Reciprocal())}
	w.sizes = []int32{int32(limit[0]), int32(limit[1]), int32(limit[2])}
	for n := range halfSpace(cell, s.kMax()) {
		row := md.WaveRow{X: int32(n[0] * md.EntrySize), Y: int32((limit[0] + 1 + limit[1] + n[1]) * md.EntrySize), H: float32(n[0]), K: float32(n[1])}
		if last := len(w.rows) - 1; last < 0 || w.rows[last].X != row.X || w.rows[last].Y != row.Y {
			w.rows = append(w.rows, row)
		}
		length := &w.rows[len(w.rows)-1].Length
		*length = max(*length, int32(n[2]), int32(-n[2]))
	}
	// Rows of equal length follow each other, so that their loops are predicted.
	slices.SortStableFunc(w.rows, func(a, b md.WaveRow) int { return cmp.Compare(a.Length, b.Length) })

	amplitudes, spectrum := 0, s.spectrum()
	for _, row := range w.rows {
		weight := func(l int32) float64 { value, _, _ := w.wave(spectrum, row, l); return value }
		w.weights = append(w.weights, float32(weight(0)))
		for l := int32(1); l <= row.Length; l++ {
			up, down := weight(l), weight(-l)
			w.weights = append(w.weights, float32(up+down), float32(up-down))
		}
		amplitudes += 2 + 4*int(row.Length)
	}
	planar := (limit[0] + 2*limit[1] + 2) * md.EntrySize
	w.table = kernels.Floats(planar + 2*limit[2]*md.EntrySize)
	w.zTable = w.table[planar:]
	w.phases = kernels.Floats(len(charges) / md.ChargeBlock * 3 * md.EntrySize)
	w.amplitudes = kernels.Floats(amplitudes * kernels.Lanes)
	w.energies = kernels.Make[wide](len(w.rows))
	return w
}

// wave returns the weight of |S(k)|² for one wave of a row, the weight's derivative in |k|, and k.
// Waves that the rows hold only by their symmetry in l weigh nothing.
func (w *waveSum) wave(spectrum func(float64) (float64, float64), row md.WaveRow, l int32) (weight, slope float64, k geom.Vec) {
	n := geom.Vec{float64(row.H), float64(row.K), float64(l)}
	k = w.cell.Reciprocal().T().Scale(2 * math.Pi).Apply(n)
	if !positive(n) || k.Norm() > w.split.kMax() {
		return 0, 0, k
	}
	weight, slope = waveWeight(spectrum, k, w.cell.Volume())
	return weight, slope, k
}

// waveWeight returns the weight of |S(k)|² in a sum over one of each pair ±k, and its derivative in |k|.
func waveWeight(spectrum func(float64) (float64, float64), k geom.Vec, volume float64) (weight, slope float64) {
	value, change := spectrum(k.Norm())
	factor := 4 * math.Pi * coulombConstant / (volume * k.Dot(k))
	return factor * value, factor * (change - 2*value/k.Norm())
}

// strainResponse returns −∂weight/∂ε of a wave.
func strainResponse(weight, slope float64, k geom.Vec) geom.Mat {
	return geom.Identity().Scale(weight).Add(k.Outer(k).Scale(slope / k.Norm()))
}

// add adds scale times the forces to the sites, and the energies and virials to those that are not nil.
func (w *waveSum) add(sites []float32, scale float64, energies *[kernels.Lanes]float64, virials *[kernels.Lanes]geom.Mat) {
	blocks, rows := len(w.charges)/md.ChargeBlock, md.Words(w.rows)
	tabulate := func(block int) (charges []int32) {
		charges = md.Words(w.charges[block*md.ChargeBlock:])
		md.Tabulate(w.phases[block*3*md.EntrySize:], charges, w.sizes, w.table)
		return charges
	}
	md.Phases(sites, md.Words(w.charges), w.toFractional, w.phases, blocks)
	clear(w.amplitudes)
	for block := range blocks {
		tabulate(block)
		md.AddAmplitudes(w.table, w.zTable, rows, w.amplitudes, len(w.rows))
	}
	if virials != nil {
		w.addVirials(virials)
	}
	md.Weigh(w.amplitudes, rows, w.weights, kernels.Flat(w.energies), len(w.rows))
	if energies != nil {
		for i := range w.energies {
			addWide(energies, &w.energies[i])
		}
	}
	var toForce [9]float32
	for i := range toForce {
		toForce[i] = float32(-4*math.Pi*scale) * w.toFractional[i%3*3+i/3]
	}
	for block := range blocks {
		charges := tabulate(block)
		md.AddWaveForces(w.table, w.zTable, rows, w.amplitudes, len(w.rows), sites, charges, toForce[:])
	}
}
