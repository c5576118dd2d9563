// Package packing tells whether two crystals are one structure, and describes one as a crystallographer would.
//
// Read fingerprint.go first: it compares any two crystals, whatever their cells and the order of their
// molecules. resemblance.go follows one supercell, molecule by molecule, from one state to another.
// cluster.go measures how far two structures are apart, and powder.go gives their X-ray patterns.
// setting.go and displacements.go take a sampled supercell back to the cell of a structure file.
package packing
