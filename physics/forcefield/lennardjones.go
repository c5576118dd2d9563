package forcefield

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/rigidflow/rigidflow/physics/molecule"
)

// dispersion is the Lennard-Jones law c12/r¹² − c6/r⁶ of one pair of sites.
type dispersion struct{ c12, c6 float64 }

func dispersionOf(s *molecule.Model, a int, t *molecule.Model, b int) dispersion {
	return newDispersion(s.Towards(a, *t, b))
}

func newDispersion(sigma, epsilon float64) dispersion {
	s6 := math.Pow(sigma, 6)
	return dispersion{4 * epsilon * s6 * s6, 4 * epsilon * s6}
}

// at returns the energy and its derivative in r.
func (d dispersion) at(r float64) (energy, slope float64) {
	i6 := 1 / (r * r * r * r * r * r)
	return (d.c12*i6 - d.c6) * i6, (6*d.c6 - 12*d.c12*i6) * i6 / r
}

// switching returns the factor 1 − 10t³ + 15t⁴ − 6t⁵ and its derivative, for r up to the cutoff.
func (s Settings) switching(r float64) (factor, slope float64) {
	start := s.Switch * s.Cutoff
	if r <= start {
		return 1, 0
	}
	t := (r - start) / (s.Cutoff - start)
	return 1 - t*t*t*(10+t*(6*t-15)), -30 * t * t * (1 - t) * (1 - t) / (s.Cutoff - start)
}

// offset returns what the shift takes off a law.
func (s Settings) offset(d dispersion) (energy float64) {
	if s.Shift {
		energy, _ = d.at(s.Cutoff)
	}
	return energy
}

// modified returns the law as the model has it, and its derivative, for r up to the cutoff.
func (s Settings) modified(d dispersion, r float64) (float64, float64) {
	energy, slope := d.at(r)
	energy -= s.offset(d)
	factor, fall := s.switching(r)
	return factor * energy, factor*slope + fall*energy
}

func cube(x float64) float64 { return x * x * x }

// missing returns ∫ r² (full − modified) dr.
func (s Settings) missing(d dispersion) float64 {
	rc3 := cube(s.Cutoff)
	beyond := d.c12/(9*cube(rc3)) - d.c6/(3*rc3) + s.offset(d)*cube(s.Switch*s.Cutoff)/3
	if s.Switch >= 1 {
		return beyond
	}
	return beyond + quad.Fixed(func(r float64) float64 {
		energy, _ := d.at(r)
		factor, _ := s.switching(r)
		return r*r*energy*(1-factor) + r*r*s.offset(d)*factor
	}, s.Switch*s.Cutoff, s.Cutoff, 32, nil, 0)
}

// tail returns the constant for the molecules in a volume.
func (s Settings) tail(c *contents, volume float64) float64 {
	known := map[dispersion]float64{}
	missing := byKinds(c, func(m *molecule.Model, a int, n *molecule.Model, b int) float64 {
		d := dispersionOf(m, a, n, b)
		if _, ok := known[d]; !ok {
			known[d] = s.missing(d)
		}
		return known[d]
	})
	var standard, pairs, selves float64
	for _, p := range c.species {
		var alike float64
		for a := range p.Sites {
			alike += missing[p.kind+a][p.kind+a]
		}
		selves += float64(p.count) * alike
		for _, q := range c.species {
			var all float64
			for _, row := range missing[p.kind:][:len(p.Sites)] {
				for _, x := range row[q.kind:][:len(q.Sites)] {
					all += x
				}
			}
			m, n := float64(p.count), float64(q.count)
			standard, pairs = standard+2*math.Pi*m*n*all/volume, pairs+m*n*all
		}
	}
	switch particles := float64(c.first[len(c.Of)]); s.Tail {
	case StandardTail:
		return standard
	case OpenMMTail:
		// The mean over the m(m+1)/2 unordered pairs, each particle's with itself included, stands for all m².
		return 2 * math.Pi * particles / (particles + 1) * (pairs + selves) / volume
	}
	return 0
}
