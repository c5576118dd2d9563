// Package store is a run folder on disk: atomic writes, checksums, manifests and locks.
//
//	run.json                      the graph, and checksums of the results
//	nodes/NODE/manifest.json      what the node has committed
//	nodes/NODE/PORT/part-N.parquet
//	superseded/NODE/FINGERPRINT/  earlier results of a node
//	locks/
package store

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/zeebo/xxh3"
)

// temporary ends the name of a file that is still being written.
const temporary = ".unfinished"

// Disk is a run folder. Names within it are relative and use forward slashes.
type Disk struct {
	Dir string
	// Fault, if set, is asked before each change (mkdir, write, sync, rename,
	// syncdir, remove, flock) and can make it fail. Tests use it.
	Fault func(op, name string) error
	// Notify, if set, is told of things that a user should know but that stop nothing.
	Notify func(text string)

	stopped atomic.Pointer[error]
	noFlock atomic.Bool
}

// Path returns the place of a name on disk.
func (d *Disk) Path(name string) string { return filepath.Join(d.Dir, filepath.FromSlash(name)) }

// Stop makes every later change fail with cause.
func (d *Disk) Stop(cause error) { d.stopped.CompareAndSwap(nil, &cause) }

// change does one operation, unless the disk is stopped or a fault comes first.
func (d *Disk) change(op, name string, do func() error) (err error) {
	if cause := d.stopped.Load(); cause != nil {
		return *cause
	}
	if d.Fault != nil {
		err = d.Fault(op, name)
	}
	if err == nil {
		err = do()
	}
	if err == nil {
		return nil
	}
	return d.writeError(name, err)
}

func (d *Disk) writeError(name string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	advice := ""
	switch {
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		advice = "; free some space and run the same command again"
	case errors.Is(err, syscall.EROFS) || errors.Is(err, fs.ErrPermission):
		advice = "; make the folder writable and run the same command again"
	}
	return fmt.Errorf("cannot write %s: %w%s", d.Path(name), err, advice)
}

// Exists reports whether there is a file or folder of that name.
func (d *Disk) Exists(name string) bool {
	_, err := os.Lstat(d.Path(name))
	return err == nil
}

// List returns the names in a folder, and none if it cannot be read.
func (d *Disk) List(dir string) []string {
	entries, _ := os.ReadDir(d.Path(dir))
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name()
	}
	return names
}

// MakeDir makes a folder and its parents, durably.
func (d *Disk) MakeDir(dir string) error {
	if d.Exists(dir) {
		return nil
	}
	if dir != "." {
		if err := d.MakeDir(path.Dir(dir)); err != nil {
			return err
		}
	}
	if err := d.change("mkdir", dir, func() error { return os.MkdirAll(d.Path(dir), 0o777) }); err != nil {
		return err
	}
	return d.syncDir(path.Join(dir, ".."))
}

func (d *Disk) syncDir(dir string) error {
	return d.change("syncdir", dir, func() error {
		f, err := os.Open(d.Path(dir))
		if err != nil || runtime.GOOS == "windows" {
			_ = f.Close()
			return nil // Windows cannot sync a folder, nor anyone a folder they cannot read
		}
		if err = errors.Join(f.Sync(), f.Close()); unsupported(err) {
			return nil
		}
		return err
	})
}

// Write replaces a file so that a crash leaves either the old one or the new.
func (d *Disk) Write(name string, data []byte) error {
	return d.Copy(name, bytes.NewReader(data), 0o666)
}

// Copy is Write from a reader.
func (d *Disk) Copy(name string, from io.Reader, mode fs.FileMode) error {
	if err := d.MakeDir(path.Dir(name)); err != nil {
		return err
	}
	draft := d.Path(name + temporary)
	var f *os.File
	err := d.change("write", name, func() (err error) {
		if f, err = os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode); err == nil {
			_, err = io.Copy(f, from)
		}
		return err
	})
	if err == nil {
		err = d.change("sync", name, func() error { return errors.Join(f.Sync(), f.Close()) })
	}
	if err == nil {
		err = d.change("rename", name, func() error { return rename(draft, d.Path(name)) })
	}
	if err != nil {
		if f != nil {
			_ = f.Close()
			_ = d.Remove(name + temporary) // a full disk needs the room
		}
		return err
	}
	return d.syncDir(path.Dir(name))
}

// Move renames a file or folder.
func (d *Disk) Move(from, to string) error {
	if err := d.MakeDir(path.Dir(to)); err != nil {
		return err
	}
	if err := d.change("rename", to, func() error { return rename(d.Path(from), d.Path(to)) }); err != nil {
		return err
	}
	return errors.Join(d.syncDir(path.Dir(to)), d.syncDir(path.Dir(from)))
}

// Remove deletes a file if it exists.
func (d *Disk) Remove(name string) error {
	return d.change("remove", name, func() error {
		if err := patiently(func() error { return os.Remove(d.Path(name)) }); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

// Tidy is Remove for a file that no manifest lists any more. One that a reader holds is left for a later sweep.
func (d *Disk) Tidy(name string) error {
	if err := d.Remove(name); !held(err) {
		return err
	}
	return nil
}

func rename(from, to string) error { return patiently(func() error { return os.Rename(from, to) }) }

// patiently tries for two seconds, because Windows and its shares refuse to change a file while anyone reads it.
func patiently(change func() error) (err error) {
	for range 40 {
		if err = change(); !held(err) {
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	return err
}

// Checksum returns the XXH3-128 hash of data in hexadecimal, as xxhsum -H2 prints it.
func Checksum(data []byte) string {
	sum := xxh3.Hash128(data).Bytes()
	return hex.EncodeToString(sum[:])
}

// ChecksumFile returns the Checksum of a file's contents.
func ChecksumFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	h := xxh3.New()
	_, err = io.Copy(h, f)
	sum := h.Sum128().Bytes()
	return hex.EncodeToString(sum[:]), errors.Join(err, f.Close())
}
