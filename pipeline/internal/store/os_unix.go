//go:build !windows

package store

import (
	"errors"
	"syscall"
)

// unsupported reports that the file system lacks an operation. Cray's DVS and some
// others leak the kernel's own ENOTSUPP, which has no name in user space.
func unsupported(err error) bool {
	const enotsupp = syscall.Errno(524)
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, enotsupp) || errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.ENOTTY)
}

// held reports that another process has the file open, where that matters: on a mounted Windows share.
func held(err error) bool { return errors.Is(err, syscall.EBUSY) || errors.Is(err, syscall.ETXTBSY) }

func processExists(pid int) bool { return pid > 0 && !errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) }
