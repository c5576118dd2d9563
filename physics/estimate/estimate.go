// Package estimate turns works and energies into free energies and averages, each with
// an error that respects the correlation between frames, and with warnings when it cannot be trusted.
//
// Free energies are reduced (in units of kB·T) and belong to the whole system. Errors are two
// standard deviations, widened by Student's t for the number of blocks behind them. A work of
// +Inf is a frame of weight zero. No function returns NaN: it returns an error instead.
package estimate

import (
	"errors"
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics/warning"
)

// Series is one number per frame. Replicas may be interleaved, but each one's frames are in order of time.
type Series struct {
	Values []float64
	// Replica names the independent trajectory behind each frame. Nil means a single one.
	Replica []int
}

// Independent returns the series of values that were drawn independently of each other.
func Independent(values []float64) Series {
	replica := make([]int, len(values))
	for i := range replica {
		replica[i] = i % wantedBlocks
	}
	return Series{values, replica}
}

// Measure is a value with its error.
type Measure struct {
	Value, Error float64
}

// Estimate is a free-energy difference with what is needed to judge it.
type Estimate struct {
	Value, Error float64
	// ESS is the effective share of the Frames that the target state keeps.
	ESS    float64
	Frames int
	// Overlap is the share of frames, from 0 to ½, that BAR's states or the least alike of MBAR's rungs have in common.
	// These two are judged by it, since the target's own frames keep their ESS high even where the states never meet.
	Overlap float64
	// Warnings say why the estimate cannot be trusted, and what to change.
	Warnings []string
	warning.Tags
}

// TypedWarnings returns the warnings with their kinds.
func (e Estimate) TypedWarnings() warning.List { return warning.Join(e.Warnings, e.Tags) }

func (e *Estimate) warn(warnings warning.List) { warning.Append(&e.Warnings, &e.Tags, warnings) }

// Per returns the estimate per molecule.
func (e Estimate) Per(molecules int) Estimate {
	e.Value /= float64(molecules)
	e.Error /= float64(molecules)
	return e
}

// with returns other values on the same frames.
func (s Series) with(values []float64) Series { return Series{values, s.Replica} }

// trajectories returns the indices of each replica's frames, in order of first appearance.
func (s Series) trajectories() [][]int {
	var all [][]int
	place := map[int]int{}
	for i := range s.Values {
		replica := 0
		if s.Replica != nil {
			replica = s.Replica[i]
		}
		at, known := place[replica]
		if !known {
			at, place[replica], all = len(all), len(all), append(all, nil)
		}
		all[at] = append(all[at], i)
	}
	return all
}

// checkWork accepts +Inf, as long as some frame has weight.
func (s Series) checkWork() error {
	if len(s.Values) < 2 {
		return fmt.Errorf("an error bar needs at least 2 frames, and there are %d", len(s.Values))
	}
	if s.Replica != nil && len(s.Replica) != len(s.Values) {
		return fmt.Errorf("there are %d values but %d replica numbers", len(s.Values), len(s.Replica))
	}
	finite := false
	for i, x := range s.Values {
		if math.IsNaN(x) || math.IsInf(x, -1) {
			return fmt.Errorf("frame %d has the value %v", i, x)
		}
		finite = finite || !math.IsInf(x, 1)
	}
	if !finite {
		return errors.New("every frame has weight zero")
	}
	return nil
}

func (s Series) checkFinite() error {
	for i, x := range s.Values {
		if math.IsInf(x, 1) {
			return fmt.Errorf("frame %d has the value %v", i, x)
		}
	}
	return s.checkWork()
}
