// Package program runs other programs as calculators: a Python file with an ASE calculator, any executable that
// speaks extended XYZ, or Quantum ESPRESSO. Read pool.go first: it starts the workers, and deals with their failures.
package program

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/rigidflow/rigidflow/codecs/extxyz"
	"github.com/rigidflow/rigidflow/physics/calculator"
)

// Spec says which calculator to run, and how.
type Spec struct {
	// Builtin is one of [Builtins]. If it is empty, Path is a Python file or an executable.
	Builtin, Path string
	// Timeout is the longest that a call may take. Zero lets the calls so far decide.
	Timeout time.Duration
	// LogDir gets what the workers print, and the structures that they fail on. If it is empty, neither is kept.
	LogDir string
}

// Name is what results call the calculator.
func (s Spec) Name() string { return cmp.Or(s.Builtin, filepath.Base(s.Path)) }

// engine is one kind of calculator, in one worker.
type engine interface {
	// identity returns what the calculator says of its own version, if anything.
	identity() (string, error)
	// call is told how many attempts at this structure have failed.
	call(reference, structure calculator.Structure, failures int) (calculator.Result, error)
}

// final marks a failure that no retry can mend.
type final struct{ error }

func (f final) Unwrap() error { return f.error }

// ErrKilled says that the system ended a worker, which it does when the memory is full.
var ErrKilled = errors.New("the system killed it, most likely for lack of memory; try fewer --jobs")

// Pool is the workers of one calculator. They start when they are needed, and serve until it is closed. It is safe for concurrent use.
type Pool struct {
	spec  Spec
	start func(*worker) (engine, error)

	mutex         sync.Mutex
	idle, started []*worker
	closed        bool
	// slowest is the longest call so far, and largest the most atoms.
	slowest time.Duration
	largest int
}

// Open finds the calculator's programs, and starts none.
func Open(spec Spec) (p *Pool, err error) {
	p = &Pool{spec: spec}
	switch {
	case spec.Builtin != "":
		p.start, err = findEspresso(spec.Builtin)
	case strings.EqualFold(filepath.Ext(spec.Path), ".py"):
		p.start, err = findPython(spec.Path)
	default:
		p.start, err = findExecutable(spec.Path)
	}
	return p, err
}

// Close ends the workers, and all that they have started.
func (p *Pool) Close() (err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, w := range p.started {
		err = errors.Join(err, w.close())
	}
	p.idle, p.started, p.closed = nil, nil, true
	return err
}

// Identity returns what tells this calculator from another, and whether that is known to cover all that its answers depend on.
func (p *Pool) Identity(ctx context.Context) (identity string, complete bool, err error) {
	err = p.attempt(ctx, "", 0, func(w *worker, _ int) (err error) {
		identity, err = w.identity()
		return err
	})
	if complete = identity != ""; err != nil {
		return "", false, fmt.Errorf("the calculator %s cannot start: %w", p.spec.Name(), err)
	} else if p.spec.Builtin != "" {
		return identity, true, nil
	}
	contents, err := os.ReadFile(p.spec.Path)
	return fmt.Sprintf("%x %s", xxh3.Hash128(contents).Bytes(), identity), complete, err
}

// Call returns the calculator's valid answer for one structure, or else an error with its last lines.
func (p *Pool) Call(ctx context.Context, reference, structure calculator.Structure) (result calculator.Result, err error) {
	atoms := len(structure.Positions)
	err = p.attempt(ctx, string(extxyz.Frame{Structure: reference}.Append(nil)), atoms, func(w *worker, failures int) (err error) {
		if result, err = w.call(reference, structure, failures); err == nil {
			err = result.Validate(atoms)
		}
		return err
	})
	if err == nil || ctx.Err() != nil {
		return result, err
	}
	where := ""
	if text := (extxyz.Frame{Structure: structure}).Append(nil); p.spec.LogDir != "" {
		name := fmt.Sprintf("failed-%08x.extxyz", uint32(xxh3.Hash(text)))
		if os.MkdirAll(p.spec.LogDir, 0o777) == nil && os.WriteFile(filepath.Join(p.spec.LogDir, name), text, 0o666) == nil {
			where = fmt.Sprintf(" on the structure in %s/%s of the run folder", filepath.Base(p.spec.LogDir), name)
		}
	}
	return result, fmt.Errorf("the calculator %s failed%s: %w", p.spec.Name(), where, err)
}

// attempt gives work to a worker, and to a new one if that fails.
func (p *Pool) attempt(ctx context.Context, reference string, atoms int, work func(w *worker, failures int) error) error {
	const mostFailures = 3
	for failures, hangs := 0, 0; ; {
		w, err := p.take(reference)
		if err != nil {
			return err
		}
		limit, began, used := p.limit(atoms, hangs), time.Now(), w.used
		hung, err := w.within(ctx, limit, func() error { return work(w, failures) })
		if p.give(w, err == nil, time.Since(began), atoms); err == nil || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		}
		if hung {
			hangs, err = hangs+1, fmt.Errorf("it gave no answer in %v; if it needs longer, give --call-timeout", limit)
		} else if used && errors.Is(err, errEnded) { // a program may end after each answer
			continue
		}
		if _, hopeless := errors.AsType[final](err); hopeless || hangs == 2 || failures+1 == mostFailures {
			if failures > 0 {
				err = fmt.Errorf("%w (the last of %d attempts)", err, failures+1)
			}
			return w.withLastLines(err)
		}
		failures++
	}
}

// limit returns how long a call may take. Its cost is taken to grow at most as the cube of the atoms.
func (p *Pool) limit(atoms, hangs int) time.Duration {
	const first, least, margin = 6 * time.Hour, time.Minute, 20
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.spec.Timeout > 0 || p.largest == 0 {
		return cmp.Or(p.spec.Timeout, first)
	}
	growth := math.Pow(max(1, float64(atoms)/float64(p.largest)), 3)
	return (least + time.Duration(min(1e15, margin*growth*float64(p.slowest)))).Round(time.Second) * time.Duration(1+hangs)
}

// take prefers a worker that has the reference already.
func (p *Pool) take(reference string) (*worker, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.closed {
		return nil, context.Canceled
	} else if len(p.idle) == 0 {
		w, err := newWorker(p.spec, p.start)
		if err == nil {
			w.reference, p.started = reference, append(p.started, w)
		}
		return w, err
	}
	k := max(0, slices.IndexFunc(p.idle, func(w *worker) bool { return w.reference == reference }))
	w := p.idle[k]
	w.reference, p.idle = reference, slices.Delete(p.idle, k, k+1)
	return w, nil
}

// give takes a worker back. One that has failed is ended.
func (p *Pool) give(w *worker, well bool, took time.Duration, atoms int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if well && !p.closed {
		w.used, p.idle, p.slowest, p.largest = true, append(p.idle, w), max(p.slowest, took), max(p.largest, atoms)
		return
	}
	p.started = slices.DeleteFunc(p.started, func(other *worker) bool { return other == w })
	_ = w.close() // its failure is the one to report
}
