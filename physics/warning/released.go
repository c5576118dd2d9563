package warning

import "strings"

// Released returns the kind of a text that was stored before warnings had kinds, or [Other].
// Since one warning may quote another, the phrase that comes first in the text decides.
func Released(text string) Kind {
	found, first := Other, len(text)
	for kind, phrases := range releasedPhrases {
		for _, phrase := range phrases {
			if at := strings.Index(text, phrase); at >= 0 && at < first {
				found, first = kind, at
			}
		}
	}
	return found
}

// releasedPhrases is frozen: it describes what run folders already hold. A new or reworded warning carries its kind, and needs no entry.
var releasedPhrases = map[Kind][]string{
	StructureFile: {
		"the file may be truncated", "an indented line is a comment in SHELX", "are not those of any space group", "of a space group, so the rest are added",
		"so the atoms are taken for the whole cell", "contradict each other; the cell is built", "leaves the setting open", "has no position and occupancy 0",
		"are taken for the cell, in Å", "to be in bohr, as i-PI does", "the cell is too empty for a crystal",
	},
	Disorder: {"the structure is disordered", "has partial occupancy", "are disordered over six positions", "more have occupancy 0"},
	ForceField: {
		"there are no [ defaults ]", "has no [ molecules ]", "any energy that it stands for is left out", "the comment ends in a backslash",
		"sums dispersion by LJPME", "GAFF2 has nothing like the torsion", "antechamber doubts the bond orders",
	},
	TrajectoryFile: {"the file is truncated in frame", "the header counts", "positions are rounded to", "the frames have no cell", "the frames look interleaved"},
	ForeignFrames: {
		"nm from the rigid geometry of", "hardly vibrates", "the frames' temperature cannot be checked", "under this model the frames have a temperature",
	},
	LatticeEnergies: {"names no unit, and as kJ/mol", "are all positive, and the lowest is taken", "change the crystals' differences by up to"},
	RigidMolecule: {
		"is held rigid but has rotatable bonds", "are different conformers, and each is held rigid", "taking the rigid geometry of",
		"has the shapes of the structures' files", "is another conformer in some crystals",
	},
	NearSymmetry: {"is nearly symmetric"},
	Cutoff: {
		"cuts into the repulsive core", "without a tail the pressure depends", "biases crystals of different size or density", "the tail openmm depends on the size",
	},
	StructureChanged: {"moved molecules by up to", "this force field does not hold the symmetry of"},
	Saddle:           {"is a saddle"},
	RelaxationFailed: {"was not screened from", "there is no lattice energy"},
	Melted:           {"the crystal has melted or changed its structure"},
	LeftSites:        {"molecules have left their sites"},
	ConformerChanged: {"molecules have changed their conformer"},
	Turned:           {"molecules have turned"},
	Equilibration:    {"short equilibration", "equilibration still drifts", "the frames' mean reduced energy is"},
	CellUnsettled:    {"had not settled after"},
	FewSamples:       {"too few effective samples"},
	HeavyTail:        {"heavy tail of weights"},
	PoorOverlap:      {"poor overlap"},
	ShortTrajectory:  {"short trajectory"},
	SlowMotion:       {"slow motion"},
	BeyondLadder:     {"beyond the ladder"},
	ErrorNotReached:  {"sampling ended at an error of", "evaluations was reached at an error of", "the error of G of"},
	NoisyReference:   {"the reference's own error"},
	FreeRotation:     {"molecules turn almost freely"},
	Overfitted:       {"the flow has overfitted", "the held-out loss cannot be compared"},
	FlowFolds:        {"the flow folds at", "the density integrates to"},
	LogDeterminant:   {"log-determinant has not converged"},
	MissedMode:       {"one mode gets only"},
	FormMissing:      {"is missing from the ranking", " is left out: ", "candidates could not be read, relaxed or compared", "kJ/mol of the best, and only the first"},
	NothingToCompare: {"nothing to compare with"},
	DifferentSizes:   {"different sizes:"},
	FixedCell:        {"cell not relaxed", "no thermal expansion"},
	NotSmooth:        {"is not smooth in"},
	OneArrangement:   {"is one arrangement of a disordered ice"},
}
