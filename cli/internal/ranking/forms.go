package ranking

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/crystal"
	"github.com/rigidflow/rigidflow/physics/forcefield"
	"github.com/rigidflow/rigidflow/physics/warning"
	"github.com/rigidflow/rigidflow/stages"
)

const (
	// MostForms is how many structures are all sampled. More are screened first.
	MostForms = 12
	// inspected is how many of a search's candidates the choices rest on.
	inspected = 24
	// fewestLeft is how many good structures there must be for a bad one to cost only itself. With fewer, nothing is left to compare.
	fewestLeft = 2
)

// form is one structure to rank.
type form struct {
	Name, File string
	Frame      int // from 1; 0 if the file has only one
	// Ask is the key molecules, which gives the crystal Molecules.
	Ask, Molecules int

	frame       *structure.Frame // nil for a built-in crystal
	built       stages.Built
	molecules   crystal.Fragments // of the unit cell
	composition int               // its number in a [reaction.Network]
}

func builtin(file string) bool { return slices.Contains(crystal.Names(), file) }

// read finds the structures: all of a few, or the first of many. Those that cannot be read are left out.
func (p *Plan) read() error {
	var unread error
	count := 0
	for i, file := range p.Files {
		if j := slices.IndexFunc(p.Files[:i], func(other string) bool { return strings.EqualFold(structure.Stem(other), structure.Stem(file)) }); j >= 0 {
			return fmt.Errorf("%s and %s would both be called %s; give each structure once, in a file with a name of its own", p.Files[j], file, structure.Stem(file))
		}
		if builtin(file) {
			p.Forms, count = append(p.Forms, &form{Name: file, File: file}), count+1
			continue
		}
		if _, err := os.Stat(file); errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("there is no file %s, and the built-in crystals are %s", file, strings.Join(crystal.Names(), ", "))
		}
		if len(p.Forms) >= inspected {
			continue
		}
		first, n := len(p.Forms), 0
		for frame, err := range structure.ReadEach(file) {
			if n, count = n+1, count+1; err != nil {
				unread, p.unread[frameName(file, n)] = errors.Join(unread, err), err.Error()
			} else {
				p.Forms = append(p.Forms, &form{Name: frameName(file, n), File: file, Frame: n, frame: &frame})
			}
			if len(p.Forms) >= inspected {
				break
			}
		}
		if n == 0 {
			err := fmt.Errorf("%s holds no structure", file)
			unread, p.unread[frameName(file, 1)] = errors.Join(unread, err), err.Error()
		}
		if n == 1 && len(p.Forms) > first {
			p.Forms[first].Frame = 0
		}
	}
	if p.Screen = count > MostForms; p.Screen && len(p.Forms) > 0 {
		if i := slices.IndexFunc(p.Files, builtin); i >= 0 {
			return fmt.Errorf("more than %d structures are screened, and the built-in %s cannot be; rank it with the best of them afterwards", MostForms, p.Files[i])
		}
		return nil
	}
	for i, f := range p.Forms {
		if j := slices.IndexFunc(p.Forms[:i], func(other *form) bool { return strings.EqualFold(other.Name, f.Name) }); j >= 0 {
			return fmt.Errorf("structures of %s and %s would both be called %s; rename one file", p.Forms[j].File, f.File, f.Name)
		}
	}
	if len(p.Forms) >= fewestLeft {
		return nil
	}
	return unread
}

// RankedFiles returns those that hold a structure to rank.
func (p *Plan) RankedFiles() []string {
	return slices.DeleteFunc(slices.Clone(p.Files), func(file string) bool {
		return !slices.ContainsFunc(p.Forms, func(f *form) bool { return f.File == file })
	})
}

func frameName(file string, n int) string {
	if n > 1 {
		return fmt.Sprintf("%s-%d", structure.Stem(file), n)
	}
	return structure.Stem(file)
}

// build builds the unit cells, and keeps the largest set of crystals that can be compared or that reactions join. It says whether their rigid molecules
// are different conformers. The others are left out with their reasons or, among many candidates, left for the screen to report.
func (p *Plan) build(builder *stages.Builder) (conformers bool, err error) {
	var groups [][]*form
	var failure error
	p.LeftOut = maps.Clone(p.unread)
	for _, f := range p.readable {
		if f.frame == nil {
			f.built, err = builder.Builtin(f.File, 1)
		} else {
			f.built, err = builder.FromFrame(f.Name, *f.frame)
		}
		if err != nil {
			failure, p.LeftOut[f.Name] = cmp.Or(failure, err), strings.TrimPrefix(err.Error(), "structure: ")
			continue
		}
		f.molecules = crystal.Molecules(f.built.Unit.System(forcefield.Settings{}))
		k := slices.IndexFunc(groups, func(group []*form) bool { _, err := group[0].compare(f); return err == nil })
		if k < 0 {
			k, groups = len(groups), append(groups, nil)
		}
		groups[k] = append(groups[k], f)
	}
	sets := p.join(groups)
	switch {
	case failure != nil && (len(sets) == 0 || !p.Screen && len(sets[0].forms) < fewestLeft):
		if err := p.compareCensus(); err != nil && !p.Screen {
			return false, fmt.Errorf("%w\n%w", Refusal{err}, failure)
		}
		return false, failure
	case !p.Screen && len(sets) > 1 && len(sets[0].forms) == len(sets[1].forms): // there is no telling which were meant
		return false, Refusal{sets[0].refuse(sets[1].forms[0])}
	}
	for _, set := range sets[1:] {
		for _, f := range set.forms {
			p.LeftOut[f.Name] = sets[0].refuse(f).Error()
		}
	}
	conformers = p.adopt(sets[0])
	if p.Screen {
		p.LeftOut = nil
	}
	return conformers, nil
}

// compare refuses two crystals that cannot be compared, and says whether their rigid molecules are different conformers.
func (f *form) compare(other *form) (conformers bool, err error) {
	warnings, err := crystal.Compare(f.built.Unit.Table(), other.built.Unit.Table())
	if err = cmp.Or(crystal.CheckIsomers(f.molecules, other.molecules), err); err != nil {
		return false, incomparable(f, other, err)
	}
	return warnings.Has(warning.RigidMolecule), nil
}

// Refusal is an error about the structures together, and not about a key of the recipe.
type Refusal struct{ error }

func incomparable(a, b *form, why error) error {
	origin := func(f *form) string {
		if f.Frame > 0 {
			return fmt.Sprintf("%s (structure %d)", f.File, f.Frame)
		}
		return f.File
	}
	return fmt.Errorf("%s and %s have %w, so their free energies cannot be compared", origin(a), origin(b), why)
}

// compareCensus tells different compounds apart without a model, since one that fits a structure then refuses the other.
func (p *Plan) compareCensus() error {
	var first *form
	var known crystal.Fragments
	share := func(all crystal.Fragments, formula string) float64 {
		return float64(len(slices.DeleteFunc(slices.Clone(all), func(f crystal.Fragment) bool { return f.Formula() != formula }))) / float64(len(all))
	}
	for _, f := range p.readable {
		found := crystal.Fragments{{Atoms: []crystal.Atom{{Element: "O"}, {Element: "H"}, {Element: "H"}}}}
		if f.frame != nil {
			found, _ = crystal.Census(f.frame.Cell, f.frame.Atoms)
		}
		if known == nil {
			first, known = f, found
		} else if found != nil && !slices.ContainsFunc(found, func(m crystal.Fragment) bool { return share(known, m.Formula()) > 0 }) {
			return incomparable(first, f, fmt.Errorf("different compositions (%s and %s)", known, found))
		}
	}
	return nil
}
