// Package slots shares a fixed number of CPU slots among nodes, first come first
// served, in turns of a quarter of a second.
package slots

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	turn = 250 * time.Millisecond
	// seatsPerSlot bounds how many nodes take turns, and so hold their memory, at once.
	seatsPerSlot = 4
)

// queue is a fair semaphore that can be thrown open.
type queue struct {
	mu      sync.Mutex
	waiters []chan struct{}
	open    bool
	// free is the units left, or minus the number of waiters. It is written under
	// mu, and read without it on hot paths.
	free atomic.Int64
}

func (q *queue) acquire() {
	q.mu.Lock()
	if q.open || q.free.Add(-1) >= 0 {
		q.mu.Unlock()
		return
	}
	granted := make(chan struct{})
	q.waiters = append(q.waiters, granted)
	q.mu.Unlock()
	<-granted
}

func (q *queue) tryAcquire() bool {
	if q.free.Load() <= 0 {
		return false
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.free.Load() <= 0 {
		return false
	}
	q.free.Add(-1)
	return true
}

func (q *queue) release() {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.open && q.free.Add(1) <= 0 {
		close(q.waiters[0])
		q.waiters = q.waiters[1:]
	}
}

func (q *queue) throwOpen() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, granted := range q.waiters {
		close(granted)
	}
	q.open, q.waiters = true, nil
	q.free.Store(0)
}

// Pool is the CPU slots of a run.
type Pool struct {
	size         int
	slots, seats queue
	meter        meter
}

// New returns a pool of size slots.
func New(size int) *Pool {
	p := &Pool{size: size, meter: meter{clock: processTime}}
	p.slots.free.Store(int64(size))
	p.seats.free.Store(int64(size * seatsPerSlot))
	return p
}

// Open ends all waiting for good, so that an interrupted run can save every node at once.
func (p *Pool) Open() {
	p.seats.throwOpen()
	p.slots.throwOpen()
}

// Account is one node's use of a pool. Each of its goroutines that computes holds one slot.
type Account struct {
	pool      *Pool
	turnStart atomic.Int64 // since epoch

	// These are under the meter's lock.
	held    int
	reading time.Duration // the meter's, at the last change
	used    time.Duration
}

var epoch = time.Now()

// NewAccount returns an account that holds no slot.
func (p *Pool) NewAccount() *Account { return &Account{pool: p} }

// Workers returns the size of the pool.
func (a *Account) Workers() int { return a.pool.size }

func (a *Account) take() {
	a.pool.slots.acquire()
	a.book(1)
	a.turnStart.Store(int64(time.Since(epoch)))
}

func (a *Account) give() {
	a.book(-1)
	a.pool.slots.release()
}

// Acquire waits for the node's first slot.
func (a *Account) Acquire() {
	a.pool.seats.acquire()
	a.take()
}

// Release gives it back.
func (a *Account) Release() {
	a.give()
	a.pool.seats.release()
}

func (a *Account) othersWait() bool { return a.pool.slots.free.Load() < 0 }

// Yield goes to the back of the queue if others wait and this node has had its turn.
func (a *Account) Yield() {
	if a.othersWait() && time.Since(epoch)-time.Duration(a.turnStart.Load()) > turn {
		a.give()
		a.take()
	}
}
