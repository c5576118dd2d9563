package learned

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/learned/terms"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/physics/packing"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// Format is the version of a [Potential], and of the form of its terms.
const Format = 1

const kind = "rigidflow learned potential"

// Potential is a learned potential with the force field under it: all that another run needs.
type Potential struct {
	Kind   string `json:"kind"`
	Format int    `json:"format"`
	// Molecules has one of each species.
	Molecules    []molecule.Model    `json:"molecules"`
	Interactions forcefield.Settings `json:"interactions"`
	// Packings are the crystals that it has seen frames of.
	Packings []packing.Structure `json:"packings"`
}

// Decode reads the JSON of a potential.
func Decode(text []byte) (p Potential, _ error) {
	var head struct {
		Kind   string
		Format int
	}
	switch err := json.Unmarshal(text, &head); {
	case err != nil:
		return p, fmt.Errorf("it is not whole JSON: %w", err)
	case head.Kind != kind:
		return p, errors.New("it is no learned potential")
	case head.Format != Format:
		return p, fmt.Errorf("it has format %d, and this release reads format %d", head.Format, Format)
	}
	if err := json.Unmarshal(text, &p); err != nil {
		return p, err
	} else if p.Interactions.Learned.IsZero() || p.Molecules == nil || !(p.Interactions.Cutoff >= 0.1 && p.Interactions.Cutoff <= 5 && p.Interactions.Switch > 0 && p.Interactions.Switch <= 1) {
		return p, errors.New("it lacks its molecules, its cutoff or its weights")
	}
	for _, m := range p.Molecules {
		if err := checkMolecule(m); err != nil {
			return p, fmt.Errorf("its molecule %s is damaged: %w", m.Name, err)
		}
	}
	for _, s := range p.Packings {
		for _, m := range s.Molecules {
			if len(m.Neighbours) != len(m.Atoms) || slices.ContainsFunc(slices.Concat(m.Neighbours...), func(a int) bool { return a < 0 || a >= len(m.Atoms) }) {
				return p, errors.New("the bonds of one of its packings are damaged")
			}
		}
	}
	return p, p.Interactions.Learned.Potential().Covers(molecule.Table{Shapes: p.Molecules})
}

func checkMolecule(m molecule.Model) error {
	sites, within := len(m.Sites), true
	check := func(atoms []int) bool {
		within = within && slices.Min(atoms) >= 0 && slices.Max(atoms) < sites
		return false
	}
	if m.Flexible() {
		m.Terms.Select(check)
	}
	if m.Virtual != nil {
		sites += len(m.Virtual.Sites)
		m.Virtual.Terms.Select(check)
		for _, rule := range m.Virtual.Rules {
			check(append([]int{rule.Site}, rule.Parents...))
			within = within && len(rule.Origin) == len(rule.Parents)
		}
	}
	if !within || len(m.Atoms()) != len(m.Sites) || !m.Flexible() && (sites != 1 || m.Virtual != nil) {
		return errors.New("its terms and its atoms do not match")
	}
	_, err := m.Principal()
	return err
}

// Species returns the molecules as a [crystal.Assembler] takes them, which must keep them flexible.
func (p Potential) Species() (all []crystal.Species) {
	for _, m := range p.Molecules {
		if m.Flexible() {
			all = append(all, crystal.Species{Model: m.WithVirtualSites(), Field: new(m.Field())})
		} else {
			all = append(all, crystal.Species{Model: m})
		}
	}
	return all
}

// Attach returns a crystal of the potential's species under the potential, with a warning if it has seen no such packing.
// Hydrogens from X-rays are first moved to where it has seen them.
func (p Potential) Attach(system physics.System) (_ physics.System, warnings warning.List, _ error) {
	system, err := calculator.Flexible(system)
	if err == nil {
		err = p.Interactions.Learned.Potential().Covers(system.Table())
	}
	if err != nil {
		return system, nil, err
	}
	system = calculator.WithNuclearHydrogens(system)
	if system.Interactions = p.Interactions; !slices.ContainsFunc(p.Packings, resembles(system)) {
		warnings = warning.New(warning.NotFitted, "the learned potential has seen no frames of %s, and may miss its G by more than a force field would", system.Name)
	}
	return system, warnings, nil
}

func packingOf(system physics.System) packing.Structure {
	return packing.Structure{Cell: system.Cell, Molecules: crystal.Molecules(system)}
}

// resembles returns the test of whether a packing is a crystal's, but for thermal motion.
func resembles(system physics.System) func(packing.Structure) bool {
	const cluster, farthest, denser = 12, 0.06, 0.25 // molecules, nm of RMSD, and a share
	own := packingOf(crystal.Primitive(system, symmetry.Search(system)))
	volume := system.Cell.Volume() / float64(system.Molecules())
	return func(other packing.Structure) bool {
		if !(math.Abs(other.Cell.Volume()/float64(len(other.Molecules))/volume-1) < denser) {
			return false
		}
		overlay, err := packing.Superpose(own, other, cluster)
		return err == nil && overlay.RMSD < farthest
	}
}

// Zero returns what a crystal's learned potential leaves out of the calculator's energy, per molecule. Without one it is 0.
func Zero(system physics.System) float64 {
	if p := system.Interactions.Learned.Potential(); p != nil {
		return p.ZeroOf(system.Table()) / float64(system.Molecules())
	}
	return 0
}

// UncorrectedError returns how far a G per molecule may be from the calculator's if no unseen frames correct it: twice the miss on the frames
// that were kept from the fit, and all of the second order. Without a learned potential it is 0. The warnings are those of the crystal at that state.
func UncorrectedError(system physics.System, temperature float64, warnings warning.List) float64 {
	const otherPacking = 15 // kJ/mol, by which a fit to α oxalic acid alone misses β
	p := system.Interactions.Learned.Potential()
	if p == nil {
		return 0
	}
	bar := math.Hypot(2*p.Origin.Miss, physics.Beta(temperature)*p.Origin.Sigma*p.Origin.Sigma/2)
	if warnings.Has(warning.BeyondFit) {
		bar *= 2
	}
	if warnings.Has(warning.NotFitted) {
		bar = math.Hypot(bar, otherPacking)
	}
	return bar
}

// CheckState warns of a state, in K and bar, beyond those that a crystal's learned potential was fitted for.
func CheckState(system physics.System, temperature, pressure float64) warning.List {
	const slack = 1000 // bar
	p := system.Interactions.Learned.Potential()
	if p == nil || p.Origin.Temperatures[1] == 0 {
		return nil
	}
	t, bar := p.Origin.Temperatures, p.Origin.Pressures
	if temperature >= t[0] && temperature <= t[1] && pressure >= bar[0]-slack && pressure <= bar[1]+slack {
		return nil
	}
	return warning.New(warning.BeyondFit, "the learned potential was fitted for %g to %g K and %g to %g bar, so at %g K and %g bar its error is a guess", t[0], t[1], bar[0], bar[1], temperature, pressure)
}

// CheckFrames warns if a quarter of a crystal's frames lie far from all that its learned potential was fitted to. No number from them can be trusted.
func CheckFrames(system physics.System, temperature float64, frames [][]geom.Pose) warning.List {
	var reasons []string
	for _, frame := range frames {
		if why := outside(system, frame); why != "" {
			reasons = append(reasons, why)
		}
	}
	if reasons == nil || 4*len(reasons) < len(frames) {
		return nil
	}
	return warning.New(warning.Extrapolation, "at %g K %s has left what the learned potential was fitted to, in %d of %d frames: %s",
		temperature, system.Name, len(reasons), len(frames), reasons[0])
}

// outside is [terms.Potential.Outside] for a frame, and nothing under a plain force field.
func outside(system physics.System, frame []geom.Pose) string {
	p, table := system.Interactions.Learned.Potential(), system.Table()
	if p == nil {
		return ""
	}
	return p.Outside(p.NewAtoms(table, system.Cell, atoms.LayoutOf(table).Positions(frame)))
}

// result adds the force field of some crystals.
func (f *fit) result(systems []physics.System) (p Potential, err error) {
	p = Potential{Kind: kind, Format: Format, Molecules: speciesOf(systems), Interactions: systems[0].Interactions}
	p.Interactions.Learned, err = terms.NewHandle(f.potential)
	return p, err
}

func speciesOf(systems []physics.System) (species []molecule.Model) {
	for _, system := range systems {
		for _, shape := range system.Table().Shapes {
			if !slices.ContainsFunc(species, func(m molecule.Model) bool { return crystal.SameSpecies(m, shape) }) {
				species = append(species, shape)
			}
		}
	}
	return species
}
