package parameters

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rigidflow/rigidflow/physics/topology"
)

// Forces that have no energy, and those that have none unless they list terms.
var (
	idleForces = strings.Fields(`CMMotionRemover AndersenThermostat MonteCarloBarostat MonteCarloAnisotropicBarostat
		MonteCarloFlexibleBarostat MonteCarloMembraneBarostat`)
	listingForces = strings.Fields(`HarmonicBondForce HarmonicAngleForce PeriodicTorsionForce RBTorsionForce CMAPTorsionForce
		CustomAngleForce CustomExternalForce CustomCompoundBondForce`)
)

// customForces are read if they are Lennard-Jones, Coulomb or a harmonic improper in another guise.
var customForces = []string{"CustomNonbondedForce", "CustomBondForce", "CustomTorsionForce"}

// openMMSystem is a serialised System, as far as it has been read.
type openMMSystem struct {
	*reader
	topology.Molecule
	force            node // the one that is open
	charged, nonbond int  // particles that have their parameters, and forces that give them
	pairs            pairs
	custom           []*customForce
}

// node is an XML element. The first error in its attributes sticks.
type node struct {
	xml.StartElement
	at  location
	err error
}

func (r *reader) openMM(file, content string) error {
	for tag := range strings.SplitSeq(content, "<") {
		if len(tag) > maxLine {
			return fmt.Errorf("%s: an element is longer than the limit of %d characters", file, maxLine)
		}
	}
	s := openMMSystem{reader: r, pairs: pairs{}}
	s.Origin = file
	decoder := xml.NewDecoder(strings.NewReader(content))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	for path := []string{}; ; {
		line, _ := decoder.InputPos()
		at := location{file, line}
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if syntax := (*xml.SyntaxError)(nil); errors.As(err, &syntax) {
			return location{file, syntax.Line}.errorf("the XML is damaged: %.100s", syntax.Msg)
		} else if err != nil {
			return at.wrap(err)
		}
		switch token := token.(type) {
		case xml.EndElement:
			path = path[:len(path)-1]
		case xml.StartElement:
			if path = append(path, token.Name.Local); len(path) > maxDepth {
				return at.errorf("elements are nested deeper than the limit of %d", maxDepth)
			}
			n := node{StartElement: token, at: at}
			if err := s.take(path, &n); err != nil {
				return err
			}
			if err := errors.Join(n.err, r.spend(1)); err != nil {
				return at.errorf("<%.40s>: %w", n.Name.Local, err)
			}
		}
	}
	if len(s.Atoms) == 0 || s.charged != len(s.Atoms) {
		return fmt.Errorf("%s: the System has %d particles, and a NonbondedForce gives charges to %d; it must be OpenMM's serialised System, with charges for all", file, len(s.Atoms), s.charged)
	}
	for _, v := range s.VirtualSites {
		if err := checkAtoms(append([]int{v.Site}, v.Parents...), len(s.Atoms), 0); err != nil {
			return fmt.Errorf("%s: the virtual site of particle %d: %w", file, v.Site, err)
		}
	}
	if err := s.addCustom(); err != nil {
		return err
	}
	s.Exceptions = s.pairs.sorted()
	s.findSprings()
	r.starts = append(r.starts, len(r.Species))
	species, err := r.add(s.Molecule, func([]int) string { return "" })
	r.list(file, species, 1)
	return err
}

// take reads an element. Faults of its own are left in it.
func (s *openMMSystem) take(path []string, n *node) error {
	switch within := strings.Join(path[1:min(len(path), 3)], "/"); {
	case len(path) == 1 && (path[0] != "System" || len(s.Atoms) > 0):
		return n.at.errorf("<%.40s> is not the one <System> that the file should hold; make a System of the molecule, and save it with openmm.XmlSerializer.serialize(system)", path[0])
	case within == "Particles/Particle" && len(path) == 3:
		if s.Atoms = append(s.Atoms, topology.Atom{Mass: n.number("mass")}); len(s.Atoms) > maxAtoms {
			n.fail(fmt.Errorf("more than the limit of %d particles", maxAtoms))
		}
	case within == "Particles/Particle":
		s.virtualSite(n)
	case within == "Constraints/Constraint":
		s.Constraints = append(s.Constraints, topology.Constraint{Atoms: [2]int(n.atoms(2, len(s.Atoms))), Length: n.number("d")})
	case within == "Forces/Force" && len(path) == 3:
		s.force = *n
		return s.openForce(n)
	case within == "Forces/Force" && slices.Contains(customForces, s.force.text("type")):
		s.custom[len(s.custom)-1].take(path[3:], n, len(s.Atoms))
	case within == "Forces/Force" && len(path) == 5:
		return s.term(path[3], n)
	}
	return nil
}

func (s *openMMSystem) openForce(n *node) error {
	switch kind := n.text("type"); {
	case kind == "NonbondedForce":
		if s.nonbond++; s.nonbond > 1 || n.text("includeDirectSpace") == "0" {
			return n.at.wrap(notComputed("a second NonbondedForce, or one without direct space"))
		}
		if n.text("method") == "5" {
			addOnce(&s.Warnings, fmt.Sprintf("%s: the System sums dispersion by LJPME, which is replaced by the cutoff and the tail correction", n.at))
		}
	case slices.Contains(customForces, kind):
		s.custom = append(s.custom, &customForce{node: *n})
	case !slices.Contains(idleForces, kind) && !slices.Contains(listingForces, kind):
		return s.force.refusal()
	}
	return nil
}

func (s *openMMSystem) term(list string, n *node) error {
	count := len(s.Atoms)
	switch s.force.text("type") + "/" + list {
	case "HarmonicBondForce/Bonds":
		s.Bonds = append(s.Bonds, topology.Bond{Atoms: [2]int(n.atoms(2, count)), Length: n.number("d"), Stiffness: n.number("k")})
	case "HarmonicAngleForce/Angles":
		s.Angles = append(s.Angles, topology.Angle{Atoms: [3]int(n.atoms(3, count)), Angle: min(n.number("a"), radians(180)), Stiffness: n.number("k")})
	case "PeriodicTorsionForce/Torsions":
		n.fail(addTorsion(&s.Molecule, [4]int(n.atoms(4, count)), n.number("periodicity"), n.number("phase"), n.number("k")))
	case "RBTorsionForce/Torsions":
		addRyckaertBellemans(&s.Molecule, [4]int(n.atoms(4, count)), n.series("c", 0, 6))
	case "NonbondedForce/Particles":
		if s.charged++; s.charged <= count {
			atom := &s.Atoms[s.charged-1]
			atom.Charge, atom.Sigma, atom.Epsilon = n.number("q"), n.number("sig"), n.number("eps")
		}
	case "NonbondedForce/Exceptions":
		atoms := n.atoms(2, count)
		if _, twice := s.pairs[ordered(atoms[0], atoms[1])]; twice {
			n.fail(errors.New("the pair has an exception already"))
		}
		s.pairs.add(atoms[0], atoms[1], n.number("q"), well{n.number("sig"), n.number("eps")})
	case "NonbondedForce/ParticleOffsets", "NonbondedForce/ExceptionOffsets":
		n.fail(notComputed("parameter offsets in a NonbondedForce"))
	default:
		if !strings.HasSuffix(list, "Parameters") && !slices.Contains([]string{"EnergyParameterDerivatives", "Maps", "Functions"}, list) {
			return s.force.refusal()
		}
	}
	return nil
}

// virtualSite reads the site of the last particle. Its parents may come later, so they are checked at the end.
func (s *openMMSystem) virtualSite(n *node) {
	parents := 0
	for parents < maxLinks && n.text("p"+strconv.Itoa(parents+1)) != "" {
		parents++
	}
	v := topology.VirtualSite{Site: len(s.Atoms) - 1}
	switch n.Name.Local {
	case "TwoParticleAverageSite", "ThreeParticleAverageSite":
		parents = max(parents, 2)
		v.Origin = n.series("w", 1, parents)
	case "OutOfPlaneSite":
		a, b := n.number("w12"), n.number("w13")
		parents, v.Origin, v.X, v.Y, v.Cross = 3, []float64{1 - a - b, a, b}, []float64{-1, 1}, []float64{-1, 0, 1}, n.number("wc")
	case "LocalCoordinatesSite":
		parents = max(parents, 2)
		v.Origin, v.X, v.Y, v.Local = n.series("wo", 1, parents), n.series("wx", 1, parents), n.series("wy", 1, parents), [3]float64(n.series("pos", 1, 3))
	default:
		n.fail(notComputed("this kind of virtual site"))
	}
	v.Parents = n.atoms(parents, maxAtoms)
	s.VirtualSites = append(s.VirtualSites, v)
}

// findSprings takes the bonds that span an angle, which is how OpenMM holds Urey-Bradley terms, for what they are.
func (s *openMMSystem) findSprings() {
	lengths, braced := map[[2]int]float64{}, map[[2]int]bool{}
	for _, b := range s.Bonds {
		lengths[ordered(b.Atoms[0], b.Atoms[1])] = b.Length
	}
	for _, c := range s.Constraints {
		lengths[ordered(c.Atoms[0], c.Atoms[1])] = c.Length
	}
	for _, t := range s.Angles {
		i, j, k := t.Atoms[0], t.Atoms[1], t.Atoms[2]
		a, b, across := lengths[ordered(i, j)], lengths[ordered(j, k)], lengths[ordered(i, k)]
		braced[ordered(i, k)] = braced[ordered(i, k)] || a*b > 0 && across*across > a*a+b*b
	}
	s.Bonds = slices.DeleteFunc(s.Bonds, func(b topology.Bond) bool {
		spring := braced[ordered(b.Atoms[0], b.Atoms[1])]
		if spring {
			s.Springs = append(s.Springs, b)
		}
		return spring
	})
}

func (n *node) fail(err error) {
	if n.err == nil {
		n.err = err
	}
}

func (n *node) text(name string) string {
	for _, a := range n.Attr {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func (n *node) number(name string) float64 {
	x, err := number(n.text(name))
	if err != nil {
		n.fail(fmt.Errorf("%s: %w", name, err))
	}
	return x
}

// series returns the attributes whose names are a stem and a count.
func (n *node) series(stem string, first, count int) []float64 {
	list := make([]float64, count)
	for k := range list {
		list[k] = n.number(stem + strconv.Itoa(first+k))
	}
	return list
}

func (n *node) atoms(size, count int) []int {
	atoms := make([]int, size)
	for k := range atoms {
		var err error
		if atoms[k], err = integer(n.text("p" + strconv.Itoa(k+1))); err != nil {
			n.fail(fmt.Errorf("p%d: %w", k+1, err))
		}
	}
	n.fail(checkAtoms(atoms, count, 0))
	return atoms
}
