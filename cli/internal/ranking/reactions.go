package ranking

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rigidflow/rigidflow/internal/verdict"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/reaction"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// driest, in per cent, stands for no humidity at all, at which water has no chemical potential.
const driest = 0.1

// joined is the forms of one composition, or of several that reactions join.
type joined struct {
	forms   []*form
	network *reaction.Network // nil in a screen, which takes one composition
}

// join returns the sets that reactions make of groups of comparable forms, the largest first.
func (p *Plan) join(groups [][]*form) (sets []joined) {
	var firsts []physics.System
	families := make([]int, len(groups))
	for k, group := range groups {
		firsts, families[k] = append(firsts, group[0].built.Unit.System(forcefield.Settings{})), k
	}
	var network *reaction.Network
	if len(groups) > 1 && !p.Screen {
		network = reaction.NewNetwork(firsts)
		families = network.Families(false)
	}
	sets = slices.Repeat([]joined{{network: network}}, len(groups))
	for _, f := range p.readable {
		if f.composition = slices.IndexFunc(groups, func(group []*form) bool { return slices.Contains(group, f) }); f.composition >= 0 {
			set := &sets[families[f.composition]]
			set.forms = append(set.forms, f)
		}
	}
	slices.SortStableFunc(sets, func(a, b joined) int { return len(b.forms) - len(a.forms) })
	return slices.DeleteFunc(sets, func(set joined) bool { return set.forms == nil })
}

// refuse says why a form is not of the set, and what would make it one.
func (set joined) refuse(f *form) error {
	_, err := set.forms[0].compare(f)
	if set.network != nil {
		if missing := set.network.Missing(set.forms[0].composition, f.composition); missing != "" {
			return fmt.Errorf("%w: %s", err, missing)
		}
	}
	return err
}

// adopt takes a set's forms and reactions, and says whether their rigid molecules are different conformers.
func (p *Plan) adopt(set joined) (conformers bool) {
	p.Forms, p.Equations, p.Hydrates = set.forms, nil, false
	of := func(composition int) int {
		return slices.IndexFunc(set.forms, func(f *form) bool { return f.composition == composition })
	}
	for _, f := range set.forms {
		differ, _ := set.forms[of(f.composition)].compare(f) // they are of one group
		conformers = conformers || differ
	}
	if set.network == nil {
		return conformers
	}
	for _, r := range set.network.Reactions {
		if of(r.Product) >= 0 {
			p.Equations, p.Hydrates = append(p.Equations, set.network.Equation(r)), p.Hydrates || r.Water > 0
		}
	}
	return conformers || p.Equations != nil && set.network.Warnings.Has(warning.RigidMolecule)
}

func (p *Plan) checkHumidity() error {
	switch {
	case p.Humidity == nil:
	case p.Screen:
		return fmt.Errorf("--humidity needs hydrates beside drier forms, but more than %d structures are screened, which takes one composition; screen each on its own first", MostForms)
	case !p.Hydrates:
		return errors.New("--humidity needs a hydrate and a drier form of the same compound, and these structures hold no such pair")
	case p.LatticeEnergies != "":
		return errors.New("--humidity needs water in the crystals' energies, and --lattice-energies has none for it")
	case p.StartsFromFiles() || p.learnedModel():
		return errors.New("--humidity needs water in the crystals' energies, and only the force field has its anchor; leave out the calculator or the learned potential")
	}
	return nil
}

// Humidities returns those at which the hydrates are ranked.
func (p *Plan) Humidities() []float64 {
	if p.Humidity == nil || !p.Hydrates {
		return nil
	}
	all := p.Humidity.shown([]float64{p.Humidity.Low, p.Humidity.High})
	if all[0] == 0 {
		all[0] = driest
	}
	return slices.Compact(slices.Sorted(slices.Values(all)))
}

// Vapour says whether the isolated molecules are needed. A flexible one is sampled, which only the level full does.
func (p *Plan) Vapour() bool {
	return p.modelEnergies() && (p.Level == verdict.Full || p.Level == verdict.Harmonic && !p.Recipe.Flexible)
}

// VapourError returns the relative error of a flexible molecule's pressure: a tenth, or what the error of G already gives at room temperature.
func (p *Plan) VapourError() float64 {
	const least, room = 0.1, 300
	if !p.Recipe.Flexible {
		return least
	}
	return twoDigits(max(least, physics.Beta(room)*p.Error))
}

// Water says whether liquid water is needed, and can be compared with the hydrates.
func (p *Plan) Water() bool { return p.Hydrates && p.modelEnergies() }

// modelEnergies says whether G is all the force field's, and so counts from the zero of its gas and its ice.
func (p *Plan) modelEnergies() bool {
	return p.LatticeEnergies == "" && !p.StartsFromFiles() && !p.learnedModel()
}
