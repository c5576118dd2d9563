package slots

import (
	"fmt"
	"path"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
)

// Panic is a recovered panic, with the place where it began.
type Panic struct {
	Cause any
	Place string
}

func (p *Panic) Error() string { return fmt.Sprintf("internal error: %v (%s)", p.Cause, p.Place) }

// Caught describes what recover returned. Call it from the deferred function.
func Caught(cause any) *Panic {
	if p, ok := cause.(*Panic); ok {
		return p
	}
	callers := make([]uintptr, 32)
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers)])
	for {
		frame, more := frames.Next()
		if !more || !strings.HasPrefix(frame.Function, "runtime.") && !strings.HasPrefix(frame.Function, "internal/") {
			return &Panic{cause, fmt.Sprintf("in %s, %s line %d", path.Base(frame.Function), path.Base(frame.File), frame.Line)}
		}
	}
}

// loop is one call of Parallel.
type loop struct {
	*Account
	n       int64
	body    func(worker, i int)
	next    atomic.Int64
	working atomic.Int32
	idle    chan int       // worker indices not in use
	done    chan struct{}  // closed by the last worker, whose slot passes to the caller
	helpers sync.WaitGroup // until their slots are back in the pool
	failure atomic.Pointer[Panic]
}

// Parallel calls body for each i in [0, n) on the caller's slot and on any that
// are or become free. A panic in body is raised again here, as a *Panic.
func (a *Account) Parallel(n int, body func(worker, i int)) {
	workers := min(n, a.pool.size)
	if workers <= 1 {
		for i := range n {
			a.Yield()
			body(0, i)
		}
		return
	}
	l := &loop{Account: a, n: int64(n), body: body, idle: make(chan int, workers), done: make(chan struct{})}
	for worker := 1; worker < workers; worker++ {
		l.idle <- worker
	}
	l.working.Store(1)
	l.work(0)
	<-l.done
	l.helpers.Wait()
	if p := l.failure.Load(); p != nil {
		panic(p)
	}
}

func (l *loop) work(worker int) {
	defer func() {
		if cause := recover(); cause != nil {
			l.failure.CompareAndSwap(nil, Caught(cause))
			l.next.Store(l.n)
		}
		if worker > 0 {
			l.idle <- worker
		}
		if l.working.Add(-1) == 0 {
			close(l.done)
		} else {
			l.give()
		}
	}()
	for worker == 0 || !l.othersWait() {
		if worker == 0 {
			l.Yield()
		}
		i := l.next.Add(1) - 1
		if i >= l.n {
			return
		}
		if i+1 < l.n {
			l.recruit()
		}
		l.body(worker, int(i))
	}
}

// recruit starts one more worker if a slot is free. That worker recruits the next.
func (l *loop) recruit() {
	if len(l.idle) == 0 || !l.pool.slots.tryAcquire() {
		return
	}
	select {
	case worker := <-l.idle:
		l.book(1)
		l.working.Add(1)
		l.helpers.Go(func() { l.work(worker) })
	default:
		l.pool.slots.release()
	}
}
