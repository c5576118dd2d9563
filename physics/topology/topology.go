// Package topology is the one description of a force field, whatever file it came from: for each
// species its atoms, its bonded terms and the rules for its pairs. Units are nm, radians, kJ/mol, u and e.
package topology

// Molecule is one species.
type Molecule struct {
	Name   string
	Origin string // the file, and the line if there is one, to begin messages with
	Atoms  []Atom
	Terms
	Constraints  []Constraint
	VirtualSites []VirtualSite // each after those that it is built on
	// Geometric says that unlike atoms take the geometric mean of σ, not the arithmetic. That of ε is always geometric.
	Geometric bool
	// AnyMixing says that its file does not tell the two means apart, so it may take that of other molecules.
	AnyMixing bool
	Overrides []Override // those of its file that name one of its types
	Listing   Listing
}

// Listing says where a file that describes a whole system has the molecules of one species.
type Listing struct {
	File      string
	Positions []int // among all of its molecules, from 0
}

// Constraint fixes the distance of two atoms.
type Constraint struct {
	Atoms  [2]int
	Length float64
}

// Atom is an atom or, without mass, a virtual site.
type Atom struct {
	Name    string
	Element string // chemical symbol; empty for a virtual site
	Type    string // by which an [Override] names it
	Mass    float64
	Charge  float64
	Sigma   float64
	Epsilon float64
}

// Override gives the Lennard-Jones parameters of two types of atom, in place of the mixing rule's.
type Override struct {
	Types   [2]string `json:"types"`
	Sigma   float64   `json:"sigma"`
	Epsilon float64   `json:"epsilon"`
}

// Terms is the energy within a molecule, but for the pairs that interact as those of two molecules do.
type Terms struct {
	Bonds []Bond `json:"bonds"`
	// Springs have the energy of bonds but join nothing, as Urey and Bradley's do.
	Springs    []Bond      `json:"springs,omitempty"`
	Angles     []Angle     `json:"angles,omitempty"`
	Torsions   []Torsion   `json:"torsions,omitempty"`
	Impropers  []Improper  `json:"impropers,omitempty"`
	Exceptions []Exception `json:"exceptions,omitempty"`
}

// Bond has the energy ½ Stiffness (r − Length)².
type Bond struct {
	Atoms     [2]int  `json:"atoms"`
	Length    float64 `json:"r"`
	Stiffness float64 `json:"k"`
}

// Angle has the energy ½ Stiffness (θ − Angle)².
type Angle struct {
	Atoms     [3]int  `json:"atoms"`
	Angle     float64 `json:"theta"`
	Stiffness float64 `json:"k"`
}

// Torsion has the energy Height (1 + cos(Periodicity φ − Phase)), with φ = π for trans. It may be improper.
// A Ryckaert-Bellemans torsion is a sum of these, whose constant has Periodicity zero.
type Torsion struct {
	Atoms       [4]int  `json:"atoms"`
	Periodicity int     `json:"n"`
	Phase       float64 `json:"phase"`
	Height      float64 `json:"k"`
}

// Improper has the energy ½ Stiffness (φ − Angle)², with the difference taken between −π and π.
type Improper struct {
	Atoms     [4]int  `json:"atoms"`
	Angle     float64 `json:"phi"`
	Stiffness float64 `json:"k"`
}

// Exception is a pair that has these parameters in place of its atoms', and no cutoff. With zeros it is excluded.
// A pair has at most one.
type Exception struct {
	Atoms         [2]int  `json:"atoms"`
	ChargeProduct float64 `json:"qq,omitempty"`
	Sigma         float64 `json:"sigma,omitempty"`
	Epsilon       float64 `json:"epsilon,omitempty"`
}
