//go:build unix

package pipeline_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

func TestFileSystemsThatLackAnOperation(t *testing.T) {
	for _, errno := range []syscall.Errno{524, syscall.ENOSYS, syscall.EOPNOTSUPP, syscall.EINVAL} {
		dir := t.TempDir()
		err := load(t, chain).Run(t.Context(), dir, pipeline.WithFault(pipeline.RunOptions{}, func(op, _ string) error {
			if op == "flock" {
				return errno
			}
			return nil
		}))
		if _, leases := os.Stat(filepath.Join(dir, "locks", "leases")); err != nil || leases != nil {
			t.Errorf("errno %d: %v, %v", errno, err, leases)
		}
	}
}

func TestAReaderThatHoldsACheckpointFailsNoNode(t *testing.T) {
	refused := make(chan struct{}, 1)
	options := pipeline.WithFault(pipeline.RunOptions{CheckpointEvery: time.Nanosecond}, func(op, name string) error {
		if op != "remove" || !strings.Contains(name, "checkpoint-") {
			return nil
		}
		select {
		case refused <- struct{}{}:
		default:
		}
		return syscall.EBUSY
	})
	if err := load(t, chain).Run(t.Context(), t.TempDir(), options); err != nil || len(refused) == 0 {
		t.Errorf("%v, after %d refusals", err, len(refused))
	}
}
