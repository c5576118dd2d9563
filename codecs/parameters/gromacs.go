package parameters

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/rigidflow/rigidflow/codecs/structure"
	"github.com/rigidflow/rigidflow/physics/topology"
)

// gromacs reads topologies. Types are looked up as the lines come, so a molecule has those that were defined before it.
type gromacs struct {
	preprocessor
	*library
	directive   string
	spelled     string
	at          location        // of the directive
	molecule    *moleculeType   // the one that is open
	defined     []*moleculeType // by this listed file
	sawDefaults bool
	listed      bool // whether it has [ molecules ]
}

func newGromacs(r *reader) *gromacs {
	g := &gromacs{library: newLibrary()}
	g.preprocessor = preprocessor{reader: r, defines: map[string]macro{}, take: g.line, ended: g.fileEnded}
	return g
}

// ownDefaults returns a listed file's [ defaults ], wherever they stand: ParmEd, unlike GROMACS, takes them last.
// Faults before them are left for the reading proper.
func (g *gromacs) ownDefaults(path, content string) (own *defaults, err error) {
	scratch, found := reader{load: g.load, find: g.find, bytes: g.bytes, lines: g.lines, opened: g.opened, terms: g.terms}, false
	scan := preprocessor{reader: &scratch, defines: maps.Clone(g.defines), take: func(at location, fields []string) error {
		if found && fields[0][0] != '[' {
			own, err = readDefaults(fields)
			err = at.wrap(err)
			return io.EOF
		}
		found = strings.EqualFold(strings.Join(fields, ""), "[defaults]")
		return at.wrap(scratch.spend(1))
	}}
	_ = scan.run(path, content, nil)
	return own, err
}

// file reads a listed file. Its species are those in its [ molecules ] or, without that, all that it defines.
func (g *gromacs) file(path, content string) error {
	own, err := g.ownDefaults(path, content)
	if err != nil {
		return err
	}
	if own != nil && g.defaults != nil { // a topology of its own
		if err := g.finish(); err != nil {
			return err
		}
		g.library, g.defines = newLibrary(), map[string]macro{}
	}
	g.defaults = cmp.Or(own, g.defaults)
	g.directive, g.molecule, g.defined, g.listed, g.sawDefaults = "", nil, nil, false, false
	err = g.run(path, content, nil)
	if err == nil && g.directive == "" && len(g.defines) == 0 {
		err = fmt.Errorf("%s has no [ directive ], so it is no GROMACS topology", path)
	}
	if !g.listed && g.defined != nil && structure.Extension(path) == "top" {
		addOnce(&g.Warnings, path+" has no [ molecules ], with which a .top ends; if it is cut short, terms are missing")
	}
	if !g.listed {
		g.wanted = append(g.wanted, g.defined...)
	}
	return err
}

// fileEnded marks a molecule that lasts to the end of the file that began it.
func (g *gromacs) fileEnded(file string) {
	if m := g.molecule; m != nil && strings.HasPrefix(m.Origin, file+":") {
		m.lastDirective = g.directive
	}
}

// finish adds the species that were read under one force field.
func (g *gromacs) finish() error {
	used := map[string]bool{}
	for _, m := range g.wanted {
		if m.err != nil {
			return m.err
		}
		for _, a := range m.Atoms {
			used[a.Type] = true
		}
	}
	overrides, err := g.overrides(used)
	if err != nil {
		return err
	}
	g.starts = append(g.starts, len(g.Species))
	for _, m := range g.wanted {
		if len(m.Atoms) == 0 {
			return fmt.Errorf("%s: %s has no [ atoms ]", m.Origin, m.Name)
		}
		m.Overrides, m.Geometric = overrides, g.defaults.rule != 2
		if err := m.exclude(g.reader); err != nil {
			return fmt.Errorf("%s: %w", m.Origin, err)
		}
		for _, note := range m.notes {
			addOnce(&g.Notes, note)
		}
		m.species, err = g.add(m.Molecule, func(atoms []int) string {
			if len(atoms) < len(m.Atoms) {
				return ""
			}
			return m.Name
		})
		if err != nil {
			return err
		}
		if _, ofTerms := moleculeDirectives[m.lastDirective]; ofTerms {
			if missing := m.missingTerms(g.defaults); missing != "" {
				addOnce(&m.surprises, fmt.Sprintf("%s: the file ends in [ %s ], and %s has %s; if it is cut short, terms are missing", m.Origin, m.lastDirective, m.Name, missing))
			}
		}
		for _, text := range m.surprises {
			g.surprise(text)
		}
	}
	for _, line := range g.listing {
		g.list(line.file, line.molecule.species, line.count)
	}
	return nil
}

// Directives are spelled here without underscores, which GROMACS ignores as it does case.
var (
	typeDirectives    = map[string]string{"bondtypes": "bonds", "constrainttypes": "constraints", "angletypes": "angles", "dihedraltypes": "dihedrals", "pairtypes": "pairs", "nonbondparams": "nonbonded"}
	unusedDirectives  = strings.Fields("system cmaptypes implicitgenbornparams implicitsurfaceparams")
	refusedDirectives = strings.Fields(`cmap positionrestraints distancerestraints dihedralrestraints orientationrestraints
		anglerestraints anglerestraintsz polarization waterpolarization tholepolarization`)
)

func (g *gromacs) line(at location, fields []string) error {
	if strings.HasPrefix(fields[0], "[") {
		name, rest, closed := strings.Cut(strings.Join(fields, "")[1:], "]")
		if !closed || rest != "" || name == "" {
			return at.errorf("a directive must stand alone between [ and ]")
		}
		g.directive, g.spelled, g.at = strings.Replace(normalise.Replace(strings.ToLower(name)), "dummies", "virtualsites", 1), name, at
		if g.directive == "intermolecularinteractions" {
			g.molecule = nil
		}
		return nil
	}
	directive := g.directive
	if directive == "" || slices.Contains(unusedDirectives, directive) { // force fields begin with a banner
		return nil
	}
	if err := g.spend(1); err != nil {
		return at.wrap(err)
	}
	switch directive {
	case "defaults":
		if g.sawDefaults {
			return at.errorf("a second line of [ defaults ]; a topology has one force field")
		}
		g.sawDefaults = true
		return nil
	case "atomtypes":
		return at.wrap(g.readAtomType(at, fields))
	case "moleculetype":
		return at.wrap(g.openMolecule(at, fields))
	case "molecules":
		return at.wrap(g.want(at, fields))
	}
	if kind, is := typeDirectives[directive]; is {
		return at.wrap(g.readType(at, kind, fields))
	}
	read, known := moleculeDirectives[directive]
	if !known && !slices.Contains(refusedDirectives, directive) {
		return g.at.errorf("[ %.40s ] is not a directive that rigidflow knows, and leaving it out could change the energy", g.spelled)
	}
	if g.molecule == nil {
		return g.at.errorf("[ %s ] belongs under a [ moleculetype ]; [ intermolecular_interactions ] are not computed", g.spelled)
	}
	// A fault counts only if the molecule is used: force fields bring many.
	if m := g.molecule; m.err == nil && known {
		m.err = at.wrap(read(g, m, directive, fields))
	} else if m.err == nil {
		m.err = at.wrap(notComputed("[ " + g.spelled + " ]"))
	}
	if g.terms > maxTerms {
		return g.molecule.err
	}
	return nil
}

var normalise = strings.NewReplacer("_", "", "-", "")

func (g *gromacs) openMolecule(at location, fields []string) error {
	if len(fields) != 2 {
		return errors.New("[ moleculetype ] takes a name and nrexcl")
	}
	reach, err := integer(fields[1])
	if err != nil || reach < 0 {
		return fmt.Errorf("nrexcl is %.40q, not a number of bonds", fields[1])
	}
	if len(g.molecules) == maxFiles {
		return fmt.Errorf("more than the limit of %d molecule types", maxFiles)
	}
	if k := slices.IndexFunc(g.defined, func(m *moleculeType) bool { return m.Name == fields[0] }); k >= 0 {
		return fmt.Errorf("%.40s is defined already, at %s", fields[0], g.defined[k].Origin)
	}
	g.molecule = &moleculeType{Molecule: topology.Molecule{Name: fields[0], Origin: at.String()}, reach: reach, excluded: pairs{}, written: map[writtenTerm]bool{}}
	g.molecules, g.defined = append(g.molecules, g.molecule), append(g.defined, g.molecule)
	return nil
}

func (g *gromacs) want(at location, fields []string) error {
	g.listed, g.molecule = true, nil
	if len(fields) != 2 {
		return errors.New("[ molecules ] takes a name and a count")
	}
	count, err := integer(fields[1])
	if err != nil || count == 0 {
		return err
	}
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for _, m := range slices.Backward(g.molecules) {
			if same(m.Name, fields[0]) {
				if !slices.Contains(g.wanted, m) {
					g.wanted = append(g.wanted, m)
				}
				g.listing = append(g.listing, listedMolecules{at.file, m, count})
				return nil
			}
		}
	}
	return fmt.Errorf("no [ moleculetype ] is named %.40s", fields[0])
}
