package program

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/rigidflow/rigidflow/internal/child"
)

// worker is one engine, with its processes, its scratch folder and its log.
type worker struct {
	engine
	group *child.Group
	// life ends the processes when it is cancelled.
	life context.Context
	end  context.CancelFunc
	log  *log
	// close may be called more than once.
	close func() error

	reference string // of its last call
	used      bool
}

func newWorker(spec Spec, start func(*worker) (engine, error)) (w *worker, err error) {
	w = &worker{log: &log{dir: spec.LogDir, name: spec.Name()}}
	if w.group, err = child.NewGroup("rigidflow-calculator-"); err != nil {
		return nil, err
	}
	w.life, w.end = context.WithCancel(context.Background())
	w.close = sync.OnceValue(func() error {
		w.end()
		return errors.Join(w.group.Close(), w.log.close())
	})
	if w.engine, err = start(w); err != nil {
		return nil, errors.Join(fmt.Errorf("the calculator %s cannot start: %w", spec.Name(), err), w.close())
	}
	return w, nil
}

// command runs in the user's own folder, where relative paths mean what they did on the command line.
// It gets one thread unless the environment says otherwise, since each worker has one core.
func (w *worker) command(name string, args ...string) *exec.Cmd {
	command := w.group.Command(w.life, name, args...)
	command.Dir, command.Stderr = "", w.log
	defaults := []string{
		"OMP_NUM_THREADS=1", "MKL_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "OPENMM_CPU_THREADS=1",
		"PYTHONUNBUFFERED=1", "GFORTRAN_UNBUFFERED_PRECONNECTED=y",
	}
	command.Env = append(append(defaults, os.Environ()...), "TMPDIR="+w.group.Dir) // the last of a name counts
	return command
}

// within does some work, and ends the worker if that takes too long or ctx is cancelled.
func (w *worker) within(ctx context.Context, limit time.Duration, work func() error) (hung bool, _ error) {
	timed, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	stop := context.AfterFunc(timed, w.end)
	err := work()
	if !stop() {
		return ctx.Err() == nil, timed.Err()
	}
	return false, err
}

// errEnded says that a program ended without a word of its answer.
var errEnded = errors.New("it ended without an answer")

// exited describes how a program has ended, from the error of waiting for it.
func exited(err error) error {
	exit, failed := errors.AsType[*exec.ExitError](err)
	if !failed {
		return errEnded
	}
	if status, known := exit.Sys().(syscall.WaitStatus); known && (status.Signal() == syscall.SIGKILL || status.ExitStatus() == 128+int(syscall.SIGKILL)) {
		return ErrKilled
	}
	return fmt.Errorf("it crashed (%w)", exit)
}

func (w *worker) withLastLines(err error) error {
	const shown, widest = 8, 240
	var lines []string
	for line := range strings.Lines(strings.ToValidUTF8(w.log.last(), "?")) {
		if line = strings.TrimSpace(line); strings.Trim(line, "%-=^~ ") != "" {
			lines = append(lines, fmt.Sprintf("\n  | %.*s", widest, line))
		}
	}
	if lines == nil {
		return err
	}
	return fmt.Errorf("%w. Its last lines:%s", err, strings.Join(lines[max(0, len(lines)-shown):], ""))
}

// log keeps the end of what a worker prints, and appends all of it to a file, up to a size. The file is made when there is something to put in it.
type log struct {
	dir, name string

	mutex   sync.Mutex
	tail    []byte
	file    *os.File
	written int
}

// Write never fails, since a log that cannot be written is no reason to lose a call.
func (l *log) Write(text []byte) (int, error) {
	const kept, largest = 1 << 13, 1 << 28
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.tail = append(l.tail, text...)
	l.tail = l.tail[max(0, len(l.tail)-kept):]
	if l.dir != "" && l.written == 0 && os.MkdirAll(l.dir, 0o777) == nil {
		l.file, _ = os.CreateTemp(l.dir, strings.TrimSuffix(l.name, filepath.Ext(l.name))+"-*.log")
	}
	if l.written += len(text); l.file != nil && l.written < largest {
		_, _ = l.file.Write(text)
	}
	return len(text), nil
}

func (l *log) last() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return string(l.tail)
}

func (l *log) close() (err error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.dir = ""; l.file != nil {
		err, l.file = l.file.Close(), nil
	}
	return err
}
