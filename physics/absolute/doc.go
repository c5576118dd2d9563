// Package absolute gives a crystal's absolute free energy, by a path of states from a Gaussian whose free energy is known:
//
//	βA = −ln[ (V/N) sᴺ Λ⁻³ᴺ ∫ Π d³(rᵢ − r₁) Π dωᵢ exp(−βU) ],
//
// where Λ is 0.1 nm, s is the molecule's number of symmetric copies and dω has total mass one.
//
// Read path.go first.
package absolute
