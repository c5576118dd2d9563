package terms

import (
	"fmt"
	"slices"
)

// Extent is the range of the configurations that a potential was fitted to.
type Extent struct {
	// Contacts holds the least distance of each two elements, among atoms that are more than two bonds apart.
	Contacts []float64 `json:"contacts"`
	// Distances holds the least and the most of each of the form's.
	Distances [][2]float64 `json:"distances"`
	// Crowding holds the largest smooth count of an atom's neighbours, by its element.
	Crowding []float64 `json:"crowding"`
}

// Extent returns that of one configuration.
func (a *Atoms) Extent() Extent {
	const never = 1e3 // nm
	f := a.form
	e := Extent{slices.Repeat([]float64{PairBasis.Reach}, triangle(len(f.Elements))), slices.Repeat([][2]float64{{never, 0}}, len(f.Distances)), make([]float64, len(f.Elements))}
	for i, contacts := range a.contacts {
		var crowding float64
		for _, c := range contacts {
			if k := inTriangle(a.elements[i], a.elements[c.j]); !c.bonded {
				nearness := 1 - c.r/PairBasis.Reach
				e.Contacts[k], crowding = min(e.Contacts[k], c.r), crowding+nearness*nearness
			}
		}
		e.Crowding[a.elements[i]] = max(e.Crowding[a.elements[i]], crowding)
	}
	for _, m := range a.molecules {
		for _, p := range m.Pairs {
			r, span := a.separation(m, p).Norm(), &e.Distances[p.Distance]
			span[0], span[1] = min(span[0], r), max(span[1], r)
		}
	}
	return e
}

// Join returns the extent of both. The zero value is that of nothing.
func (e Extent) Join(other Extent) Extent {
	joined := Extent{slices.Clone(other.Contacts), slices.Clone(other.Distances), slices.Clone(other.Crowding)}
	for k, r := range e.Contacts {
		joined.Contacts[k] = min(joined.Contacts[k], r)
	}
	for k, span := range e.Distances {
		joined.Distances[k] = [2]float64{min(joined.Distances[k][0], span[0]), max(joined.Distances[k][1], span[1])}
	}
	for k, count := range e.Crowding {
		joined.Crowding[k] = max(joined.Crowding[k], count)
	}
	return joined
}

// Outside says how a configuration lies far beyond all that was fitted, or nothing if it does not. The margins leave room
// for the extremes of a large cell, which has more molecules than all fitted frames together.
func (p *Potential) Outside(a *Atoms) string {
	const nearer, wider, fuller = 0.86, 0.4, 1.25
	own := a.Extent()
	for x, first := range p.Elements {
		for y, second := range p.Elements[:x+1] {
			if r, seen := own.Contacts[inTriangle(x, y)], p.Extent.Contacts[inTriangle(x, y)]; !(r > nearer*min(seen, 0.35)) {
				return fmt.Sprintf("%s and %s come within %.2f Å, where the nearest fitted were %.2f Å apart", first, second, 10*r, 10*seen)
			}
		}
		if own.Crowding[x] > fuller*p.Extent.Crowding[x] {
			return fmt.Sprintf("an atom of %s has %.0f%% more neighbours than any that was fitted", first, 100*(own.Crowding[x]/p.Extent.Crowding[x]-1))
		}
	}
	for k, span := range own.Distances {
		seen := p.Extent.Distances[k]
		if margin := wider * max(seen[1]-seen[0], p.Distances[k].Width); span[0] < seen[0]-margin || span[1] > seen[1]+margin {
			return fmt.Sprintf("a distance within a molecule ranges from %.2f to %.2f Å, where %.2f to %.2f were fitted", 10*span[0], 10*span[1], 10*seen[0], 10*seen[1])
		}
	}
	return ""
}
