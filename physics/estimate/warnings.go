package estimate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigidflow/rigidflow/physics/warning"
)

const (
	fewestSamples    = 50 // effective and independent, behind an exponential average
	collapsedSamples = 10 // below this the bootstrap itself means little
	heaviestTail     = 0.7
	// The Pareto shape has no scale, so it also flags the harmless tail of weights that hardly vary.
	evenWeights  = 0.5 // ESS
	leastOverlap = 0.03
	fewestShared = 10 // independent frames that two states share
)

func weightWarnings(work []float64, cut blocks) warning.List {
	const remedy = "use more frames, a better flow (flow: lattice, or more training), or a target nearer the base temperature"
	var warnings warning.List
	ess := ESS(work)
	// A run that has missed the rare, heavy frames looks good by its own ESS, and is the one that is biased.
	// The width of the work does not depend on such luck, and for normal work the true ESS is e^−σ².
	_, sigma := normalFit(work)
	if samples := min(ess, math.Exp(-sigma*sigma)) * float64(len(work)) / cut.inefficiency; samples < fewestSamples {
		warnings = warnings.With(warning.New(warning.FewSamples, "too few effective samples: %d frames are worth %.0f of the %d "+
			"that are needed, so the value may be off by more than its error; %s", len(work), math.Floor(samples), fewestSamples, remedy))
	}
	if k := paretoShape(work); ess < evenWeights && k > heaviestTail {
		warnings = warnings.With(warning.New(warning.HeavyTail, "heavy tail of weights: the Pareto shape is %.3g, above %g, "+
			"so frames too rare to have been seen may matter; %s", k, heaviestTail, remedy))
	}
	return warnings.With(blockWarnings(cut))
}

func blockWarnings(cuts ...blocks) warning.List {
	for _, cut := range cuts {
		if cut.short {
			return warning.New(warning.ShortTrajectory, "short trajectory: %d frames, of which %.1f are worth one independent sample, "+
				"are too few for an error bar; use more frames or more replicas", len(cut.of), cut.inefficiency)
		}
	}
	return nil
}

func (l link) poor() bool { return l.overlap() < leastOverlap || l.independent() < fewestShared }

func (l link) describe() string {
	return fmt.Sprintf("%.1f%% of their frames, or %.0f independent ones, where %g%% and %d are needed",
		100*l.overlap(), math.Floor(l.independent()), 100*leastOverlap, fewestShared)
}

func (l *family) worst(links []int) int {
	return slices.MinFunc(links, func(a, b int) int { return cmp.Compare(l.links[a].independent(), l.links[b].independent()) })
}

// overlapWarnings names the worst of the poor links.
func (l *Ladder) overlapWarnings(poor []int) warning.List {
	if len(poor) == 0 {
		return nil
	}
	k := l.worst(poor)
	remedy, others := "add rungs between them", ""
	if l.links[k].overlap() >= leastOverlap {
		remedy = "use more frames"
	}
	if len(poor) > 1 {
		others = fmt.Sprintf(" (the worst of %d such pairs)", len(poor))
	}
	return warning.New(warning.PoorOverlap, "poor overlap: the rungs at %.4g and %.4g K%s share %s; %s",
		l.rungs[k].Temperature, l.rungs[k+1].Temperature, others, l.links[k].describe(), remedy)
}

func (l *Ladder) extrapolationWarnings(temperature float64, work []float64) warning.List {
	end := 0
	if temperature < l.rungs[0].Temperature {
		end = len(l.rungs) - 1
	}
	if ESS(work)*float64(len(work)) >= max(evenWeights*l.frames(end), fewestSamples*l.blocks[end].inefficiency) {
		return nil
	}
	return warning.New(warning.BeyondLadder, "beyond the ladder: %.4g K is too far from the last rung, at %.4g K; extend the ladder to it",
		temperature, l.rungs[end].Temperature)
}
