//go:build unix

package child

import (
	"io"
	"os/exec"
	"syscall"
)

// A killed process runs no code, but the system closes its pipes. So two shells wait for the end of their input.
// The leader of the programs' process group reads from this process, and then kills the group, itself included.
// The cleaner, outside the group, reads from the leader, and then removes the folder.
const (
	deaf          = "trap '' HUP INT TERM; read line; "
	leaderScript  = deaf + "kill -s KILL 0"
	cleanerScript = deaf + `command -p rm -rf -- "$1" || { command -p sleep 1; command -p rm -rf -- "$1"; }`
)

type guard struct {
	leader, cleaner *exec.Cmd
	lifeline        io.Closer
}

func newGuard(dir string) (g *guard, err error) {
	shell := func(script string) *exec.Cmd {
		command := exec.Command("/bin/sh", "-c", script, "rigidflow-guard", dir)
		command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
		return command
	}
	g = &guard{leader: shell(leaderScript), cleaner: shell(cleanerScript)}
	if g.lifeline, err = g.leader.StdinPipe(); err != nil {
		return nil, err
	}
	if g.cleaner.Stdin, err = g.leader.StdoutPipe(); err != nil {
		return nil, err
	}
	if err = g.leader.Start(); err != nil {
		return nil, err
	}
	if err = g.cleaner.Start(); err != nil {
		g.kill()
		_ = g.leader.Wait()
		return nil, err
	}
	return g, nil
}

func (g *guard) start(command *exec.Cmd) error {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: g.leader.Process.Pid}
	return command.Start()
}

// kill comes before wait, so the leader's number can be no other process's.
func (g *guard) kill() {
	_, _ = syscall.Kill(-g.leader.Process.Pid, syscall.SIGKILL), g.lifeline.Close()
}

func (g *guard) wait() { _, _ = g.cleaner.Wait(), g.leader.Wait() }
