package structures

import (
	"math"
	"sync"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/pipeline"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

// Forecast gives the outlook that Validate found.
func (s *crystalBuilder) Forecast(map[string]any) (pipeline.Forecast, error) {
	return pipeline.Forecast{Memory: s.outlook.Memory(1), Outputs: map[string]any{"system": s.outlook}}, nil
}

// Forecast says only that there are no charges, since no limit applies to one molecule.
func (*methaneInField) Forecast(map[string]any) (pipeline.Forecast, error) {
	return pipeline.Forecast{Outputs: map[string]any{"system": stream.Outlook{Uncharged: true}}}, nil
}

func (built Built) outlook() stream.Outlook {
	system, unit := built.System, built.Unit.System(built.System.Interactions)
	o := stream.Outlook{
		Size: dynamics.SizeOf(system), Unit: unit.Molecules(), Given: func() physics.System { return unit },
		OneRigidShape: system.Others == nil && !system.Molecule.Flexible() && system.Molecule.Angles() == 3,
	}
	o.Uncharged = o.Charges == 0
	if built.Arrangement != "" { // the hydrogens of the whole supercell are drawn anew
		molecules := o.Molecules
		o.Unit, o.Primitive, o.Given = molecules, func() int { return molecules }, nil
		return o
	}
	// A frame of dynamics has no symmetry until it is relaxed.
	o.Primitive = sync.OnceValue(func() int {
		relaxed, err := crystal.Relax(unit)
		if err != nil {
			return 1
		}
		return len(symmetry.Search(relaxed).Basis)
	})
	return o
}

// outlookWithoutModel counts a frame's molecules by their bonds, for a model that is not made yet. Their sites are taken to be their atoms.
func (r Recipe) outlookWithoutModel(frame structure.Frame) stream.Outlook {
	found, err := crystal.Census(frame.Cell, frame.Atoms)
	if err != nil || len(found) == 0 {
		return stream.Outlook{}
	}
	cells := float64(r.Repeat[0]) * float64(r.Repeat[1]) * float64(r.Repeat[2])
	if r.Molecules != nil {
		cells = max(1, math.Floor(0.75*float64(*r.Molecules)/float64(len(found)))) // the roundest cell may be somewhat smaller
	} else if r.Supercell != nil {
		var m geom.Mat
		for i, row := range r.Supercell {
			m[i] = geom.Vec{float64(row[0]), float64(row[1]), float64(row[2])}
		}
		cells = math.Round(math.Abs(m.Det()))
	}
	if cells*float64(len(found)) > crystal.MaxMolecules { // refused when it is built
		return stream.Outlook{}
	}
	size := dynamics.Size{Volume: cells * frame.Cell.Volume(), Cutoff: stream.OrDefault(r.Cutoff, 0.85)}
	for _, f := range found {
		n, atoms := int(cells), int(cells)*len(f.Atoms)
		size.Molecules, size.Sites, size.Charges, size.Dispersive = size.Molecules+n, size.Sites+atoms, size.Charges+atoms, size.Dispersive+atoms
		if r.Flexible && len(f.Atoms) > 3 {
			size.Atoms, size.Coordinates = size.Atoms+atoms, size.Coordinates+3*atoms
		} else {
			size.Coordinates += 3 * n
		}
	}
	return stream.Outlook{Size: size, OneRigidShape: size.Atoms == 0, Estimated: true, Given: func() physics.System { return withoutModel(frame.Cell, found) }}
}

// withoutModel returns a crystal of rigid molecules whose atoms have only their elements, which is enough to find its symmetry.
func withoutModel(cell geom.Cell, found crystal.Fragments) physics.System {
	var molecules []molecule.Model
	for _, f := range found {
		m := molecule.Model{Name: f.Formula(), Mixing: molecule.LorentzBerthelot}
		for _, atom := range f.Atoms {
			m.Sites = append(m.Sites, molecule.Site{Element: atom.Element, Position: atom.Position, Mass: 1})
		}
		molecules = append(molecules, m)
	}
	return physics.System{Cell: cell}.With(molecule.Tabulate(molecules, rounding))
}
