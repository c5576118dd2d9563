package stream

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/rigidflow/rigidflow/physics"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/pipeline"
)

// These choose among frames, and tell whether two streams hold the same ones.

// SameSystem reports whether two systems differ at most in name.
func SameSystem(a, b physics.System) bool {
	a.Name = b.Name
	return reflect.DeepEqual(a, b)
}

// Difference names the first thing in which two systems differ, or is empty. It allows for what the
// rounding of another CPU does to a relaxation, so it suits what comes from another run.
func Difference(a, b physics.System) string {
	const length, angle = 1e-4, 1e-3 // nm and radians
	sameShape := func(m, n molecule.Model) bool {
		return m.SameSpecies(n) && slices.EqualFunc(m.Sites, n.Sites, func(s, t molecule.Site) bool { return s.Position.Sub(t.Position).Norm() < length })
	}
	sameSite := func(p, q geom.Pose) bool {
		return p.Centre.Sub(q.Centre).Norm() < length && p.Orientation.Mul(q.Orientation.Conj()).Vector().Norm() < angle/2
	}
	switch {
	case a.Molecules() != b.Molecules():
		return fmt.Sprintf("the number of molecules, %d and %d", a.Molecules(), b.Molecules())
	case !reflect.DeepEqual(a.Field, b.Field):
		return "the external field"
	case !slices.EqualFunc(a.Cell[:], b.Cell[:], func(u, v geom.Vec) bool { return u.Sub(v).Norm() < 1e-9 }):
		return "the cell"
	case !slices.Equal(a.ShapeOf, b.ShapeOf) || !slices.EqualFunc(a.Table().Shapes, b.Table().Shapes, sameShape):
		return fmt.Sprintf("the model of the molecules, %s and %s", a.Molecule.Name, b.Molecule.Name)
	case a.Interactions != b.Interactions:
		return fmt.Sprintf("Lennard-Jones, %+v and %+v", a.Interactions, b.Interactions)
	case !slices.EqualFunc(a.Sites, b.Sites, sameSite):
		return "the molecules' sites"
	}
	return ""
}

// ChooseRung returns the frames' only temperature, or the one that a key names.
func ChooseRung(e Ensemble, key string, wanted *float64) (float64, error) {
	if wanted == nil && len(e.Temperatures) != 1 {
		return 0, fmt.Errorf("the frames are at %v K: set %s to the one to use", e.Temperatures, key)
	}
	rung, found := RungAt(e, OrDefault(wanted, e.Temperatures[0]))
	if !found {
		return 0, fmt.Errorf("%s is %g K, but the frames are at %v K", key, *wanted, e.Temperatures)
	}
	return rung, nil
}

// RungAt returns the ensemble's temperature that equals the one wanted, up to rounding.
func RungAt(e Ensemble, wanted float64) (float64, bool) {
	for _, t := range e.Temperatures {
		if math.Abs(t-wanted) <= 1e-9*wanted {
			return t, true
		}
	}
	return 0, false
}

// FramesAt returns all the frames of one rung, also after a checkpoint.
func FramesAt(in *pipeline.In[Ensemble, Frame], temperature float64) ([]Frame, error) {
	_, frames, err := in.All()
	return slices.DeleteFunc(frames, func(f Frame) bool { return f.Temperature != temperature }), err
}

// Thinned returns at most limit frames, evenly spread in time, with all replicas at each time kept.
func Thinned(frames []Frame, limit int) (kept []Frame) {
	if limit == 0 {
		return nil
	}
	every := (len(frames) + limit - 1) / limit
	for _, frame := range frames {
		if (frame.Index-frames[0].Index)%every == 0 && len(kept) < limit {
			kept = append(kept, frame)
		}
	}
	return kept
}

// FrameSet identifies one rung of a stream of frames.
type FrameSet struct {
	Origin      string   `json:"origin"`
	Offset      int      `json:"offset"`
	Replicas    int      `json:"replicas"`
	Temperature float64  `json:"temperature"`
	Molecules   int      `json:"molecules"`
	Files       []string `json:"files,omitempty"`
}

// EveryRung stands for a temperature, in a set of all of a stream's frames.
const EveryRung = 0

// SetOf identifies the frames of one rung, or of [EveryRung].
func SetOf(e Ensemble, temperature float64) FrameSet {
	files := slices.DeleteFunc(slices.Sorted(maps.Keys(e.Files)), func(file string) bool {
		return temperature != EveryRung && e.Files[file] != temperature
	})
	return FrameSet{e.Origin, e.Offset, e.Replicas, temperature, e.System.Molecules(), files}
}

// SameSimulation reports whether both sets come from one simulation or one file.
func (s FrameSet) SameSimulation(t FrameSet) bool {
	return s.Origin == t.Origin || slices.Contains(t.Files, RungName(s.Origin, s.Temperature)) || slices.Contains(s.Files, RungName(t.Origin, t.Temperature)) ||
		slices.ContainsFunc(s.Files, func(file string) bool { return slices.Contains(t.Files, file) })
}

// RungName stands among an ensemble's Files for frames that were taken from another simulation.
func RungName(origin string, temperature float64) string {
	return fmt.Sprintf("%s at %g K", origin, temperature)
}

// Overlaps reports whether the sets have frames in common.
func (s FrameSet) Overlaps(t FrameSet) bool {
	// Two imports of one file with different origins number their replicas differently.
	apart := s.Origin == t.Origin && (s.Offset+s.Replicas <= t.Offset || t.Offset+t.Replicas <= s.Offset)
	return !apart && s.SameSimulation(t) && s.Temperature == t.Temperature && s.Molecules == t.Molecules
}

// sharesFrames reports whether two streams of one system overlap, at whatever temperature.
func (e Ensemble) sharesFrames(other Ensemble) bool {
	return SetOf(e, EveryRung).Overlaps(SetOf(other, EveryRung))
}

// UnseenRung returns the rung of frames at a temperature, if they are of the flow's system and new to it.
func (h FlowHeader) UnseenRung(e Ensemble, temperature float64) (float64, error) {
	rung, found := RungAt(e, temperature)
	switch difference := Difference(e.System, h.System); {
	case difference != "":
		return 0, fmt.Errorf("the flow is for another crystal: the frames (%s) and the flow (%s) differ in %s; "+
			"to carry a flow over, give it as start to a train node on the new system", e.System.Name, h.System.Name, difference)
	case !found:
		return 0, fmt.Errorf("this node needs frames at %g K, but these are at %v K (the flow's base is %g K and its target %g K)",
			temperature, e.Temperatures, h.Base, h.Target)
	case slices.ContainsFunc(h.Seen, SetOf(e, rung).Overlaps):
		return 0, errors.New("the flow was trained on some of these frames, which would bias the result: " +
			"put a split node in between, train on its port train, and take these frames from its port eval")
	}
	return rung, nil
}
