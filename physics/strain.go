package physics

import "github.com/rigidflow/rigidflow/physics/geom"

const (
	// strainUnit, over the root of the cell's volume in nm³, makes a strain as stiff as the other coordinates of a relaxation.
	strainUnit     = 0.009
	farthestStrain = 0.15
	// leastVolume, in nm³ for each site, is a tenth of the usual. In a denser cell the lists of pairs would fill the memory.
	leastVolume = 0.001
)

// strainElements lists the rows and columns of a symmetric strain.
var strainElements = [6][2]int{{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}}

// strain returns its elements among a relaxation's coordinates; none if the cell is fixed.
func (r *relaxation) strain(x []float64) []float64 { return x[r.first[len(r.first)-1]:] }

func strainOf(elements []float64) (strain geom.Mat) {
	for k, value := range elements {
		a, b := strainElements[k][0], strainElements[k][1]
		strain[a][b], strain[b][a] = value, value
	}
	return strain
}

// deformation returns I + strain, which maps the cell and the centres.
func (r *relaxation) deformation(x []float64) geom.Mat {
	return geom.Identity().Add(strainOf(r.strain(x)).Scale(r.units[len(r.units)-1]))
}

// strained returns the system with the cell at x.
func (r *relaxation) strained(x []float64) System {
	s := r.system
	if r.pressure != nil {
		s.Cell = geom.Cell(geom.Mat(s.Cell).Mul(r.deformation(x)))
	}
	return s
}

// pullStrain sets the gradient in the strain's elements, from the slope of the energy against a strain of the cell at x.
func (r *relaxation) pullStrain(gradient, x []float64, slope geom.Mat) {
	// A change δF of the deformation strains the present cell by δF F⁻¹.
	slope = slope.Mul(r.deformation(x).Inverse())
	own := r.strain(gradient)
	for k, at := range strainElements {
		if own[k] = slope[at[0]][at[1]]; at[0] != at[1] {
			own[k] += slope[at[1]][at[0]]
		}
	}
}
