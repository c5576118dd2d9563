// Package screening holds the stages that judge crystals without sampling: the static and harmonic
// crystal, and the choice of the candidates that are worth more.
package screening
