package spacegroup

import (
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// fittingCell returns a cell that has the operations' symmetry and no more.
func fittingCell(ops Operations) geom.Cell {
	var metric geom.Mat
	for _, op := range ops {
		edges := op.Matrix.T().Mul(geom.Mat(geom.CellOf(geom.Vec{0.7, 0.9, 1.2}, geom.Vec{80, 103, 96})))
		metric = metric.Add(edges.Mul(edges.T()).Scale(1 / float64(len(ops))))
	}
	var lengths, angles geom.Vec
	for a := range 3 {
		i, j := (a+1)%3, (a+2)%3
		lengths[a], angles[a] = math.Sqrt(metric[a][a]), math.Acos(metric[i][j]/math.Sqrt(metric[i][i]*metric[j][j]))*180/math.Pi
	}
	return geom.CellOf(lengths, angles)
}

func TestGroupsAreIdentifiedAboutAnyOriginAndInAnyCell(t *testing.T) {
	random, stride := rand.New(rand.NewPCG(1, 2)), 59
	if os.Getenv("RIGIDFLOW_TEST_LONG") != "" {
		stride = 7
	}
	for k := 0; k < len(settings()); k += stride {
		s := settings()[k]
		standard, _ := Hall(s.hall)
		cell := fittingCell(standard)
		if id, found := Identify(standard, cell); !found || id.Number != s.number || !id.Tabulated || !(id.Shift.Norm() < 1e-9) {
			t.Errorf("%s is taken for %s, shifted by %v", s.name, id.Name, id.Shift)
		}
		// A skewed primitive cell, with the origin anywhere.
		edges := geom.Mat{{1, 0, 0}, {1, 1, 0}, {0, -1, 1}}.Mul(standard.primitive())
		edges = edges.Scale(math.Copysign(1, edges.Det()))
		ops, _ := standard.in(edges.T())
		origin := geom.Vec{random.Float64(), random.Float64(), random.Float64()}
		for i, op := range ops {
			ops[i].Shift = op.Apply(origin).Sub(origin)
		}
		id, found := Identify(ops, geom.Cell(edges.Mul(geom.Mat(cell))))
		if !found || id.Number != s.number {
			t.Errorf("%s in a primitive cell is taken for %q", s.name, id.Name)
			continue
		}
		for _, op := range ops {
			op.Shift = op.Shift.Add(id.Shift).Sub(op.Matrix.Apply(id.Shift))
			if !id.Operations.contains(op) {
				t.Errorf("%s in a primitive cell: %s lacks %s", s.name, id.Hall, op)
			}
		}
		for _, op := range id.Operations {
			if again, ok := ParseOperation(op.String()); !ok || !(Operations{op}).contains(again) {
				t.Errorf("%s does not read back", op)
			}
		}
	}
}
