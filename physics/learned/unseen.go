package learned

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/elastic"
	"github.com/rigidflow/rigidflow/physics/estimate"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/internal/atoms"
	"github.com/rigidflow/rigidflow/physics/symmetry"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// FewestUnseen is the least number of frames that give a correction an error.
const FewestUnseen = 8

// higherOrders is the share of the second order that stands for those left out.
const higherOrders = 0.5

// expectedError is that of a correction from so many frames of so many molecules, if their misses are Gaussian.
func expectedError(sigma, temperature float64, molecules, frames int) float64 {
	second, n := physics.Beta(temperature)*sigma*sigma/2, float64(frames)
	return math.Sqrt(4*sigma*sigma/float64(molecules)/n + 8*second*second/n + higherOrders*higherOrders*second*second)
}

// FramesFor returns how many unseen frames are worth their calls: enough for an error, in kJ/mol, or else all that are allowed.
// It goes by the learning's sigma, so that the frames themselves do not decide when to stop.
func FramesFor(target, sigma, temperature float64, molecules, most int) int {
	// That σ is from 16 frames, and the learning stops when it is low. So up to three times as many allow for one that is half as large again.
	const unlucky, guarded = 1.5, 48
	frames := min(most, 2*FewestUnseen)
	short := func(sigma float64) bool { return expectedError(sigma, temperature, molecules, frames) > target }
	for frames < most && (short(sigma) || frames < guarded && short(unlucky*sigma)) {
		frames++
	}
	return frames
}

// Draw is Boltzmann samples of a learned potential in a small cell.
type Draw struct {
	// System has that cell, and Temperature is in K.
	System      physics.System
	Temperature float64
	Positions   [][]geom.Vec
}

// ErrNotHeld says that a small cell gave no frames of the crystal.
var ErrNotHeld = errors.New("the crystal does not hold under the learned potential")

// SmallCell returns a crystal, which has the cell of its state, in the supercell that comes nearest to the one that the learning kept unseen.
// A crystal that has lost translations may not fit in that. The same periodic cell as it was built then stands in, since calls cost the cube of their atoms.
func SmallCell(sampled, built physics.System, unseen geom.Cell) (physics.System, warning.List) {
	const roomier = 1.25 // than the unseen cell, by heat
	primitive := func(s physics.System) physics.System { return crystal.Primitive(s, symmetry.Search(s)) }
	if unit := primitive(sampled); unit.Cell.Volume() < roomier*unseen.Volume() {
		return nearestSupercell(unit, unseen), nil
	}
	small := nearestSupercell(primitive(built), unseen)
	strain, _ := strainBetween(built.Cell, sampled.Cell)
	return inCell(small, strained(small.Cell, strain)), warning.New(warning.SmallCell,
		"under the learned potential %s no longer repeats within %d molecules, so its unseen frames are of the crystal that does, and the model's error leaves out the distortion",
		sampled.Name, small.Molecules()).About(sampled.Name)
}

// DrawUnseen samples a crystal in a [SmallCell].
func DrawUnseen(ctx context.Context, small physics.System, temperature float64, frames int, seed uint64) (Draw, error) {
	const settle, apart, stride = 4.0, 1.0, 100 // ps, ps and steps
	d := Draw{System: small, Temperature: temperature}
	replicas, layout, lost := newReplicas(d.System, temperature, seed), atoms.LayoutOf(d.System.Table()), map[int]bool{}
	for span := settle; len(d.Positions) < frames; span = apart {
		for steps := 0; float64(steps)*timestep(d.System) < span; steps += stride {
			if err := replicas.Advance(stride); ctx.Err() != nil {
				return d, ctx.Err()
			} else if _, unstable := errors.AsType[*dynamics.Unstable](err); unstable {
				return d, fmt.Errorf("%w: its dynamics blows up", ErrNotHeld)
			} else if err != nil {
				return d, err
			}
		}
		replicas.Recentre()
		for lane := 0; lane < physics.Lanes && len(d.Positions) < frames; lane++ {
			// A rare frame beyond the fit belongs to the ensemble, and is what the calculator should see. One that has slid is another crystal.
			if frame := replicas.Frame(lane); !lost[lane] && slid(d.System, frame) {
				lost[lane] = true
			} else if !lost[lane] {
				d.Positions = append(d.Positions, layout.Positions(frame))
			}
		}
		if len(lost) > physics.Lanes*3/4 {
			return d, fmt.Errorf("%w: in a cell of %d its molecules leave their sites", ErrNotHeld, d.System.Molecules())
		}
	}
	return d, nil
}

func nearestSupercell(primitive physics.System, cell geom.Cell) physics.System {
	var matrix [3][3]int
	for a, edge := range cell {
		for b, steps := range atoms.Round(primitive.Cell.Fractional(edge)) {
			matrix[a][b] = int(steps)
		}
	}
	unit, cells := crystal.Of(primitive), max(1, math.Round(cell.Volume()/primitive.Cell.Volume()))
	if whole, err := unit.Supercell(matrix); err == nil && math.Abs(whole.Cell.Volume()/cell.Volume()-1) < 0.25 {
		return whole.System(primitive.Interactions)
	}
	return supercell(primitive, unit.Supercells(int(cells))[0]) // the crystal has lost translations since
}

func slid(system physics.System, frame []geom.Pose) bool {
	const farthest = 0.2 // nm
	for i, site := range system.Sites {
		if !(frame[i].Centre.Sub(site.Centre).Norm() < farthest) {
			return true
		}
	}
	return false
}

// Correction takes a learned potential's G and enthalpy at one state to the calculator's. Energies are in kJ/mol per molecule, and leave out [Zero].
type Correction struct {
	Gibbs, Enthalpy estimate.Measure
	// Mean is the calculator's energy less the model's, and Sigma² the variance of that for a cell, over its number of molecules.
	Mean, Sigma float64
	// Stress, in bar, is the size of the mean miss of the stress tensor, and Force the root mean square miss of a force's component, in kJ/mol/nm.
	Stress, Force float64
	// Model and Calculator hold the two energies of each frame.
	Model, Calculator []float64
	Warnings          warning.List
}

// Correct labels the frames, and perturbs to second order (Zwanzig, J. Chem. Phys. 22, 1420, 1954): ΔG = [⟨ΔU⟩ − β var ΔU / 2] / N.
// Target is the error that was hoped for.
func (d Draw) Correct(ctx context.Context, calc calculator.Calculator, target float64) (c Correction, _ error) {
	if len(d.Positions) < FewestUnseen {
		return c, fmt.Errorf("a correction needs at least %d frames, not %d", FewestUnseen, len(d.Positions))
	}
	frames, err := label(ctx, calc, d.System, d.System, d.Positions)
	if err != nil {
		return c, err
	}
	count, n, beta, volume := float64(len(frames)), float64(d.System.Molecules()), physics.Beta(d.Temperature), d.System.Cell.Volume()
	table := d.System.Table()
	layout := atoms.LayoutOf(table)
	var stress geom.Mat
	var misses []float64
	for _, l := range frames {
		energy, forces, virial := modelled(d.System, table, l.Positions)
		c.Model, c.Calculator = append(c.Model, energy/n), append(c.Calculator, l.Energy/n-Zero(d.System))
		misses = append(misses, l.Energy/n-Zero(d.System)-energy/n)
		for a, force := range forces {
			forces[a] = l.Forces[a].Sub(force)
			c.Force += forces[a].Dot(forces[a]) / float64(3*len(forces)) / count
		}
		if l.Stress != nil { // between molecules, since what acts within them relaxes at next to no cost
			frame := layout.Frame(table, l.Positions)
			within := layout.AddForces(make([]geom.Wrench, len(frame)), frame, forces)
			between := l.Stress.Add(virial.Add(within).Scale(1 / volume))
			stress = stress.Add(between.Add(between.T()).Scale(0.5 / count))
		}
	}
	mean, variance := stat.MeanVariance(misses, nil)
	c.Mean, c.Sigma, c.Force = mean, math.Sqrt(n*variance), math.Sqrt(c.Force)
	c.Stress = geom.Vec{stress[0].Norm(), stress[1].Norm(), stress[2].Norm()}.Norm() / physics.Bar
	// Each frame's share of the two estimates gives their noise.
	gibbs, enthalpy, meanEnergy := make([]float64, len(misses)), make([]float64, len(misses)), stat.Mean(c.Calculator, nil)
	for k, m := range misses {
		deviation := beta * n * (m - mean) * count / (count - 1)
		gibbs[k], enthalpy[k] = m-deviation*(m-mean)/2, m-deviation*(c.Calculator[k]-meanEnergy)
	}
	coverage := distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(0.97725) / math.Sqrt(count)
	second := beta * c.Sigma * c.Sigma / 2
	// The calculator's cell is not quite the model's, which costs most along a soft strain. Heat may make that twice as soft as the lattice has it.
	const byHeat, softModulus = 2, 20000 * physics.Bar
	relief, err := elastic.Relief(ctx, d.System, stress)
	if ctx.Err() != nil {
		return c, ctx.Err()
	} else if err != nil {
		relief = c.Stress * c.Stress * physics.Bar * physics.Bar * volume / n / (2 * softModulus)
	}
	const bySize = 0.25 // a miss that is the same in every frame may not be in a larger cell
	unknown := geom.Vec{higherOrders * second, byHeat * relief, bySize * mean}.Norm()
	c.Gibbs = estimate.Measure{Value: stat.Mean(gibbs, nil), Error: math.Hypot(coverage*stat.StdDev(gibbs, nil), unknown)}
	c.Enthalpy = estimate.Measure{Value: stat.Mean(enthalpy, nil), Error: math.Hypot(coverage*stat.StdDev(enthalpy, nil), 2*unknown)}
	// Beyond a few kB T in the cell's energy the series means little, and all of the second order is in doubt.
	if spread := beta * c.Sigma * math.Sqrt(n); spread > 3 {
		c.Gibbs.Error = math.Hypot(c.Gibbs.Error, second)
	}
	if unknown > target {
		c.Warnings = warning.New(warning.PoorFit, "at %g K the learned potential misses the calculator on unseen frames of %s by σ = %.2g kJ/mol, by %.2g on average, and by %.0f bar, which leaves ±%.2g in G. "+
			"If more calls do not help, the calculator has physics that its form cannot hold", d.Temperature, d.System.Name, c.Sigma, mean, c.Stress, c.Gibbs.Error).About(d.System.Name)
	}
	return c, nil
}
