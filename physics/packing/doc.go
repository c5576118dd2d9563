// Package packing tells whether two crystals are one structure.
//
// Read fingerprint.go first: it compares any two crystals, whatever their cells and the order of their
// molecules. resemblance.go follows one supercell, molecule by molecule, from one state to another.
package packing
