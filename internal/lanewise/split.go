package lanewise

import "math"

// Split integrates Hamilton's equations for the energy z²/2 + λ w(z), with a step and a λ for each lane. The motion in the
// Gaussian is an exact rotation, and w gives a kick before and after it (Shahbaba et al., Stat. Comput. 24, 339, 2014).
// A lane that was never set stands still.
type Split struct{ kick, shear, sine [lanes]float32 }

// Set gives a lane its λ and its step, in radians of the Gaussian's motion.
func (s *Split) Set(lane int, coupling, angle float64) {
	s.kick[lane], s.shear[lane], s.sine[lane] = float32(coupling*angle/2), float32(math.Tan(angle/2)), float32(math.Sin(angle))
}

// Kick changes the momenta by half a step in the gradient of w.
func (s *Split) Kick(momenta, gradient []float32) {
	for i := 0; i < len(momenta); i += lanes {
		p, g := (*[lanes]float32)(momenta[i:]), (*[lanes]float32)(gradient[i:])
		for lane := range p {
			p[lane] -= s.kick[lane] * g[lane]
		}
	}
}

// Rotate moves for a whole step in the Gaussian. Three shears make the rotation, and keep volume however they are rounded.
func (s *Split) Rotate(points, momenta []float32) {
	for i := 0; i < len(momenta); i += lanes {
		z, p := (*[lanes]float32)(points[i:]), (*[lanes]float32)(momenta[i:])
		for lane := range z {
			half := z[lane] + s.shear[lane]*p[lane]
			p[lane] -= s.sine[lane] * half
			z[lane] = half + s.shear[lane]*p[lane]
		}
	}
}
