// Package md defines the kernels of the force field and the integrator.
//
// A pose is 7 vectors (centre, quaternion), a wrench 6 (force, torque), a momentum 6
// (linear in the lab frame, angular in the body's) and a site 6 (position, force).
package md

import "github.com/rigidflow/rigidflow/internal/kernels/gen/vector"

const (
	lanes      = vector.Lanes
	poseSize   = 7 * lanes
	wrenchSize = 6 * lanes
	siteSize   = 6 * lanes
)

// Define adds the kernels to p.
func Define(p *vector.Package) {
	defineSites(p)
	definePairs(p)
	defineWaves(p)
	defineBonded(p)
	defineMotion(p)
	defineLearned(p)
}
