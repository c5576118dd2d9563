//go:build unix

package child

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// startFamily starts a shell that leaves a file and a child of its own, and prints its folder. All of them hold the output open.
func startFamily(ctx context.Context, t *testing.T, output *os.File) (*Group, *exec.Cmd) {
	group, err := NewGroup("child test '$x")
	if err != nil {
		t.Fatal(err)
	}
	command := group.Command(ctx, "/bin/sh", "-c", "echo > scratch; sleep 1000 & pwd; wait")
	command.Stdout = output
	if err := group.Start(command); err != nil {
		t.Fatal(err)
	}
	return group, command
}

func TestProgramsAndTheirFolderEndWithTheGroup(t *testing.T) {
	if os.Getenv("CHILD_TEST_PARENT") != "" {
		_, command := startFamily(t.Context(), t, os.Stdout)
		t.Fatal(command.Wait())
	}
	for name, start := range map[string]func(t *testing.T, output *os.File) (end func() error){
		"closed": func(t *testing.T, output *os.File) func() error {
			group, _ := startFamily(t.Context(), t, output)
			return group.Close
		},
		"cancelled": func(t *testing.T, output *os.File) func() error {
			ctx, cancel := context.WithCancel(t.Context())
			group, command := startFamily(ctx, t, output)
			t.Cleanup(func() { _ = group.Close() })
			return func() error {
				if cancel(); command.Wait() == nil || group.Start(group.Command(t.Context(), "true")) == nil {
					return errors.New("the group goes on")
				}
				return nil
			}
		},
		"parent killed": func(t *testing.T, output *os.File) func() error {
			parent := exec.Command(os.Args[0], "-test.run=^TestProgramsAndTheirFolderEndWithTheGroup$")
			parent.Env, parent.Stdout = append(parent.Environ(), "CHILD_TEST_PARENT=1"), output
			if err := parent.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = parent.Wait() })
			return parent.Process.Kill
		},
	} {
		t.Run(name, func(t *testing.T) {
			pipe, output, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			end, lines := start(t, output), bufio.NewReader(pipe)
			dir, err := lines.ReadString('\n')
			dir = strings.TrimSpace(dir)
			_, missing := os.Stat(dir + "/scratch")
			if err := errors.Join(err, missing, output.Close(), end()); err != nil {
				t.Fatal(err)
			}
			// Both waits are endless if something is left, and the test's own time limit then reports it.
			if _, err := io.Copy(io.Discard, lines); err != nil {
				t.Fatal(err)
			}
			for !errors.Is(missing, fs.ErrNotExist) {
				time.Sleep(time.Millisecond)
				_, missing = os.Stat(dir)
			}
		})
	}
}
