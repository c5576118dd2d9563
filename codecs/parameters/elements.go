package parameters

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/topology"
)

type element struct {
	symbol string
	mass   float64
}

// elements holds the standard atomic weights, by atomic number.
var elements = []element{
	{},
	{"H", 1.008}, {"He", 4.003}, {"Li", 6.941}, {"Be", 9.012}, {"B", 10.811}, {"C", 12.011}, {"N", 14.007}, {"O", 15.999},
	{"F", 18.998}, {"Ne", 20.18}, {"Na", 22.99}, {"Mg", 24.305}, {"Al", 26.982}, {"Si", 28.085}, {"P", 30.974}, {"S", 32.065},
	{"Cl", 35.453}, {"Ar", 39.948}, {"K", 39.098}, {"Ca", 40.078}, {"Sc", 44.956}, {"Ti", 47.867}, {"V", 50.941}, {"Cr", 51.996},
	{"Mn", 54.938}, {"Fe", 55.845}, {"Co", 58.933}, {"Ni", 58.693}, {"Cu", 63.546}, {"Zn", 65.38}, {"Ga", 69.723}, {"Ge", 72.64},
	{"As", 74.922}, {"Se", 78.96}, {"Br", 79.904}, {"Kr", 83.798}, {"Rb", 85.468}, {"Sr", 87.62}, {"Y", 88.906}, {"Zr", 91.224},
	{"Nb", 92.906}, {"Mo", 95.95}, {"Tc", 98}, {"Ru", 101.07}, {"Rh", 102.906}, {"Pd", 106.42}, {"Ag", 107.868}, {"Cd", 112.411},
	{"In", 114.818}, {"Sn", 118.71}, {"Sb", 121.76}, {"Te", 127.6}, {"I", 126.904}, {"Xe", 131.293}, {"Cs", 132.905}, {"Ba", 137.327},
	{"La", 138.905}, {"Ce", 140.116}, {"Pr", 140.908}, {"Nd", 144.24}, {"Pm", 145}, {"Sm", 150.36}, {"Eu", 151.964}, {"Gd", 157.25},
	{"Tb", 158.925}, {"Dy", 162.5}, {"Ho", 164.93}, {"Er", 167.259}, {"Tm", 168.934}, {"Yb", 173.05}, {"Lu", 174.967}, {"Hf", 178.49},
	{"Ta", 180.948}, {"W", 183.84}, {"Re", 186.207}, {"Os", 190.23}, {"Ir", 192.217}, {"Pt", 195.084}, {"Au", 196.967}, {"Hg", 200.59},
	{"Tl", 204.383}, {"Pb", 207.2}, {"Bi", 208.98},
}

// symbolOf returns the element with an atomic number, or "" for the numbers by which files say that they do not know.
func symbolOf(number int) string {
	if number < 0 || number >= len(elements) {
		return ""
	}
	return elements[number].symbol
}

// isotopes are those of the heavy atoms that molecules are labelled with. Carbon-14 is left out, since it weighs as much as nitrogen.
var isotopes = []element{
	{"Li", 6.015}, {"Li", 7.016}, {"B", 10.013}, {"B", 11.009}, {"C", 13.003}, {"N", 15.0}, {"O", 16.999}, {"O", 17.999}, {"Si", 28.976}, {"Si", 29.974},
	{"S", 32.971}, {"S", 33.968}, {"Cl", 34.969}, {"Cl", 36.966}, {"Br", 78.918}, {"Br", 80.916},
}

// mostBonds bounds the neighbours of the light elements, which are those that a repartitioned mass can be mistaken for.
var mostBonds = map[string]int{"H": 1, "He": 0, "Li": 1, "Be": 2, "O": 3, "F": 1, "Ne": 0}

// nearest returns an atom's element if its file gives one, and else that nearest in mass; and how far off the mass is.
func nearest(among []element, symbol string, mass float64) (best element, miss float64) {
	miss = math.Inf(1)
	for _, e := range among {
		if off := math.Abs(e.mass - mass); off < miss && (symbol == "" || symbol == e.symbol) {
			best, miss = e, off
		}
	}
	return best, miss
}

// identify returns the element that has a mass, or "", and how unlikely that is: the error in u, and more for an isotope.
func identify(symbol string, mass float64) (found string, misfit float64) {
	e, miss := nearest(elements[1:], symbol, mass)
	// A united CH₂ weighs 0.02 more than nitrogen, and a united OH 0.008 more than oxygen-17.
	if isotope, off := nearest(isotopes, symbol, mass); off < miss && (off <= 0.005 || mass > 19.5 && off <= 0.1) {
		return isotope.symbol, off + 0.005
	}
	if miss > 0.015 && (mass < 19.5 || miss > 0.003*mass) {
		return "", miss
	}
	return e.symbol, miss
}

// findElements gives atoms that lack one the element of their mass, after undoing any repartitioning of hydrogens' masses.
func findElements(m *topology.Molecule) (restored bool, err error) {
	neighbours, hydrogen := m.Neighbours(), elements[1]
	undone := slices.Clone(m.Atoms)
	for i, a := range m.Atoms {
		// A carbon that has given mass to three hydrogens may be lighter than they are, but has more neighbours.
		if len(neighbours[i]) == 1 && (a.Element == "H" || a.Element == "" && a.Mass < 6) {
			if m.Atoms[i].Element = "H"; a.Mass > 1.1 {
				undone[i].Mass = hydrogen.mass
				undone[neighbours[i][0]].Mass += a.Mass - hydrogen.mass
			}
		}
	}
	// Deuterium and tritium leave their neighbour's mass as it is. Hydrogens of any other mass were probably repartitioned,
	// which decides where both readings fit: an oxygen that has given 2 u away weighs as much as nitrogen.
	var preference float64
	for _, a := range m.Atoms {
		if a.Element == "H" && a.Mass > 1.1 && math.Abs(a.Mass-2.01) > 0.015 && math.Abs(a.Mass-3.016) > 0.002 {
			preference += 0.01
		}
	}
	misfits := func(atoms []topology.Atom) (sum float64) {
		for i, a := range atoms {
			if symbol, misfit := identify(m.Atoms[i].Element, a.Mass); a.Mass > 0 && m.Atoms[i].Element != "H" {
				if most, limited := mostBonds[symbol]; symbol == "" || limited && len(neighbours[i]) > most {
					misfit++
				}
				sum += misfit
			}
		}
		return sum
	}
	restored = misfits(undone) < misfits(m.Atoms)+preference
	for i := range m.Atoms {
		a := &m.Atoms[i]
		if restored {
			a.Mass = undone[i].Mass
		}
		if a.Element != "" || a.Mass == 0 {
			continue
		}
		if a.Element, _ = identify("", a.Mass); a.Element == "" {
			return false, fmt.Errorf("its atom %d has no atomic number, and its mass of %g is that of no element; united atoms and dummy masses cannot be matched to a crystal", i+1, a.Mass)
		}
	}
	return restored, nil
}
