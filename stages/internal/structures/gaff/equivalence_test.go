package gaff

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/internal/check"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/topology"
)

const (
	sodiumNitrate     = "N 0 0 0; O 1.25 0 0; O -.625 1.083 0; O -.625 -1.083 0; Na 4 4 4"
	sodiumImidazolate = "C 0 1.1 0; N 1.12 .36 0; N -1.12 .36 0; C .69 -.94 0; C -.69 -.94 0; H 0 2.18 0; H 1.38 -1.78 0; H -1.38 -1.78 0; Na 4 4 4"
	guanidiniumSalt   = "C 0 0 0; N 1.33 0 0; N -.665 1.152 0; N -.665 -1.152 0; H 1.85 .87 0; H 1.85 -.87 0; " +
		"H -.17 2.04 0; H -1.68 1.17 0; H -.17 -2.04 0; H -1.68 -1.17 0; Cl 4 4 4"
)

// molecularIon returns the species of a salt that is not a single atom.
func molecularIon(t *testing.T, salt string) Species {
	species := survey(t, geom.Box(1, 1, 1), atomsOf(salt))
	if len(species[0].elements) == 1 {
		return species[1]
	}
	return species[0]
}

func TestResonanceGivesEquivalentAtomsOneChargeAndNoLinearType(t *testing.T) {
	useAmber(t)
	for salt, element := range map[string]string{sodiumNitrate: "O", sodiumImidazolate: "N", guanidiniumSalt: "N"} {
		s := molecularIon(t, salt)
		field, _ := typed(t, s, 0)
		set, _ := parameters.Parse("made", field.Prmtop)
		var first *topology.Atom
		for _, a := range set.Species[0].Atoms {
			if a.Element == element && first == nil {
				first = &a
			}
			if a.Element == element && (!check.Near(a.Charge, first.Charge, 1e-7) || a.Type == "n1") {
				t.Errorf("%s has %v beside %v", s.Formula, a, *first)
			}
		}
		if total := set.Species[0].Charge(); !check.Near(total, float64(s.Charge), 0.003) {
			t.Errorf("%s has the charge %g", s.Formula, total)
		}
	}
}

func TestOnlyResonantSpeciesAreMadeAgain(t *testing.T) {
	ring := []int{0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 0}
	for _, c := range []struct {
		s      *Species
		charge int
		again  bool
	}{
		{skeleton("N O O O", 0, 1, 0, 2, 0, 3), -1, true},
		{skeleton("C NH2 NH2 NH2", 0, 1, 0, 2, 0, 3), 1, true},
		{skeleton("N CH CH CH CH", 0, 1, 1, 2, 2, 3, 3, 4, 4, 0), -1, true},
		{skeleton("CH3 N O O", 0, 1, 1, 2, 1, 3), 0, false},
		{skeleton("NH3 CH2 C O O", 0, 1, 1, 2, 2, 3, 2, 4), 0, false},
		{skeleton("CH3 S O O O", 0, 1, 1, 2, 1, 3, 1, 4), -1, false},
		{skeleton("C O NH2 NH2", 0, 1, 0, 2, 0, 3), 0, false},
		{skeleton("NH CH CH CH CH CH", ring...), 1, false},
		{skeleton("Cl"), -1, false},
	} {
		if c.s.Charge = c.charge; (Revision([]Species{*c.s}) != "") != c.again {
			t.Errorf("%s: want %t", c.s.Formula, c.again)
		}
	}
}

func TestSQMDoesNotChooseItsDiagonaliserByTiming(t *testing.T) {
	useAmber(t)
	spy := t.TempDir()
	script := fmt.Sprintf("#!/bin/sh\n\"$AMBERHOME/bin/antechamber\" \"$@\" && cp sqm.out '%s'\n", spy)
	if err := os.WriteFile(filepath.Join(spy, "antechamber"), []byte(script), 0o777); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", spy+string(filepath.ListSeparator)+os.Getenv("PATH"))
	made.Clear()
	typed(t, molecularIon(t, sodiumNitrate), 0)
	if log, err := os.ReadFile(filepath.Join(spy, "sqm.out")); !strings.Contains(string(log), "selection is disabled") {
		t.Errorf("%v\n%s", err, log)
	}
}

func TestALaterStructureLeavesTheConformerAsItIs(t *testing.T) {
	for _, keep := range []bool{false, true} {
		var v Survey
		for _, text := range []string{glycine, strings.Replace(glycine, "O 3.3 1.5 0", "O 3.33 1.5 0", 1)} {
			if err := v.Add(structure.Frame{Cell: geom.Box(1, 1, 1), Atoms: atomsOf(text)}); err != nil {
				t.Fatal(err)
			}
			v.KeepConformers = keep
		}
		if got, err := v.Species(); err != nil || (got[0].pdb() == survey(t, geom.Box(1, 1, 1), atomsOf(glycine))[0].pdb()) != keep {
			t.Errorf("keeping %t: %v, %v", keep, got, err)
		}
	}
}
