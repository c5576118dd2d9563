package crystal

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

// closeness says how far two sites may differ and still be meant as one.
type closeness struct {
	distance float64 // nm
	charge   float64 // e
	share    float64 // of mass, σ and ε
}

var (
	// typed is what rounding, a slip in a last digit or the order of an improper torsion's atoms does. It is undone.
	typed = closeness{0.002, 0.002, 0.002}
	// suspect may be meant or not, so it is a warning.
	suspect = closeness{0.02, 0.02, 0.02}
)

// symmetries returns the ways in which a model is nearly symmetric.
func symmetries(model molecule.Model, within closeness) []overlay {
	x := positionsOf(model.Sites)
	return slices.Collect(overlays(x, x, within.distance, func(i, j int) bool { return within.alike(model.Sites[i], model.Sites[j]) }))
}

// alike reports whether two sites have nearly the same parameters.
func (c closeness) alike(s, t molecule.Site) bool {
	near := func(a, b float64) bool { return math.Abs(a-b) <= c.share*max(a, b) }
	return math.Abs(s.Charge-t.Charge) <= c.charge && near(s.Mass, t.Mass) && near(s.Sigma, t.Sigma) && near(s.Epsilon, t.Epsilon)
}

// turns counts the rotations among symmetries.
func turns(ways []overlay) (count int) {
	for _, way := range ways {
		if !way.mirrored {
			count++
		}
	}
	return count
}

// symmetrised returns the mean of a model's images, in its principal frame, and the most that a site moved and a charge changed.
func symmetrised(model molecule.Model, ways []overlay) (ideal molecule.Model, moved, charged float64) {
	ideal = model
	// A round squares the asymmetry. It takes more where the ways are not yet a group.
	for range 12 {
		x, before := positionsOf(ideal.Sites), ideal.Sites
		ideal = withPositions(ideal, meanOverlay(x, ways, func(int) []geom.Vec { return x }))
		for i := range ideal.Sites {
			s := &ideal.Sites[i]
			for _, way := range ways {
				own, image, share := before[i], before[way.members[i]], 1/float64(len(ways))
				s.Mass, s.Charge = s.Mass+share*(image.Mass-own.Mass), s.Charge+share*(image.Charge-own.Charge)
				s.Sigma, s.Epsilon = s.Sigma+share*(image.Sigma-own.Sigma), s.Epsilon+share*(image.Epsilon-own.Epsilon)
			}
		}
	}
	for i, s := range ideal.Sites {
		moved, charged = max(moved, s.Position.Sub(model.Sites[i].Position).Norm()), max(charged, math.Abs(s.Charge-model.Sites[i].Charge))
	}
	if principal, err := ideal.Principal(); err == nil {
		ideal = principal
	}
	return ideal, moved, charged
}

// CheckSymmetry reports a rigid shape that is nearly more symmetric than it is. Its dynamics never visits the
// near copies of its orientation, so its absolute free energy is higher than that of the symmetric molecule.
func CheckSymmetry(shape molecule.Model) error {
	if shape.Flexible() {
		return nil
	}
	within, remedy := suspect, "give equivalent sites equal positions and parameters, or ignore this if the difference is meant"
	switch shape.Geometry {
	case molecule.FromFile:
		remedy = "geometry: model gives it its symmetry"
	case molecule.FromMinimum:
		within.distance /= 2
		remedy = "give equivalent atoms equal parameters, or let the molecule be flexible"
	}
	if have, meant := len(shape.Copies()), turns(symmetries(shape, within)); meant > have {
		return fmt.Errorf("%s is nearly symmetric: its symmetry number is %d and would be %d, which puts an absolute free energy up by %.2f kB T for each such molecule; %s",
			shape.Name, have, meant, math.Log(float64(meant)/float64(have)), remedy)
	}
	return nil
}

// evened returns the model with the mean charge on atoms that are equivalent by their bonds and differ only by
// rounding, and the most that a charge changed. It does not depend on the conformer, so all polymorphs get the same.
func (t *template) evened() (model molecule.Model, changed float64) {
	model = t.Model
	model.Sites = slices.Clone(model.Sites)
	charges := map[int][]float64{}
	for i, class := range t.graph.classes {
		charges[class] = append(charges[class], t.atoms[i].Charge)
	}
	for i, class := range t.graph.classes {
		if all := charges[class]; slices.Max(all)-slices.Min(all) <= typed.charge {
			var excess float64
			for _, charge := range all {
				excess += (charge - t.atoms[i].Charge) / float64(len(all))
			}
			model.Sites[t.site[i]].Charge, changed = t.atoms[i].Charge+excess, max(changed, math.Abs(excess))
		}
	}
	return model, changed
}
