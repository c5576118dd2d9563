package structures

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/geom"
	"github.com/rigidflow/rigidflow/physics/molecule"
	"github.com/rigidflow/rigidflow/pipeline"
)

// Limits on a molecule written in YAML.
const (
	maxSites  = 200
	maxExtent = 5    // nm
	maxBond   = 0.35 // nm
)

// Molecule is a rigid molecule, ion or atom as YAML gives it.
type Molecule struct {
	Name   string         `key:"name" default:"custom" doc:"shown in messages and results"`
	Mixing string         `key:"mixing" default:"lorentz-berthelot" choices:"lorentz-berthelot,geometric" doc:"σ of unlike sites is the arithmetic or the geometric mean; ε is always the geometric mean"`
	Sites  []MoleculeSite `key:"sites" required:"true" doc:"atoms and virtual sites, in any frame of reference"`
}

// MoleculeSite is one site of a [Molecule].
type MoleculeSite struct {
	Name     string     `key:"name" required:"true" doc:"such as N or H1"`
	Element  string     `key:"element" doc:"chemical symbol, by which the atom is found in structure files; by default taken from the name"`
	Position [3]float64 `key:"position" unit:"nm" required:"true" min:"-1000" max:"1000" doc:"x, y, z"`
	Mass     float64    `key:"mass" unit:"u" required:"true" min:"0" max:"10000" doc:"0 makes a virtual site"`
	Charge   float64    `key:"charge" unit:"e" min:"-10" max:"10" doc:"partial charge"`
	Sigma    float64    `key:"sigma" unit:"nm" min:"0" max:"1" doc:"Lennard-Jones diameter"`
	Epsilon  float64    `key:"epsilon" unit:"kJ/mol" min:"0" max:"1000" doc:"Lennard-Jones well depth"`
}

// Validate refuses what [Molecule.Model] does.
func (m *Molecule) Validate() error {
	_, err := m.Model()
	return err
}

// Model checks the molecule and returns it in its principal frame.
func (m *Molecule) Model() (molecule.Model, error) {
	if len(m.Sites) > maxSites {
		return molecule.Model{}, pipeline.Invalid("sites", "%d sites are more than the limit of %d", len(m.Sites), maxSites)
	}
	sites := make([]molecule.Site, len(m.Sites))
	for i, s := range m.Sites {
		sites[i] = molecule.Site{Name: s.Name, Position: s.Position, Mass: s.Mass, Charge: s.Charge, Sigma: s.Sigma, Epsilon: s.Epsilon}
		if s.Mass == 0 {
			continue
		}
		if sites[i].Element = s.element(); sites[i].Element == "" {
			return molecule.Model{}, pipeline.Invalid(fmt.Sprintf("sites.%d.name", i), "%q does not tell the element; give its symbol as element", cmp.Or(s.Element, s.Name))
		}
	}
	model, err := molecule.Model{Name: m.Name, Sites: sites, Mixing: molecule.Mixing(m.Mixing)}.Principal()
	if err != nil {
		return model, pipeline.Invalid("sites", "%v", err)
	}
	for i, s := range sites {
		if d := nearestAtom(sites, i); s.Mass > 0 && len(model.Atoms()) > 1 && (d < 0.05 || d > maxBond) || model.Sites[i].Position.Norm() > maxExtent {
			return model, pipeline.Invalid(fmt.Sprintf("sites.%d.position", i), "%s is %.3g nm from the nearest atom; positions look like the wrong unit (they are in nm), or atoms overlap", s.Name, d)
		}
	}
	return model, nil
}

// element reads "Cl1" as chlorine, and "CA" or "HW1" by their first letter.
func (s MoleculeSite) element() string {
	if s.Element != "" {
		return structure.Element(s.Element)
	}
	name := strings.TrimLeftFunc(s.Name, unicode.IsDigit)
	if len(name) > 1 && unicode.IsLower(rune(name[1])) && structure.Element(name[:2]) != "" {
		return structure.Element(name[:2])
	}
	return structure.Element(name[:min(1, len(name))])
}

func nearestAtom(sites []molecule.Site, i int) float64 {
	var nearest geom.Vec
	found := false
	for j, s := range sites {
		if d := s.Position.Sub(sites[i].Position); j != i && s.Mass > 0 && (!found || d.Norm() < nearest.Norm()) {
			nearest, found = d, true
		}
	}
	return nearest.Norm()
}
