package absolute

// schedule says how much is done before the first estimate. Nothing in it depends on the
// error that is asked for, so a calculation that goes on to a smaller one is the same as a fresh one.
type schedule struct {
	// The dynamics has so many groups of 16 replicas, and is observed after each stride of steps. The first observations are left out.
	groups, stride, skipped int
	// The Gaussian is fitted to the observations that follow: about pilotMolecules over the number of molecules, within the limits.
	pilotMolecules, shortestPilot, longestPilot int
	// hotStart gives the lattice at once the half of the energy that it lacks.
	hotStart bool
	// static builds the Gaussian on the static minimum, which also gives the harmonic free energy.
	static bool
	// revises starts again with a longer pilot run if the crystal is disordered, or goes where the Gaussian does not.
	revises bool

	// The states begin at λ = t^firstSpacing for even steps of t, and are spaced anew after the moves of respacings.
	firstSpacing float64
	respacings   []int
	smoothings   int // of the measured spreads
	// tether is what the last state keeps of the Gaussian, 1 − λ. As a rule it is 0.
	tether float64
	// The steps adapt until frozenMoves, and samples count after tuningMoves.
	frozenMoves, tuningMoves int
	// firstRound is in samples of each chain. If the chains are brief, the error comes from the differences between them.
	firstRound int
	brief      bool
}

var (
	// thorough has a first error bar that is itself known to about a tenth, and costs about 70,000 evaluations.
	thorough = schedule{
		groups: 2, stride: 25, skipped: 12, pilotMolecules: 1024, shortestPilot: 16, longestPilot: 48, static: true,
		firstSpacing: 2, respacings: []int{7, 16, 30}, frozenMoves: 36, tuningMoves: 40, firstRound: 80,
	}
	// quick costs about a fifth of that.
	quick = schedule{
		groups: 1, stride: 16, skipped: 6, pilotMolecules: 384, shortestPilot: 12, longestPilot: 48, hotStart: true, revises: true,
		firstSpacing: 1.3, respacings: []int{3, 8}, smoothings: 2, frozenMoves: 10, tuningMoves: 12, firstRound: 20, brief: true,
	}
	// revised is for the path after a revision, whose chains have slow motions to settle.
	revised = schedule{firstSpacing: 1.3, respacings: []int{3, 10, 22}, smoothings: 1, frozenMoves: 26, tuningMoves: 30, firstRound: 30, brief: true}
	// tethered is for a crystal that drifts from its sites; see tether.go.
	tethered = schedule{firstSpacing: 1.3, respacings: []int{3, 8}, smoothings: 2, tether: 0.08, frozenMoves: 10, tuningMoves: 12, firstRound: 20, brief: true}
)
