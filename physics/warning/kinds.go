package warning

// Kind says what is wrong, and so what to do about it. Its value is what the column warning_kinds holds, and never changes.
// docs/methods/diagnostics.md gives the thresholds and the remedy of each.
type Kind string

// Other is the kind of a text that came without one, as from a stage of another program.
const Other Kind = "other"

// The input files.
const (
	StructureFile   Kind = "structure_file"   // a structure file is truncated or contradicts itself, or its reader had to guess
	Disorder        Kind = "disorder"         // one arrangement of a disordered structure was chosen
	ForceField      Kind = "force_field"      // terms of the force field are assumed, missing or replaced
	TrajectoryFile  Kind = "trajectory_file"  // a trajectory is truncated, rounded or interleaved, or lacks its cell
	ForeignFrames   Kind = "foreign_frames"   // imported frames do not fit the model or the temperature
	LatticeEnergies Kind = "lattice_energies" // the user's lattice energies may be misread
)

// The model.
const (
	RigidMolecule Kind = "rigid_molecule" // a molecule that can change its conformation is held rigid
	NearSymmetry  Kind = "near_symmetry"  // a molecule just misses a higher symmetry number
	Cutoff        Kind = "cutoff"         // the Lennard-Jones cutoff or its tail correction biases the result
)

// The static crystal.
const (
	StructureChanged Kind = "structure_changed" // relaxation may have led to another structure
	Saddle           Kind = "saddle"            // the static crystal is no minimum
	RelaxationFailed Kind = "relaxation_failed" // an isolated molecule, or a crystal at a higher pressure, found no minimum
	NoHarmonic       Kind = "no_harmonic"       // the harmonic free energy could not be found, as in a crystal too large for a Hessian
)

// The sampled crystal.
const (
	Melted           Kind = "melted"            // the crystal has melted or changed its structure
	LeftSites        Kind = "left_sites"        // molecules have left their sites
	ConformerChanged Kind = "conformer_changed" // molecules have changed their conformer
	Turned           Kind = "turned"            // molecules have turned away from their sites' orientations
	Unconfined       Kind = "unconfined"        // molecules are too far from any one arrangement for a free energy
	OtherBasin       Kind = "other_basin"       // the crystal at temperature lies in another minimum than the static one
	Equilibration    Kind = "equilibration"     // the equilibration was too short
	CellUnsettled    Kind = "cell_unsettled"    // the cell did not reach the pressure
)

// The estimators.
const (
	FewSamples      Kind = "few_samples"       // too few effective samples
	HeavyTail       Kind = "heavy_tail"        // a few frames carry the weight
	PoorOverlap     Kind = "poor_overlap"      // two states share too few frames
	ShortTrajectory Kind = "short_trajectory"  // too few independent frames for an error bar
	SlowMotion      Kind = "slow_motion"       // a chain of the path is too correlated for an error bar
	BeyondLadder    Kind = "beyond_ladder"     // a temperature lies too far outside the ladder
	ErrorNotReached Kind = "error_not_reached" // the error is larger than was asked for
	NoisyReference  Kind = "noisy_reference"   // the reference of a calibration is too uncertain
)

// The flows.
const (
	FreeRotation   Kind = "free_rotation"   // molecules turn too freely for a flow that cools
	Overfitted     Kind = "overfitted"      // the held-out loss is above the training loss, or cannot be compared with it
	FlowFolds      Kind = "flow_folds"      // the flow is not invertible
	LogDeterminant Kind = "log_determinant" // the flow's log-determinant has not converged
	MissedMode     Kind = "missed_mode"     // the flow neglects a mode of the density
)

// The calculator.
const (
	CallLimit    Kind = "call_limit"    // a relaxation or the learning ended at the limit of calls
	BondsChanged Kind = "bonds_changed" // the calculator has moved a proton, or made or broken a bond
	Imaginary    Kind = "imaginary"     // the calculator's crystal has imaginary frequencies
	NotHeld      Kind = "not_held"      // the force field does not hold a crystal, whose G then lacks the anharmonic part
)

// The learned potential.
const (
	Extrapolation Kind = "extrapolation"   // the dynamics has left what the potential was fitted to
	BeyondFit     Kind = "beyond_fit"      // a state lies beyond those that the potential was fitted for
	NotFitted     Kind = "not_fitted"      // the potential has seen no frames of a crystal
	FramesLeftOut Kind = "frames_left_out" // some labelled frames that were given could not be fitted
	SmallCell     Kind = "small_cell"      // the crystal does not repeat within the cell of its unseen frames
	PoorFit       Kind = "poor_fit"        // the potential misses the calculator by too much for the error that was asked for
)

// The comparison of crystals.
const (
	FormMissing      Kind = "form_missing"       // a structure is missing from the ranking
	NothingToCompare Kind = "nothing_to_compare" // no other structure was computed at this state
	DifferentSizes   Kind = "different_sizes"    // supercells of different sizes are compared without a correction
	FixedCell        Kind = "fixed_cell"         // the cell was not relaxed at this state
	Uncorrected      Kind = "uncorrected"        // a correction to G failed, and a rougher one stands in
	NotSmooth        Kind = "not_smooth"         // G jumps or bends between sampled states
	OneArrangement   Kind = "one_arrangement"    // one arrangement stands for a disordered ice
)

// What is compared with the laboratory.
const (
	MovedFar     Kind = "moved_far"     // the computed crystal is far from the structure that was given
	NotDescribed Kind = "not_described" // a computed crystal has no CIF in its input's cell, or no powder pattern
	Vapour       Kind = "vapour"        // the isolated molecule's free energy is missing or rough, and so the sublimation pressure
	NoAnchor     Kind = "no_anchor"     // water has no chemical potential that a hydrate's G can be compared with
)

// EndsCurve reports whether the kind says that no crystal on fixed sites is left, so that a free energy at that state means nothing.
func (k Kind) EndsCurve() bool { return k == Melted || k == LeftSites || k == Unconfined }
