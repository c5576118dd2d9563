// Package solvable holds crystals whose free energy is known exactly, and ice with its frames, for the tests of several packages.
package solvable

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/rigidflow/rigidflow/internal/linalg"
	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// Springs is an exactly solvable crystal of water at β = 1. Each molecule has the energy
// ½ shift·|d − mean d|² + tilt·(1 − z·z₀) + twist·(1 − (x·x₀)²), where x and z are its axes.
type Springs struct {
	physics.System
	Shift, tilt, twist float64
}

// NewSprings ties the molecules of a crystal to their sites.
func NewSprings(system physics.System, shift, tilt, twist float64) Springs {
	return Springs{system, shift, tilt, twist}
}

func (s Springs) turned(q, site geom.Quat) (energy float64, torque geom.Vec) {
	x, x0 := q.Rotate(geom.Vec{1, 0, 0}), site.Rotate(geom.Vec{1, 0, 0})
	z, z0 := q.Rotate(geom.Vec{0, 0, 1}), site.Rotate(geom.Vec{0, 0, 1})
	return s.tilt*(1-z.Dot(z0)) + s.twist*(1-x.Dot(x0)*x.Dot(x0)), z.Cross(z0).Scale(s.tilt).Add(x.Cross(x0).Scale(2 * s.twist * x.Dot(x0)))
}

// Evaluate gives the energies and wrenches of frames.
func (s Springs) Evaluate(frames [][]geom.Pose, energies []float64, wrenches [][]geom.Wrench) {
	for n, frame := range frames {
		var mean geom.Vec
		for i, pose := range frame {
			mean = mean.Add(pose.Centre.Sub(s.Sites[i].Centre).Scale(1 / float64(len(frame))))
		}
		energies[n] = 0
		for i, pose := range frame {
			d := pose.Centre.Sub(s.Sites[i].Centre).Sub(mean)
			energy, torque := s.turned(pose.Orientation, s.Sites[i].Orientation)
			if energies[n] += energy + s.Shift*d.Dot(d)/2; wrenches != nil {
				wrenches[n][i] = geom.Wrench{Force: d.Scale(-s.Shift), Torque: torque}
			}
		}
	}
}

// Exact returns βA.
func (s Springs) Exact() float64 {
	return ExactOf(s.System, s.Shift, func(q geom.Quat) float64 {
		energy, _ := s.turned(q, geom.NoTurn())
		return energy
	})
}

// ExactOf integrates over all rotations by Euler's angles: s times the integral over the domain.
func ExactOf(s physics.System, shift float64, turned func(geom.Quat) float64) float64 {
	const turns = 48
	var rotation float64
	for k := range turns * turns {
		before, after := geom.Turn(geom.Vec{0, 0, 2 * math.Pi * float64(k%turns) / turns}), geom.Turn(geom.Vec{0, 0, 2 * math.Pi * float64(k/turns) / turns})
		rotation += quad.Fixed(func(theta float64) float64 {
			energy := turned(after.Mul(geom.Turn(geom.Vec{theta, 0, 0})).Mul(before))
			return math.Exp(-energy) * math.Sin(theta) / 2
		}, 0, math.Pi, 60, nil, 0) / (turns * turns)
	}
	n := float64(s.Molecules())
	positions := 1.5*math.Log(n) + 1.5*(n-1)*math.Log(2*math.Pi/shift)
	return -(math.Log(s.Cell.Volume()/n) - 3*n*math.Log(0.1) + positions + n*math.Log(rotation))
}

// Draw samples exactly, by rejection.
func (s Springs) Draw(count int, stream *rand.Rand) [][]geom.Pose {
	frames := linalg.Table[geom.Pose](count, s.Molecules())
	for _, frame := range frames {
		for i, site := range s.Sites {
			frame[i].Centre = site.Centre.Add(geom.Vec{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Scale(1 / math.Sqrt(s.Shift)))
			for energy := math.Inf(1); energy > stream.ExpFloat64(); {
				frame[i].Orientation = geom.Quat{stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64(), stream.NormFloat64()}.Unit()
				energy, _ = s.turned(frame[i].Orientation, site.Orientation)
			}
		}
	}
	return frames
}
