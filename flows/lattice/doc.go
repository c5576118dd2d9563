// Package lattice holds flows that know a crystal is nearly harmonic, local and symmetric.
//
// All work in the coordinates x of package physics/modes. [Identity] and [Harmonic] are untrained baselines.
//
// The learned [Flow] fits a Gaussian to each state, x = μ + G ξ with ξ standard normal. It takes
// a frame to the base state's ξ, integrates dξ/ds = Aᵀ f(A ξ, s) from s = 0 to 1, and leaves through
// the target's Gaussian. The rows of A are orthonormal features of each molecule's surroundings,
// and f is one small network per molecule, shared over the space group. Its divergence has a
// closed form and is integrated beside ξ. G and A commute with lattice translations and are held
// by wave vector, so the cost of a frame grows about as N.
//
// A [Generator] is the same flow from a normalised Gaussian, and gives absolute free energies.
package lattice
