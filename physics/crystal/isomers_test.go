package crystal_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// sketch is a molecule's atoms, in nm.
type sketch []crystal.Atom

func (s sketch) with(element string, x geom.Vec) sketch {
	return append(s[:len(s):len(s)], crystal.Atom{Element: element, Position: x})
}

// pair bonds two atoms along x, and fans the substituents of each evenly about that axis. Those of the second are turned by the angle, in degrees.
func pair(first, second string, length, turn float64) (s sketch) {
	reach := map[string]float64{"H": 0.105, "F": 0.135, "Cl": 0.175}
	for end, atoms := range [][]string{strings.Fields(first), strings.Fields(second)} {
		centre, tilt := geom.Vec{float64(end) * length}, map[int]float64{2: 0.5, 3: 0.5, 4: 1.0 / 3}[len(atoms)]
		s = s.with(atoms[0], centre)
		for i, element := range atoms[1:] {
			sin, cos := math.Sincos(2*math.Pi*float64(i)/float64(len(atoms)-1) + float64(end)*turn*math.Pi/180)
			out := math.Sqrt(1 - tilt*tilt)
			s = s.with(element, centre.Add(geom.Vec{float64(2*end-1) * tilt, out * cos, out * sin}.Scale(reach[element])))
		}
	}
	return s
}

// ring is a cyclobutane with chlorine at opposite corners, on the given sides. Neither corner is a stereocentre on its own.
func ring(first, second float64) (s sketch) {
	for corner := range 4 {
		sin, cos := math.Sincos(math.Pi * float64(corner) / 2)
		s = s.with("C", geom.Vec{0.11 * cos, 0.11 * sin})
		for _, side := range []float64{1, -1} {
			element, reach := "H", 0.109
			if side == []float64{first, 0, second, 0}[corner] {
				element, reach = "Cl", 0.178
			}
			s = s.with(element, geom.Vec{(0.11 + 0.57*reach) * cos, (0.11 + 0.57*reach) * sin, 0.82 * reach * side})
		}
	}
	return s
}

func TestStereoisomersAreToldFromConformersAndMirrorImages(t *testing.T) {
	draws := rand.New(rand.NewPCG(1, 2))
	cell := func(molecules ...sketch) crystal.Fragments {
		var atoms []crystal.Atom
		for i, s := range molecules {
			for _, k := range draws.Perm(len(s)) {
				atoms = append(atoms, crystal.Atom{Element: s[k].Element, Position: s[k].Position.Add(geom.Vec{float64(i)})})
			}
		}
		found, err := crystal.Census(geom.Box(4, 4, 4), atoms)
		if err != nil || len(found) != len(molecules) {
			t.Fatalf("found %v: %v", found, err)
		}
		return found
	}
	cis, trans := pair("C Cl H", "C Cl H", 0.133, 0), pair("C Cl H", "C Cl H", 0.133, 180)
	meso, chiral, mirrored := pair("C Cl F H", "C Cl F H", 0.154, 60), pair("C Cl F H", "C Cl H F", 0.154, 60), pair("C Cl H F", "C Cl F H", 0.154, 60)
	for name, c := range map[string]struct {
		a, b []sketch
		want string
	}{
		"alkene":            {[]sketch{cis}, []sketch{trans}, "double bond"},
		"diazene":           {[]sketch{pair("N F", "N F", 0.123, 0)}, []sketch{pair("N F", "N F", 0.123, 180)}, "double bond"},
		"other proportions": {[]sketch{cis, trans}, []sketch{cis, cis, trans}, "double bond"},
		"meso and chiral":   {[]sketch{meso}, []sketch{chiral}, "diastereomers"},
		"ring":              {[]sketch{ring(1, 1)}, []sketch{ring(1, -1)}, "ring"},
		"same proportions":  {[]sketch{cis, trans}, []sketch{trans, cis, cis, trans}, ""},
		"equal ends":        {[]sketch{pair("C Cl Cl", "C F H", 0.133, 0)}, []sketch{pair("C Cl Cl", "C F H", 0.133, 180)}, ""},
		"racemate":          {[]sketch{chiral}, []sketch{chiral, mirrored}, ""},
		"rotamer":           {[]sketch{meso}, []sketch{pair("C Cl F H", "C Cl F H", 0.154, 180)}, ""},
		"amide":             {[]sketch{pair("C Cl H", "N F H", 0.133, 0)}, []sketch{pair("C Cl H", "N F H", 0.133, 180)}, ""},
		"single bond":       {[]sketch{pair("C Cl H", "C Cl H", 0.146, 0)}, []sketch{pair("C Cl H", "C Cl H", 0.146, 180)}, ""},
		"ring upside down":  {[]sketch{ring(1, 1)}, []sketch{ring(-1, -1)}, ""},
	} {
		for range 10 {
			if err := crystal.CheckIsomers(cell(c.a...), cell(c.b...)); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: got %v, want %q", name, err, c.want)
				break
			}
		}
	}
}
