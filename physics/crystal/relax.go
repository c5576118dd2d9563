package crystal

import (
	"context"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
)

// Relax is [physics.System.Relaxed] at the cost of the asymmetric unit. It keeps the space group, and every primitive cell ends up exactly alike.
func Relax(system physics.System) (physics.System, error) {
	return Minimum(context.Background(), system, nil)
}

// RelaxAt is the same for [physics.System.RelaxedAt], which frees the cell.
func RelaxAt(system physics.System, pressure float64) (physics.System, error) {
	return Minimum(context.Background(), system, &pressure)
}

// Minimum is [RelaxAt], or [Relax] if the pressure is nil. It gives up once ctx is cancelled.
func Minimum(ctx context.Context, system physics.System, pressure *float64) (physics.System, error) {
	group := symmetry.Search(system)
	before, how := Primitive(system, group), physics.Relaxation{Pressure: pressure}
	for _, op := range symmetry.Search(before).Operations {
		how.Symmetry = append(how.Symmetry, physics.Operation(op))
	}
	after, err := before.Minimum(ctx, how)
	if err != nil {
		return physics.System{}, err
	}
	table := after.Table()
	sites, shapes, turnings := make([]geom.Pose, len(system.Sites)), make([]int, len(system.Sites)), table.Turnings()
	for i, site := range system.Sites {
		b := group.Places[i].Basis
		cells := round(before.Cell.Fractional(site.Centre.Sub(before.Sites[b].Centre)))
		shapes[i], sites[i] = table.Of[b], after.Sites[b]
		if sites[i].Centre = sites[i].Centre.Add(after.Cell.Cartesian(cells)); !table.Shape(b).Flexible() {
			sites[i].Orientation = turnings[b].Nearest(sites[i].Orientation, site.Orientation)
		}
	}
	for a := 0; a < 3 && after.Cell != before.Cell; a++ {
		system.Cell[a] = after.Cell.Cartesian(before.Cell.Fractional(system.Cell[a]))
	}
	return system.With(molecule.NewTable(table.Shapes, shapes), sites), nil
}

// Primitive returns the smallest cell that the group's translations repeat, with the molecules of its basis.
func Primitive(system physics.System, group symmetry.Group) physics.System {
	// In units of 1/n of the edges, each of n translations is a vector of integers.
	// Euclid's algorithm folds them into a triangular basis.
	n := float64(group.Cells())
	basis := geom.Identity().Scale(n)
	for t := 1; t < group.Cells(); t++ {
		v := round(system.Cell.Fractional(system.Sites[group.Translate(t, 0)].Centre.Sub(system.Sites[0].Centre)).Scale(n))
		for a := range basis {
			for v[a] != 0 {
				basis[a], v = v, basis[a].Sub(v.Scale(math.Round(basis[a][a]/v[a])))
			}
			for b := a + 1; b < 3; b++ {
				basis[a][b], v[b] = math.Mod(basis[a][b], n), math.Mod(v[b], n)
			}
		}
	}
	table := system.Table()
	var sites []geom.Pose
	var shapes []int
	for _, i := range group.Basis {
		sites, shapes = append(sites, system.Sites[i]), append(shapes, table.Of[i])
	}
	system.Cell = geom.Cell(basis.Scale(1 / n).Mul(geom.Mat(system.Cell))).Reduced()
	return system.With(molecule.NewTable(table.Shapes, shapes), sites)
}

func round(v geom.Vec) geom.Vec {
	return geom.Vec{math.Round(v[0]), math.Round(v[1]), math.Round(v[2])}
}
