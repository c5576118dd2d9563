// Package harmonic gives the static and the harmonic crystal: its minimum, lattice energy and harmonic
// free energy, and the corrections for a periodic cell's size, for the cutoff and for quantum nuclei.
//
// Read crystal.go first: [Relax] and [Crystal.At] are all that the stage harmonic does. hessian.go has the one
// Hessian and the one harmonic free energy, saddle.go the way down from a saddle, and size.go the infinite crystal.
// thermal.go corrects a sampled crystal, and minimum.go serves the Gaussians of package absolute.
// displacements.go, forceconstants.go and phonons.go give the harmonic crystal of a calculator.
package harmonic
