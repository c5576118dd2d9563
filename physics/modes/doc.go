// Package modes holds the coordinates of a crystal about its sites, their Jacobian, and matrices held by wave vector.
// The harmonic crystal, the absolute free energy and the lattice flow all work in them.
//
// The coordinates are each molecule's displacement from its site, less the crystal's mean displacement; the Gibbs
// vector of its rotation from the site's orientation; and the inner coordinates of a flexible one. A matrix that
// commutes with the lattice's translations, as a Hessian or a covariance does, splits into one block for each wave vector.
//
// Read chart.go first, which converts between frames and coordinates, and then spectrum.go.
package modes
