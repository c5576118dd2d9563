package physics

import (
	"math"

	"github.com/rigidflow/rigidflow/physics/geom"
)

// strainUnit, over the root of the cell's volume in nm³, makes a strain as stiff as the other coordinates of a relaxation.
const strainUnit = 0.009

// strainElements lists the rows and columns of a symmetric strain.
var strainElements = [6][2]int{{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}}

// strain returns its elements in the last frame; none if the cell is fixed.
func (r *relaxation) strain() []float64 { return r.q[r.first[len(r.first)-1]:] }

// deformation returns I + strain, which maps the cell and the centres.
func (r *relaxation) deformation() geom.Mat {
	deform := geom.Identity()
	for k, value := range r.strain() {
		a, b := strainElements[k][0], strainElements[k][1]
		deform[a][b] += value
		deform[b][a] = deform[a][b]
	}
	return deform
}

// strained returns the system with the cell of the last frame.
func (r *relaxation) strained() System {
	s := r.system
	if r.pressure != nil {
		s.Cell = geom.Cell(geom.Mat(s.Cell).Mul(r.deformation()))
	}
	return s
}

// withinReach keeps a line search from cells so distorted or dense that their lists of pairs would fill the memory.
func (r *relaxation) withinReach() bool {
	const largestStrain, leastVolume = 0.25, 0.001 // nm³ for each site, a tenth of the usual
	sites := 0
	for i := range r.table.Of {
		sites += len(r.table.Shape(i).Sites)
	}
	for _, value := range r.strain() {
		if !(math.Abs(value) < largestStrain) {
			return false
		}
	}
	return r.pressure == nil || r.strained().Cell.Volume() > leastVolume*float64(sites)
}

// enthalpy returns U + PV of the last frame and its wrenches, and sets the gradient in the strain's coordinates.
func (r *relaxation) enthalpy(frame []geom.Pose, byStrain []float64) (float64, []geom.Wrench) {
	system := r.strained()
	system.Sites = frame[:system.Molecules()]
	evaluator, work := system.NewEvaluator(), *r.pressure*system.Cell.Volume()
	energies, virials, wrenches := []float64{0}, make([]geom.Mat, 1), make([]geom.Wrench, len(frame))
	evaluator.Virials([][]geom.Pose{frame}, energies, virials)
	evaluator.unload(0, wrenches)
	// A change δF of the deformation strains the present cell by δF F⁻¹.
	slope := geom.Identity().Scale(work).Add(virials[0].Scale(-1)).Mul(r.deformation().Inverse())
	for k, at := range strainElements {
		if byStrain[k] = slope[at[0]][at[1]]; at[0] != at[1] {
			byStrain[k] += slope[at[1]][at[0]]
		}
		byStrain[k] *= r.units[len(r.units)-1]
	}
	return energies[0] + work, wrenches
}
