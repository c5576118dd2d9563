package crystal_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// tree builds a fragment from words such as "O:1:1.36": an element, the atom that it is bonded to and the bond's length in Å.
// The check reads no angles, so all bonds point one way.
func tree(text string) (f crystal.Fragment) {
	for i, word := range strings.Fields(text) {
		parts := strings.Split(word, ":")
		f.Atoms, f.Neighbours = append(f.Atoms, crystal.Atom{Name: parts[0], Element: parts[0]}), append(f.Neighbours, nil)
		if i > 0 {
			parent, _ := strconv.Atoi(parts[1])
			length, _ := strconv.ParseFloat(parts[2], 64)
			f.Atoms[i].Position = f.Atoms[parent].Position.Add(geom.Vec{length / 10})
			f.Neighbours[i], f.Neighbours[parent] = []int{parent}, append(f.Neighbours[parent], i)
		}
	}
	return f
}

func TestBondLengthsShowMissingHydrogens(t *testing.T) {
	const ring, methyl = "C C:0:1.39 C:0:1.39 ", "C H:0:1 H:0:1 H:0:1 "
	const ammonium = "N H:0:1 H:0:1 H:0:1 H:0:1"
	for name, c := range map[string]struct {
		molecules []string
		lacks     bool
	}{
		"phenol":                  {[]string{ring + "O:0:1.37"}, true},
		"phenol beside an amine":  {[]string{ring + "O:0:1.37 N:1:1.36 H:4:1 H:4:1"}, true},
		"alcohol":                 {[]string{methyl + "O:0:1.42"}, true},
		"acid":                    {[]string{"C C:0:1.5 O:0:1.21 O:0:1.31"}, true},
		"oxime":                   {[]string{ring + "N:0:1.28 O:3:1.40"}, true},
		"aniline":                 {[]string{ring + "N:0:1.40 H:3:1"}, true},
		"bare aniline":            {[]string{ring + "N:0:1.38"}, true},
		"diarylamine":             {[]string{ring + "N:0:1.40 C:3:1.40"}, true},
		"hydrazine":               {[]string{ring + "N:0:1.40 N:3:1.40"}, true},
		"amide":                   {[]string{methyl + "N:0:1.45 C:4:1.33 O:5:1.23 C:5:1.5"}, true},
		"phosphonic acid":         {[]string{"P C:0:1.8 O:0:1.49 O:0:1.56 O:0:1.56"}, true},
		"two phenols, one cation": {[]string{ring + "O:0:1.36", ring + "O:0:1.36", ammonium}, true},
		"quinone":                 {[]string{ring + "O:0:1.22"}, false},
		"one stretched quinone":   {[]string{ring + "O:0:1.33", ring + "O:0:1.22"}, false},
		"quinone imine":           {[]string{ring + "N:0:1.29 H:3:1"}, false},
		"phenazine":               {[]string{ring + "N:0:1.345 C:3:1.345"}, false},
		"porphyrin":               {[]string{ring + "N:0:1.37 C:3:1.38"}, false},
		"azo":                     {[]string{ring + "N:0:1.43 N:3:1.25"}, false},
		"azide":                   {[]string{methyl + "N:0:1.47 N:4:1.24 N:5:1.13"}, false},
		"acyl imine":              {[]string{ring + "N:0:1.30 C:3:1.38 O:4:1.22 C:4:1.5"}, false},
		"nitro":                   {[]string{ring + "N:0:1.47 O:3:1.22 O:3:1.23"}, false},
		"amine oxide":             {[]string{"N C:0:1.5 C:0:1.5 C:0:1.5 O:0:1.40"}, false},
		"pyridine oxide":          {[]string{"N C:0:1.35 C:0:1.35 O:0:1.34"}, false},
		"sulfoxide":               {[]string{"S C:0:1.8 C:0:1.8 O:0:1.55"}, false},
		"glycine":                 {[]string{"C O:0:1.22 O:0:1.30 C:0:1.5 N:3:1.48 H:4:1 H:4:1 H:4:1"}, false},
		"ammonium phenolate":      {[]string{ring + "O:0:1.35", ammonium}, false},
		"sodium alkoxide":         {[]string{methyl + "O:0:1.40", "Na"}, false},
		"pyridinium phenolate":    {[]string{ring + "O:0:1.33 N:1:1.45 C:4:1.35 C:4:1.35"}, false},
		"pyridinium saccharinate": {[]string{"S O:0:1.44 O:0:1.44 C:0:1.77 N:0:1.60 C:4:1.35 O:5:1.24 C:5:1.5", "N H:0:1 C:0:1.34 C:0:1.34"}, false},
	} {
		var cell crystal.Fragments
		for _, text := range c.molecules {
			cell = append(cell, tree(text))
		}
		if err := cell.CheckHydrogens(func(crystal.Fragment) bool { return true }); (err != nil) != c.lacks {
			t.Errorf("%s: %v", name, err)
		}
		if err := cell.CheckHydrogens(func(crystal.Fragment) bool { return false }); err != nil {
			t.Errorf("%s, which has a model of its own: %v", name, err)
		}
	}
}
