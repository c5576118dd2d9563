package crystal

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// Species is a kind of molecule to look for among atoms: a table of sites, which has a shape,
// or a force field's molecule, which has bonds.
type Species struct {
	// Model holds the parameters. With a Field its sites have no positions.
	Model molecule.Model
	Field *topology.Molecule
	// AnyMixing lets the species take the mixing rule of the others in its crystal.
	AnyMixing bool
	// Notes say how the species differs from what its user wrote.
	Notes []string
}

// TableSpecies returns the species of a table of sites, with what rounding did to its charge and its symmetry undone.
func TableSpecies(model molecule.Model) Species {
	s := Species{Model: model}
	if charge := model.Charge(); math.Abs(charge-math.Round(charge)) > chargeNoise {
		corrected, notes := withWholeCharge(model.Field())
		s.Model.Sites, s.Notes = slices.Clone(model.Sites), notes
		for i, atom := range corrected.Atoms {
			s.Model.Sites[i].Charge = atom.Charge
		}
	}
	if ways := symmetries(s.Model, typed); len(ways) > len(s.Model.PointGroup()) && s.Model.Angles() == 3 || turns(ways) > len(s.Model.Copies()) {
		before := len(s.Model.Copies())
		var moved, charged float64
		s.Model, moved, charged = symmetrised(s.Model, ways)
		s.Notes = append(s.Notes, fmt.Sprintf("%s was nearly symmetric and was made exactly so: sites moved by up to %.2g nm and charges "+
			"by up to %.2g e, and the symmetry number is %d (as written, %d)", model.Name, moved, charged, len(s.Model.Copies()), before))
	}
	return s
}

// FieldSpecies returns the species of a force field's molecule, with what rounding did to its charge undone.
func FieldSpecies(field topology.Molecule) Species {
	field, notes := withWholeCharge(field)
	s := Species{Model: molecule.Model{Name: field.Name, Mixing: molecule.LorentzBerthelot, Overrides: field.Overrides}, Field: &field, AnyMixing: field.AnyMixing, Notes: notes}
	if field.Geometric {
		s.Model.Mixing = molecule.Geometric
	}
	for _, a := range field.Atoms {
		s.Model.Sites = append(s.Model.Sites, molecule.Site{
			Name: a.Name, Element: a.Element, Type: a.Type, Mass: a.Mass, Charge: a.Charge, Sigma: a.Sigma, Epsilon: a.Epsilon,
		})
	}
	return s
}

// chargeNoise, in e, is the charge of a molecule that counts as none.
const chargeNoise = 1e-6

// withWholeCharge leaves alone a charge that is far from whole: ions may be scaled, and the cell's charge is checked.
func withWholeCharge(field topology.Molecule) (topology.Molecule, []string) {
	corrected, note, err := field.Mended()
	if err != nil {
		return field, nil
	} else if note == "" {
		return corrected, nil
	}
	return corrected, []string{note}
}

// shareMixing gives the shapes one mixing rule. The species are those of the shapes.
func shareMixing(shapes []molecule.Model, species []Species) error {
	leader := shapes[max(0, slices.IndexFunc(species, func(s Species) bool { return !s.AnyMixing }))]
	for s, shape := range shapes {
		if species[s].AnyMixing {
			shapes[s].Mixing = leader.Mixing
		} else if shape.Mixing != leader.Mixing {
			return fmt.Errorf("%s has the mixing rule %s and %s has %s, but a crystal needs one rule; take all molecules from one force field",
				leader.Name, leader.Mixing, shape.Name, shape.Mixing)
		}
	}
	return nil
}
