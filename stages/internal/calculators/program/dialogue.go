package program

import (
	"cmp"
	_ "embed" // for the Python worker
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/physics/calculator"
	"github.com/rigidflow/rigidflow/physics/geom"
)

// dialogue is a running program that answers each frame on its standard input with one on its standard output.
type dialogue struct {
	questions io.Writer
	answers   *extxyz.Reader
	ended     chan struct{}
	exit      error
}

func findExecutable(path string) (func(*worker) (engine, error), error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if _, err := exec.LookPath(path); err != nil {
		return nil, fmt.Errorf("the calculator %s is neither a Python file (.py) nor executable; chmod +x makes a script so", filepath.Base(path))
	}
	return func(w *worker) (engine, error) { return w.converse(w.command(path)) }, nil
}

func (w *worker) converse(command *exec.Cmd) (d *dialogue, err error) {
	d = &dialogue{ended: make(chan struct{})}
	if d.questions, err = command.StdinPipe(); err != nil {
		return nil, err
	}
	// Through this pipe, the answers end when the program does, even if a child of it lives on.
	answers, output := io.Pipe()
	command.Stdout, d.answers = output, extxyz.NewReader(answers)
	if err := w.group.Start(command); err != nil {
		return nil, err
	}
	go func() {
		d.exit = command.Wait()
		close(d.ended)
		_ = output.Close()
	}()
	go func() {
		<-w.life.Done()
		_ = answers.Close()
	}()
	return d, nil
}

func (d *dialogue) identity() (string, error) { return "", nil }

func (d *dialogue) call(_, structure calculator.Structure, _ int) (calculator.Result, error) {
	d.ask(extxyz.Frame{Structure: structure}.Append(nil))
	return d.answer(structure)
}

// ask does not wait for the program to read, which may begin its answer first. If it has ended, the answer says so.
func (d *dialogue) ask(text []byte) {
	go func() { _, _ = d.questions.Write(text) }()
}

func (d *dialogue) answer(asked calculator.Structure) (calculator.Result, error) {
	frame, err := d.answers.Next()
	switch {
	case err != nil:
		return calculator.Result{}, d.explain(err)
	case frame.Result == nil:
		return calculator.Result{}, final{errors.New("its answer has no energy and no forces")}
	}
	return *frame.Result, sameStructure(asked, frame.Structure)
}

// explain puts the end of the program in place of the end of its output.
func (d *dialogue) explain(err error) error {
	if errors.Is(err, io.EOF) {
		<-d.ended
		return exited(d.exit)
	}
	select {
	case <-d.ended:
	case <-time.After(100 * time.Millisecond): // for its last lines
	}
	return fmt.Errorf("its answer is not extended XYZ: %w", err)
}

// sameStructure reports an answer about other atoms than were asked for. They may be wrapped into the cell.
func sameStructure(asked, answered calculator.Structure) error {
	const rounding = 2e-4 // nm
	if len(answered.Positions) != len(asked.Positions) {
		return final{fmt.Errorf("it answered with %d atoms for %d", len(answered.Positions), len(asked.Positions))}
	}
	for a, edge := range answered.Cell {
		if near := edge.Sub(asked.Cell[a]).Norm() < rounding; !near && answered.Cell != (geom.Cell{}) {
			return final{errors.New("its answer has another cell than the question; it must neither turn nor relax the structure")}
		}
	}
	images := asked.Cell.Periodicity()
	for a, position := range answered.Positions {
		if d := position.Sub(asked.Positions[a]); !strings.EqualFold(answered.Elements[a], asked.Elements[a]) || !(d.Norm() < 1e3 && images.Nearest(d).Norm() < rounding) {
			return final{fmt.Errorf("it has reordered or moved the atoms: atom %d of its answer is not the %s that was there; it must keep their order", a+1, asked.Elements[a])}
		}
	}
	return nil
}

//go:embed worker.py
var pythonWorker []byte

// python is the worker in worker.py, which describes what the two say to each other.
type python struct{ *dialogue }

func findPython(path string) (func(*worker) (engine, error), error) {
	interpreter, err := exec.LookPath(cmp.Or(os.Getenv("RIGIDFLOW_PYTHON"), "python"))
	if err != nil && os.Getenv("RIGIDFLOW_PYTHON") == "" {
		interpreter, err = exec.LookPath("python3")
	}
	if err != nil {
		return nil, fmt.Errorf("the calculator %s needs a Python that has ASE, on the PATH or named by RIGIDFLOW_PYTHON: %w", filepath.Base(path), err)
	}
	return func(w *worker) (engine, error) {
		script := filepath.Join(w.group.Dir, "rigidflow_worker.py")
		if err := os.WriteFile(script, pythonWorker, 0o666); err != nil {
			return nil, err
		}
		d, err := w.converse(w.command(interpreter, script, path, w.group.Dir))
		return python{d}, err
	}, nil
}

func (p python) identity() (string, error) {
	p.ask([]byte("identity\n"))
	return p.status()
}

func (p python) call(reference, structure calculator.Structure, _ int) (calculator.Result, error) {
	p.ask(extxyz.Frame{Structure: structure}.Append(extxyz.Frame{Structure: reference}.Append([]byte("calculate\n"))))
	if _, err := p.status(); err != nil {
		return calculator.Result{}, err
	}
	return p.answer(structure)
}

// status reads the line that begins each answer. It passes over what the interpreter may have printed as it started.
func (p python) status() (string, error) {
	for {
		line, err := p.answers.Line()
		if err != nil {
			return "", p.explain(err)
		}
		word, text, _ := strings.Cut(line, " ")
		if word == "rigidflow:ok" {
			return text, nil
		} else if word != "rigidflow:error" && word != "rigidflow:unusable" {
			continue
		}
		if <-p.ended; word == "rigidflow:error" { // by then its traceback is in the log
			return "", errors.New(text)
		}
		return "", final{errors.New(text)}
	}
}
