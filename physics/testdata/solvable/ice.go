package solvable

import (
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
)

const lanes = physics.Lanes

// Ice has one cutoff at every size: for ice XI, that of the paper's small cell.
func Ice(name string, repeat [3]int) physics.System {
	water, _ := molecule.Water("tip4p-ew")
	c := must(must(crystal.Builtin(name, water)).Repeat(repeat))
	cutoff := 0.6
	if name == "ice-XI" {
		cutoff = 0.36678
	}
	return must(crystal.Relax(c.System(forcefield.Settings{Cutoff: cutoff, Switch: 0.9, Tail: forcefield.OpenMMTail})))
}

// Simulate returns at least count frames of dynamics.
func Simulate(system physics.System, temperature float64, count int) (frames [][]geom.Pose) {
	var temperatures [lanes]float64
	var seeds [lanes]uint64
	for i := range seeds {
		temperatures[i], seeds[i] = temperature, uint64(i)
	}
	timestep := 0.004
	if system.Molecule.Flexible() {
		timestep = 0.002
	}
	md := dynamics.New(system, dynamics.Settings{Timestep: timestep, Friction: 5}, temperatures, seeds)
	for steps := 400; len(frames) < count; steps = 20 {
		must(0, md.Advance(steps))
		for lane := range lanes {
			frames = append(frames, md.Frame(lane))
		}
	}
	return frames
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
