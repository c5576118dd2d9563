package gaff

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/rigidflow/rigidflow/codecs/parameters"
	"github.com/rigidflow/rigidflow/internal/child"
	"github.com/rigidflow/rigidflow/internal/random"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// ErrNotInstalled reports that AmberTools was not found.
var ErrNotInstalled = errors.New("gaff2 needs AmberTools, whose antechamber, parmchk2 and tleap are not on the PATH or in $AMBERHOME/bin. " +
	"Install it with `conda create -n ambertools -c conda-forge ambertools`, then `conda activate ambertools`; or give a force-field file as the model")

// MoleculeError is a failure that lies in the molecule, so that AmberTools would fail again. Other molecules may still succeed.
type MoleculeError struct{ error }

// Cycles is the usual limit on AM1's optimisation of the geometry.
const Cycles = 200

// Field is the force field of a species.
type Field struct {
	Prmtop          string
	Notes, Warnings []string
}

// Make runs AmberTools, with at most so many cycles of AM1's optimisation of the geometry. The programs
// start shells of their own, so they are given fixed names and numbers alone, in a folder of their own.
func (s Species) Make(ctx context.Context, cycles int) (Field, error) {
	request := fmt.Sprint(s.pdb(), s.Charge, cycles)
	if field, known := made.Load(request); known {
		return field.(Field), nil
	}
	programs := map[string]string{}
	for _, name := range []string{"antechamber", "parmchk2", "tleap"} {
		path, err := exec.LookPath(name)
		if home := os.Getenv("AMBERHOME"); err != nil && home != "" {
			path, err = exec.LookPath(filepath.Join(home, "bin", name))
		}
		if err == nil {
			programs[name], err = filepath.Abs(path)
		}
		if err != nil {
			return Field{}, ErrNotInstalled
		}
	}
	group, err := child.NewGroup("rigidflow-gaff2-")
	if err != nil {
		return Field{}, err
	}
	defer func() { _ = group.Close() }()
	j := job{Species: s, ctx: ctx, group: group, programs: programs}
	if err := j.make(cycles); err != nil {
		if err = fmt.Errorf("gaff2 for %s with the net charge %d: %w", s.Formula, s.Charge, err); !j.interrupted {
			err = MoleculeError{err}
		}
		return Field{}, err
	}
	j.Warnings = slices.Compact(j.Warnings)
	made.Store(request, j.Field)
	return j.Field, nil
}

// made keeps what this process has asked of AmberTools, which would answer the same again.
var made sync.Map

type job struct {
	Species
	Field
	ctx      context.Context
	group    *child.Group
	programs map[string]string
	// interrupted says that the machine or the user caused a failure, and not the molecule.
	interrupted bool
}

// stamp is where tleap writes the time.
var stamp = regexp.MustCompile(`DATE = \S+ +\S+`)

func (j *job) make(cycles int) error {
	script := "source leaprc.gaff2\nloadamberparams extra.frcmod\nm = loadmol2 typed.mol2\n"
	if len(j.elements) == 1 {
		script = "source leaprc.water.tip3p\nm = copy " + ions[j.elements[0]].unit + "\n"
		j.Notes = append(j.Notes, fmt.Sprintf("the ion %s has Amber's parameters for TIP3P water", j.Formula))
	} else if err := j.typeAtoms(cycles); err != nil {
		return err
	}
	if err := j.write("leap.in", script+"saveamberparm m out.prmtop out.crd\nquit\n"); err != nil {
		return err
	}
	prmtop, err := j.run("out.prmtop", "tleap", "-s", "-f", "leap.in")
	if err != nil {
		return err
	}
	j.Prmtop = stamp.ReplaceAllLiteralString(prmtop, "DATE = 00/00/00  00:00:00")
	set, err := parameters.Parse("tleap's prmtop", j.Prmtop)
	if err != nil {
		return err
	}
	m := set.Species[0]
	if !slices.EqualFunc(m.Neighbours(), j.neighbours, slices.Equal) || math.Abs(m.Charge()-float64(j.Charge)) > 0.05 {
		return fmt.Errorf("AmberTools made another molecule of it, with %d atoms, %d bonds and the charge %.3f", len(m.Atoms), len(m.Bonds), m.Charge())
	}
	return nil
}

func (j *job) typeAtoms(cycles int) error {
	start := j.Species
	if cycles > 0 {
		start = start.nudged()
	}
	if err := j.write("in.pdb", start.pdb()); err != nil {
		return err
	}
	// Without diag_routine, sqm times its diagonalisers and takes the fastest, so the machine's load would change the charges.
	keywords := fmt.Sprintf("qm_theory='AM1', grms_tol=0.02, scfconv=1.d-9, ndiis_attempts=700, diag_routine=1, maxcyc=%d,", cycles)
	text, err := j.run("typed.mol2", "antechamber", "-i", "in.pdb", "-fi", "pdb", "-o", "typed.mol2", "-fo", "mol2", "-at", "gaff2",
		"-c", "bcc", "-nc", strconv.Itoa(j.Charge), "-rn", "MOL", "-seq", "n", "-dr", "n", "-ek", keywords)
	if err != nil {
		return err
	}
	if cycles > 0 && !j.keptBonds() {
		j.Notes = append(j.Notes, fmt.Sprintf("AM1 breaks a bond of the isolated %s, so its charges are those of its shape in the crystal", j.Formula))
		return j.typeAtoms(0)
	}
	typed, err := parseMol2(text, len(j.elements))
	if err != nil {
		return err
	}
	j.averageCharges(&typed)
	j.retypeAnions(&typed)
	if err := j.write("typed.mol2", typed.String()); err != nil {
		return err
	}
	// Asked for "gaff2" by name, parmchk2 of AmberTools 26 reads the first GAFF in most runs, whose terms then replace GAFF2's.
	extra, err := j.run("extra.frcmod", "parmchk2", "-i", "typed.mol2", "-f", "mol2", "-o", "extra.frcmod", "-s", "2")
	if err != nil {
		return err
	}
	return j.judge(extra)
}

// nudged breaks the symmetry of a shape. If that is a saddle of AM1, a CPU's rounding would decide whether the optimisation leaves it.
func (s Species) nudged() Species {
	const most = 0.005 // nm
	stream := random.New(1)
	s.positions = slices.Clone(s.positions)
	for i := range s.positions {
		for a := range 3 {
			s.positions[i][a] += most * (2*stream.Float64() - 1)
		}
	}
	return s
}

// guessed matches a term that parmchk2 took from types that are not equivalent.
var guessed = regexp.MustCompile(`penalty score= *(0\.0*)?[1-9]`)

// judge reads what parmchk2 had to add to GAFF2.
func (j *job) judge(frcmod string) error {
	var section string
	var borrowed int
	for line := range strings.Lines(frcmod) {
		term, _, _ := strings.Cut(strings.ReplaceAll(line, " -", "-"), " ")
		switch missing := strings.Contains(line, "ATTN"); {
		case len(strings.Fields(line)) == 1:
			section = strings.TrimSpace(line)
		case missing && section == "DIHE":
			j.Warnings = append(j.Warnings, fmt.Sprintf("GAFF2 has nothing like the torsion %s of %s, which is left without a barrier", term, j.Formula))
		case missing:
			return fmt.Errorf("GAFF2 has nothing like its term %s (%s); give it a force-field file", term, section)
		case guessed.MatchString(line) && section != "IMPROPER":
			borrowed++
		}
	}
	if borrowed > 0 {
		j.Notes = append(j.Notes, fmt.Sprintf("GAFF2 lacks terms of %s, so parmchk2 took %d from similar ones", j.Formula, borrowed))
	}
	return nil
}

// keptBonds reports whether AM1's geometry still has the molecule's bonds. A zwitterion alone may lose its proton.
func (j *job) keptBonds() bool {
	pdb, _ := os.ReadFile(filepath.Join(j.group.Dir, "sqm.pdb"))
	var x []geom.Vec
	for line := range strings.Lines(string(pdb)) {
		if strings.HasPrefix(line, "ATOM") && len(line) >= 54 {
			var r geom.Vec
			for a := range r {
				r[a], _ = strconv.ParseFloat(strings.TrimSpace(line[30+8*a:38+8*a]), 64)
			}
			x = append(x, r.Scale(0.1))
		}
	}
	for i, around := range j.neighbours {
		for _, k := range around {
			if len(x) != len(j.positions) || x[i].Sub(x[k]).Norm() > 1.25*j.positions[i].Sub(j.positions[k]).Norm() {
				return false
			}
		}
	}
	return true
}

// pdb states the bonds and leaves their orders to antechamber. A mol2 file would not do: it must
// give orders, and wrong ones change which rings count as aromatic, and with that the charges.
func (s Species) pdb() string {
	var atoms, bonds strings.Builder
	counts := map[string]int{}
	for i, element := range s.elements {
		counts[element]++
		r := s.positions[i].Scale(10)
		fmt.Fprintf(&atoms, "HETATM%5d %-4.4s MOL     1    %8.3f%8.3f%8.3f  1.00  0.00          %2s\n", i+1, element+strconv.Itoa(counts[element]), r[0], r[1], r[2], element)
		fmt.Fprintf(&bonds, "CONECT%5d", i+1)
		for _, k := range s.neighbours[i] {
			fmt.Fprintf(&bonds, "%5d", k+1)
		}
		bonds.WriteString("\n")
	}
	return atoms.String() + bonds.String() + "END\n"
}

func (j *job) write(name, content string) error {
	err := os.WriteFile(filepath.Join(j.group.Dir, name), []byte(content), 0o600)
	j.interrupted = err != nil
	return err
}

// outsideCause matches what the shells that wrap the programs say when one is killed or broken, or the disk is full.
var outsideCause = regexp.MustCompile(`Killed|Terminated|No space left|quota exceeded|Cannot allocate|error while loading shared`)

// run returns the file that a program was to make.
func (j *job) run(product, program string, args ...string) (string, error) {
	var output bytes.Buffer
	command := j.group.Command(j.ctx, j.programs[program], args...)
	command.Stdout, command.Stderr = &output, &output
	command.Env = append(command.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "LC_ALL=C")
	err := j.group.Start(command)
	if err == nil {
		err = command.Wait()
	}
	if j.ctx.Err() != nil {
		j.interrupted = true
		return "", j.ctx.Err()
	}
	content, _ := os.ReadFile(filepath.Join(j.group.Dir, product))
	if err != nil || len(content) == 0 {
		if log, _ := os.ReadFile(filepath.Join(j.group.Dir, "sqm.out")); program == "antechamber" && strings.Contains(output.String(), "sqm.out") {
			output.WriteString(lastLines(string(log), 4))
		}
		j.interrupted = command.ProcessState == nil || !command.ProcessState.Exited() || outsideCause.Match(output.Bytes())
		return "", fmt.Errorf("%s failed, saying:\n%s", program, lastLines(output.String(), 10))
	}
	if strings.Contains(output.String(), "assigned bond types may be wrong") {
		j.Warnings = append(j.Warnings, fmt.Sprintf("antechamber is unsure of the bond orders that it gave %s, so its types and charges may be wrong", j.Formula))
	}
	return string(content), nil
}

func lastLines(text string, n int) string {
	lines := slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return strings.TrimSpace(line) == "" })
	return strings.Join(lines[max(0, len(lines)-n):], "\n")
}
