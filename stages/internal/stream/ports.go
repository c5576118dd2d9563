package stream

import (
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/dynamics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/warning"
)

// These are the streams that most stages share, as (header, row):
//
//	system  (SystemHeader, SiteRow)
//	state   (Ensemble, stateRow)
//	frames  (Ensemble, Frame)
//
// The exported ones let a program add stages of its own that connect to ours.

// SystemHeader describes a system, and is part of the header of everything computed from it.
type SystemHeader struct {
	System physics.System `json:"system"`
	// Pressure, in bar, is set if the cell was relaxed to it. VolumeError is then two standard deviations, in nm³.
	Pressure    *float64 `json:"pressure,omitempty"`
	VolumeError float64  `json:"volume_error,omitempty"`
	// GibbsError, in kJ/mol per molecule, is what no sampling in that cell can remove: it had not settled, or holds one of many frozen arrangements.
	GibbsError float64 `json:"gibbs_error,omitempty"`
	// Descent, in kJ/mol per molecule, is set if the crystal was followed down from a saddle, by so much.
	Descent float64 `json:"descent,omitempty"`
	// Arrangement is set if the crystal is one of the many arrangements of a disordered ice, and tells it from the others.
	Arrangement string `json:"arrangement,omitempty"`
	// Warnings holds all that were raised upstream. Each estimate repeats them.
	Warnings []string `json:"warnings,omitempty"`
	warning.Tags
}

// SiteRow is one molecule's site in the lattice.
type SiteRow struct {
	Molecule int     `col:"molecule" doc:"the molecule's number, from 0"`
	X        float64 `col:"x" unit:"nm" doc:"centre of mass"`
	Y        float64 `col:"y" unit:"nm" doc:"centre of mass"`
	Z        float64 `col:"z" unit:"nm" doc:"centre of mass"`
	QW       float64 `col:"qw" doc:"quaternion from the molecule's frame to the lab's"`
	QX       float64 `col:"qx" doc:"quaternion"`
	QY       float64 `col:"qy" doc:"quaternion"`
	QZ       float64 `col:"qz" doc:"quaternion"`
}

// SiteRows lists the system's sites.
func SiteRows(system physics.System) []SiteRow {
	rows := make([]SiteRow, len(system.Sites))
	for i, site := range system.Sites {
		c, q := site.Centre, site.Orientation
		rows[i] = SiteRow{i, c[0], c[1], c[2], q[0], q[1], q[2], q[3]}
	}
	return rows
}

// Ensemble says how frames were sampled.
type Ensemble struct {
	SystemHeader
	// Temperatures, in K, has one element per rung of the ladder.
	Temperatures []float64 `json:"temperatures"`
	// Replicas counts the independent trajectories at each temperature. After a split their numbers need not start at 0.
	Replicas int `json:"replicas"`
	// Dynamics and Stride, the steps between frames, are zero if they are not known.
	Dynamics dynamics.Settings `json:"dynamics"`
	Stride   int               `json:"stride"`
	// Origin identifies the simulation. Splits deal out its replicas in order, and Offset counts those before this stream's.
	// Two streams share frames if they have one origin and a replica in common.
	Origin string `json:"origin"`
	Offset int    `json:"offset"`
	// Files holds the temperature of each imported trajectory, by the digest of its last frame.
	// Two imports of one file share frames too, however they thin and cut it.
	Files map[string]float64 `json:"files,omitempty"`
}

// Poses is the stored form of one configuration.
type Poses struct {
	Centres     []float32 `col:"centres" unit:"nm" doc:"x, y, z of each molecule's centre of mass, never wrapped into the cell"`
	Quaternions []float32 `col:"quaternions" doc:"w, x, y, z of each molecule's rotation from its own frame to the lab's"`
	Atoms       []float32 `col:"atoms" unit:"nm" optional:"true" doc:"x, y, z of each atom of the flexible molecules, in the order of the molecules and of their models' sites; with the pose they give the inner coordinates. Absent if all molecules are rigid"`
}

// NewPoses rounds a configuration to its stored form.
func NewPoses(frame []geom.Pose) Poses {
	p := Poses{Centres: make([]float32, 0, 3*len(frame)), Quaternions: make([]float32, 0, 4*len(frame))}
	for _, pose := range frame {
		if c := pose.Centre; pose.Orientation == (geom.Quat{}) {
			p.Atoms = append(p.Atoms, float32(c[0]), float32(c[1]), float32(c[2]))
			continue
		}
		for _, x := range pose.Centre {
			p.Centres = append(p.Centres, float32(x))
		}
		for _, x := range pose.Orientation {
			p.Quaternions = append(p.Quaternions, float32(x))
		}
	}
	return p
}

// Unpack returns the configuration exactly as stored, so its quaternions have length one only to float32.
func (p Poses) Unpack() []geom.Pose {
	frame := make([]geom.Pose, len(p.Centres)/3, (len(p.Centres)+len(p.Atoms))/3)
	for i := range frame {
		for a := range frame[i].Centre {
			frame[i].Centre[a] = float64(p.Centres[3*i+a])
		}
		for a := range frame[i].Orientation {
			frame[i].Orientation[a] = float64(p.Quaternions[4*i+a])
		}
	}
	for atom := range slices.Chunk(p.Atoms, 3) {
		frame = append(frame, geom.Pose{Centre: geom.Vec{float64(atom[0]), float64(atom[1]), float64(atom[2])}})
	}
	return frame
}

// FrameID says where a frame comes from. Rows are ordered by index, then temperature, then replica.
type FrameID struct {
	Index       int     `col:"index" doc:"the frame's number within its replica, from 0"`
	Replica     int     `col:"replica" doc:"the independent trajectory, numbered from 0 at each temperature"`
	Temperature float64 `col:"temperature" unit:"K" doc:"at which the frame was sampled"`
}

// Frame is one sampled configuration.
type Frame struct {
	FrameID
	Energy float64 `col:"energy" unit:"kJ/mol" doc:"potential energy of the whole cell"`
	Poses
}

// StateRow is a replica from which dynamics can go on.
type StateRow struct {
	Replica     int     `col:"replica" doc:"the independent trajectory, numbered from 0 at each temperature"`
	Temperature float64 `col:"temperature" unit:"K" doc:"of its thermostat"`
	Poses
	Momenta []float32 `col:"momenta" unit:"u nm/ps, u nm^2/ps" doc:"each molecule's linear momentum in the lab frame, then its angular momentum in its own; then six numbers for each atom of the flexible molecules"`
}
