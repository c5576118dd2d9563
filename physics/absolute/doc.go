// Package absolute gives a crystal's absolute free energy, by a path of states from a Gaussian whose free energy is known:
//
//	βA = −ln[ (V/N) sᴺ Λ⁻³ᴺ ∫ Π d³(rᵢ − r₁) Π dωᵢ exp(−βU) ],
//
// where Λ is 0.1 nm, s is the molecule's number of symmetric copies and dω has total mass one.
// [FreeEnergy] is all that most programs need. Package elastic finds the cell to give it.
//
// Read freeenergy.go first. Its steps are in this order:
//
//   - monitor.go runs plain dynamics, which gives frames and shows whether the crystal holds.
//   - reference.go fits the Gaussian to them, by meanhessian.go or by fit.go.
//   - path.go samples the states between the Gaussian and the crystal, with the hybrid Monte Carlo of chains.go.
//   - rounds.go decides when the error is reached, and schedule.go how much comes before the first estimate.
package absolute
