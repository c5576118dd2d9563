// Package harmonic gives the static and the harmonic crystal. Read crystal.go first.
package harmonic
