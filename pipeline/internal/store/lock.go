package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

// Holder is a process.
type Holder struct {
	PID  int    `json:"pid"`
	Host string `json:"host"`
}

func self() Holder {
	host, _ := os.Hostname()
	return Holder{os.Getpid(), host}
}

// alive judges a process by a file that it keeps touching, and on this host also by its id.
func (h Holder) alive(touched string) bool {
	info, err := os.Stat(touched)
	return err == nil && time.Since(info.ModTime()) < leaseExpiry && (h.Host != self().Host || processExists(h.PID))
}

// Busy says that another process holds a lock.
type Busy struct {
	What string
	Holder
}

func (b *Busy) Error() string {
	if b.PID == 0 {
		return b.What + " is in use by another process"
	}
	return fmt.Sprintf("%s is in use by process %d on %s", b.What, b.PID, b.Host)
}

// LockRun takes the lock on the whole folder. It waits for at most patience, and
// then returns a *Busy.
func (d *Disk) LockRun(ctx context.Context, patience time.Duration) (unlock func(), err error) {
	return d.Lock(ctx, "run", d.Dir, patience)
}

// LockNode is LockRun for one node.
func (d *Disk) LockNode(ctx context.Context, node string, patience time.Duration) (unlock func(), err error) {
	return d.Lock(ctx, "node-"+node, d.Path(NodeDir(node)), patience)
}

// Lock takes the lock of that name, which messages call what. The operating system
// drops it when its holder dies.
func (d *Disk) Lock(ctx context.Context, name, what string, patience time.Duration) (unlock func(), err error) {
	if err := d.MakeDir("locks"); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(patience); ; {
		unlock, err = d.tryLock("locks/"+name, what)
		if _, busy := errors.AsType[*Busy](err); !busy || !time.Now().Before(deadline) {
			return unlock, err
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func (d *Disk) tryLock(name, what string) (unlock func(), err error) {
	// Hosts may differ in whether they can lock; once one could not, all use leases.
	if d.noFlock.Load() || d.Exists(leaseDir) {
		return d.tryLease(name, what)
	}
	lock, locked := flock.New(d.Path(name+".lock"), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666)), false
	err = d.change("flock", name+".lock", func() (err error) {
		locked, err = lock.TryLock()
		return err
	})
	if unsupported(err) || errors.Is(err, syscall.ENOLCK) {
		return d.tryLease(name, what)
	} else if err != nil {
		return nil, err
	}
	// The holder is named in a second file, as Windows lets nobody read a locked one.
	holderName := name + ".holder"
	if !locked {
		busy := &Busy{What: what}
		for range 10 { // the holder may be about to write its name
			if holder, _ := Load[Holder](d, holderName); holder != nil {
				busy.Holder = *holder
				break
			}
			time.Sleep(10 * time.Millisecond)
		}
		return nil, busy
	}
	me := self()
	if data, err := Seal(&me); err == nil {
		_ = os.WriteFile(d.Path(holderName), data, 0o666) // only for messages
	}
	return func() {
		_ = os.Remove(d.Path(holderName))
		_ = lock.Unlock()
	}, nil
}
