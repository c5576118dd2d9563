// Package child runs other programs so that neither they, the programs that they start, nor their
// scratch files outlive this process, even if it is killed.
package child

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"time"
)

// Group is a scratch folder and the programs that run in it. They end together.
type Group struct {
	// Dir is the folder, which is the working directory of the commands unless they name another.
	Dir   string
	guard *guard
	mutex sync.Mutex // no program may join the group while it is being ended
	ended bool
}

// NewGroup makes an empty group, whose folder is among the system's temporary ones and has a name that starts with prefix.
func NewGroup(prefix string) (*Group, error) {
	dir, err := os.MkdirTemp("", prefix)
	if err != nil {
		return nil, err
	}
	guard, err := newGuard(dir)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot watch over other programs: %w", err), os.RemoveAll(dir))
	}
	return &Group{Dir: dir, guard: guard}, nil
}

// Command is [exec.CommandContext] for a program that [Group.Start] will start. If the context ends
// while it runs, all programs of the group end, and no more can be started.
func (g *Group) Command(ctx context.Context, name string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, name, args...)
	command.Dir, command.WaitDelay = g.Dir, time.Second
	command.Cancel = func() error {
		g.end()
		return nil
	}
	return command
}

// Start starts a command as a member of the group. The caller waits for it.
func (g *Group) Start(command *exec.Cmd) error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.ended {
		return errors.New("the group of programs has been ended")
	}
	return g.guard.start(command)
}

// Close ends the programs that still run, and removes the folder.
func (g *Group) Close() error {
	g.end()
	g.guard.wait()
	return os.RemoveAll(g.Dir)
}

func (g *Group) end() {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if !g.ended {
		g.ended = true
		g.guard.kill()
	}
}
