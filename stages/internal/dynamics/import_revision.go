package dynamics

import (
	"math"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/codecs/trajectory"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Revision names what a stored import got wrong, as far as the start of each file shows it.
func (s *importer) Revision() string {
	const mostFrames, mostAtoms = 2048, 4_000_000
	for _, file := range s.Trajectory {
		var gauge librationGauge
		for frame, err := range trajectory.ReadSome(file.Path, s.keeps) {
			if err != nil || len(gauge.moves) == mostFrames || len(gauge.moves)*len(frame.Atoms) > mostAtoms {
				break
			}
			if frame.Cell == (geom.Cell{}) {
				return "frames without a cell may be in the axes of PDB"
			}
			if len(frame.Warnings) > 0 && structure.Extension(file.Path) != "dcd" { // a DCD that was accepted was read in full
				return "the readers' warnings are passed on"
			}
			gauge.add(frame)
		}
		if countStrands(gauge.spreads()) > 1 {
			return "interleaved frames are told apart"
		}
	}
	return ""
}

// librationGauge stands in for the energy where there is no model yet. It watches bonds between consecutive atoms
// swing. The atoms' own displacements would not do: a few slow waves rule them, whose beat looks like interleaving.
type librationGauge struct {
	atoms []int // each bonded to the next
	start []geom.Vec
	moves [][]geom.Vec // of each frame's bonds, from the first frame's
}

func (g *librationGauge) add(frame structure.Frame) {
	const mostBonds, longestBond = 512, 0.2 // nm
	reciprocal := frame.Cell.Reciprocal()
	bond := func(i int) geom.Vec {
		f := reciprocal.Apply(frame.Atoms[i+1].Position.Sub(frame.Atoms[i].Position))
		return frame.Cell.Cartesian(f.Sub(geom.Vec{math.Round(f[0]), math.Round(f[1]), math.Round(f[2])}))
	}
	for i := 0; g.moves == nil && i+1 < len(frame.Atoms) && len(g.atoms) < mostBonds; i++ {
		if b := bond(i); b.Norm() < longestBond {
			g.atoms, g.start = append(g.atoms, i), append(g.start, b)
		}
	}
	moves := make([]geom.Vec, len(g.atoms))
	for k, i := range g.atoms {
		if i+1 < len(frame.Atoms) {
			moves[k] = bond(i).Sub(g.start[k])
		}
	}
	g.moves = append(g.moves, moves)
}

// spreads returns each frame's squared distance from the mean.
func (g *librationGauge) spreads() []float64 {
	squares := make([]float64, len(g.moves))
	for k := range g.atoms {
		var mean geom.Vec
		for _, frame := range g.moves {
			mean = mean.Add(frame[k].Scale(1 / float64(len(g.moves))))
		}
		for t, frame := range g.moves {
			d := frame[k].Sub(mean)
			squares[t] += d.Dot(d)
		}
	}
	return squares
}
