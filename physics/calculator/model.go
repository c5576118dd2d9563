package calculator

import (
	"context"
	"errors"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// OfModel returns the force field of a crystal of flexible molecules as a calculator. Energies and forces are in float64.
// It serves structures whose atoms are those of the crystal or of copies of it, in that order and with every molecule whole.
func OfModel(system physics.System) Calculator { return model{system} }

type model struct{ system physics.System }

func (m model) Calculate(ctx context.Context, reference Structure, structures []Structure) (results []Result, _ error) {
	own := m.system.Table()
	elements := atoms.LayoutOf(own).Elements
	copies := len(reference.Elements) / len(elements)
	if !slices.Equal(reference.Elements, slices.Repeat(elements, copies)) {
		return nil, errors.New("the structure's atoms are not those of the force field's crystal")
	}
	table := molecule.NewTable(own.Shapes, slices.Repeat(own.Of, copies))
	layout := atoms.LayoutOf(table)
	for _, s := range structures {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		frame, virials := layout.Frame(table, s.Positions), []geom.Mat{{}}
		system := m.system.With(table, frame[:len(table.Of)])
		system.Cell = s.Cell
		energy, wrenches := system.Energy(frame)
		forces := layout.Forces(wrenches)
		system.NewEvaluator().Virials([][]geom.Pose{frame}, []float64{0}, virials)
		virial := virials[0].Add(layout.AddForces(wrenches, frame, forces))
		results = append(results, Result{energy.Total(), forces, new(virial.Add(virial.T()).Scale(-0.5 / s.Cell.Volume()))})
	}
	return results, nil
}
