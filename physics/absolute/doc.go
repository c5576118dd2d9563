// Package absolute gives a crystal's absolute Helmholtz free energy, by the Einstein-crystal method (Frenkel and Ladd, J. Chem. Phys. 81,
// 3188, 1984). The reference is a correlated Gaussian, whose free energy is known, and MBAR over a path of coupled states takes
// the place of thermodynamic integration. The convention is
//
//	βA = −ln[ (V/N) sᴺ Λ⁻³ᴺ ∫ Π d³(rᵢ − r₁) Π dωᵢ exp(−βU) ],
//
// where Λ is 0.1 nm, s is the molecule's symmetry number and dω has total mass one.
// [FreeEnergy] is all that most programs need. Package elastic finds the cell to give it.
//
// Read freeenergy.go first. Its steps are in this order:
//
//   - monitor.go runs plain dynamics, which gives frames and shows whether the crystal holds.
//   - reference.go fits the Gaussian to them, by meanhessian.go or by fit.go.
//   - path.go samples the states between the Gaussian and the crystal, with the hybrid Monte Carlo of chains.go.
//   - rounds.go decides when the error is reached, and schedule.go how much comes before the first estimate.
//
// revise.go chooses a remedy if that fails: disorder.go for molecules that turn or hop, and tether.go for a crystal that creeps.
package absolute
