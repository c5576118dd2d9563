package molecule

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// water holds a model's hydrogen charge, the oxygen's σ and ε, r(OH), the angle in degrees and r(OM).
type water struct {
	name                                     string
	charge, sigma, epsilon, bond, angle, toM float64
}

var waters = []water{
	{"tip4p-ew", 0.52422, 0.316435, 0.680946, 0.09572, 104.52, 0.0125},
	{"tip4p-2005", 0.5564, 0.31589, 0.7749, 0.09572, 104.52, 0.01546},
	{"tip4p-ice", 0.5897, 0.31668, 0.88217, 0.09572, 104.52, 0.01577},
	{"tip4p", 0.52, 0.31536, 0.64852, 0.09572, 104.52, 0.015},
	{"tip3p", 0.417, 0.31507, 0.636386, 0.09572, 104.52, 0},
	{"spce", 0.4238, 0.316555789, 0.650169581, 0.1, 109.47, 0},
}

// WaterNames lists the built-in water models.
func WaterNames() []string {
	names := make([]string, len(waters))
	for i, w := range waters {
		names[i] = w.name
	}
	return names
}

// Water returns the built-in model of that name. Its sites are O, H1, H2 and, in
// four-site models, M. The bisector points along +z, and H1 → H2 along +x.
func Water(name string) (Model, bool) {
	for _, w := range waters {
		if w.name == name {
			return w.model(), true
		}
	}
	return Model{}, false
}

func (w water) model() Model {
	const oxygenMass, hydrogenMass = 15.99943, 1.007947
	sin, cos := math.Sincos(w.angle * math.Pi / 360)
	sites := []Site{
		{Name: "O", Element: "O", Mass: oxygenMass, Sigma: w.sigma, Epsilon: w.epsilon},
		{Name: "H1", Element: "H", Position: geom.Vec{-sin, 0, cos}.Scale(w.bond), Mass: hydrogenMass, Charge: w.charge},
		{Name: "H2", Element: "H", Position: geom.Vec{sin, 0, cos}.Scale(w.bond), Mass: hydrogenMass, Charge: w.charge},
	}
	if w.toM > 0 {
		sites = append(sites, Site{Name: "M", Position: geom.Vec{0, 0, w.toM}, Charge: -2 * w.charge})
	} else {
		sites[0].Charge = -2 * w.charge
	}
	m := Model{Name: w.name, Sites: sites, Mixing: LorentzBerthelot}
	m.toPrincipalFrame()
	return m
}
