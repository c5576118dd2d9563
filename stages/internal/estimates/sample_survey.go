package estimates

import (
	"fmt"
	"math"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/observe"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages/internal/stream"
)

const (
	mostSnapshots     = 100
	mostSnapshotAtoms = 10000
)

type ensembleID struct {
	Ensemble string `col:"ensemble" seeds:"by" doc:"base, mapped (without weights), reweighted or target"`
}

// ObservableRow holds the averages of one ensemble.
type ObservableRow struct {
	ensembleID
	Temperature   float64  `col:"temperature" unit:"K" doc:"that the ensemble stands for"`
	Energy        float64  `col:"energy" seeds:"mean ± energy_error" unit:"kJ/mol" doc:"mean potential energy per molecule"`
	EnergyError   float64  `col:"energy_error" unit:"kJ/mol" doc:"two standard deviations"`
	Capacity      float64  `col:"heat_capacity" seeds:"mean ± heat_capacity_error" unit:"kB" doc:"configurational, at constant volume, per molecule; motion adds a half for each degree of freedom"`
	CapacityError float64  `col:"heat_capacity_error" unit:"kB" doc:"two standard deviations"`
	ESS           float64  `col:"ess" doc:"effective share of the frames"`
	Frames        int      `col:"frames" doc:"frames used"`
	Warnings      []string `col:"warnings" doc:"reasons not to trust the row, with those raised upstream"`
	warning.Tags
}

// HistogramRow is one bin of the energy.
type HistogramRow struct {
	ensembleID
	Energy  float64 `col:"energy" unit:"kJ/mol" doc:"potential energy per molecule, at the middle of the bin"`
	Density float64 `col:"density" unit:"mol/kJ" doc:"probability density; the bins leave out at most 0.5% of the weight at each end, or 5% if it lies far off"`
	Error   float64 `col:"error" unit:"mol/kJ" doc:"two standard deviations"`
}

// PairRow is one bin of g(r).
type PairRow struct {
	ensembleID
	Radius float64 `col:"radius" unit:"nm" doc:"middle of the bin"`
	G      float64 `col:"g" doc:"radial distribution function"`
	Error  float64 `col:"error" doc:"two standard deviations"`
}

type atomRow struct {
	ensembleID
	Frame   int     `col:"frame" doc:"the frame's number in the stream, from 0"`
	Element string  `col:"element" doc:"chemical symbol"`
	X       float64 `col:"x" unit:"nm" doc:"position, with the crystal's drift taken out"`
	Y       float64 `col:"y" unit:"nm" doc:"position"`
	Z       float64 `col:"z" unit:"nm" doc:"position"`
}

// survey keeps what sample needs of a stream of frames.
type survey struct {
	system      physics.System
	sites       int // of all molecules
	temperature float64
	warnings    warning.List
	pairs       *observe.Pairs
	scratch     []float64

	energies  estimate.Series // per molecule
	g         [][]float32     // of each frame
	snapshots []stream.Poses  // the first frames, which come from all replicas in turn
}

func (s *survey) add(frame stream.Frame) {
	s.energies.Values = append(s.energies.Values, frame.Energy/float64(s.system.Molecules()))
	s.energies.Replica = append(s.energies.Replica, frame.Replica)
	g := make([]float32, len(s.scratch))
	s.g = append(s.g, g)
	if !stream.IsFinite(frame.Energy) {
		return
	}
	clear(s.scratch)
	s.pairs.Add(s.scratch, frame.Unpack())
	for bin, x := range s.scratch {
		g[bin] = float32(x)
	}
	if kept := len(s.snapshots); kept < mostSnapshots && kept*s.sites < mostSnapshotAtoms {
		s.snapshots = append(s.snapshots, frame.Poses)
	}
}

// findings gathers the rows of sample's outputs.
type findings struct {
	bootstrap  estimate.Bootstrap
	energyBins int

	observables []ObservableRow
	histogram   []HistogramRow
	pairs       []PairRow
	atoms       []atomRow
}

// add averages over frames with the weights e^−works. Without works, all frames of finite energy count alike.
func (f *findings) add(name string, s *survey, works []float64) error {
	id, energies := ensembleID{name}, s.energies.Values
	if works == nil {
		works = make([]float64, len(energies))
		for i, energy := range energies {
			if !stream.IsFinite(energy) {
				works[i] = math.Inf(1)
			}
		}
		f.addAtoms(id, s)
	}
	ensemble, err := f.bootstrap.Reweight(estimate.Series{Values: works, Replica: s.energies.Replica}, energies)
	if err != nil {
		return fmt.Errorf("%s frames: %w", name, err)
	}
	mean, variance := ensemble.Mean(energies), ensemble.Variance(energies)
	toCapacity := float64(s.system.Molecules()) * physics.Beta(s.temperature) * physics.Beta(s.temperature)
	texts, tags := s.warnings.With(warning.Join(ensemble.Warnings, ensemble.Tags)).About(s.system.Name).Split()
	f.observables = append(f.observables, ObservableRow{
		id, s.temperature, mean.Value, mean.Error, toCapacity * variance.Value, toCapacity * variance.Error,
		ensemble.ESS, len(energies), texts, tags,
	})
	middles, densities := ensemble.Histogram(energies, f.energyBins)
	for bin, density := range densities {
		f.histogram = append(f.histogram, HistogramRow{id, middles[bin], density.Value, density.Error})
	}
	for bin, g := range ensemble.Means(len(s.scratch), func(frame int, row []float64) {
		for bin, x := range s.g[frame] {
			row[bin] = float64(x)
		}
	}) {
		f.pairs = append(f.pairs, PairRow{id, s.pairs.Radius(bin), g.Value, g.Error})
	}
	return nil
}

func (f *findings) addAtoms(id ensembleID, s *survey) {
	order, table := observe.NewOrder(s.system), s.system.Table()
	for number, poses := range s.snapshots {
		frame := poses.Unpack()
		for i, move := range order.Displacements(frame) {
			table.Shift(frame, i, s.system.Sites[i].Centre.Add(move).Sub(frame[i].Centre))
			for a, r := range table.Positions(frame, i) {
				if site := table.Shape(i).Sites[a]; site.Mass > 0 {
					f.atoms = append(f.atoms, atomRow{id, number, site.Element, r[0], r[1], r[2]})
				}
			}
		}
	}
}
