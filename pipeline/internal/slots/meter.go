package slots

import (
	"sync"
	"time"
)

// meter shares the CPU time of the process equally among the slots that are held while it is spent.
// So other programs on the machine add nothing, as they would to the time for which a slot is held.
type meter struct {
	clock func() time.Duration

	mu      sync.Mutex
	held    int
	last    time.Duration // of the clock
	perSlot time.Duration // what a slot that was always held would have used
}

func (a *Account) book(change int) time.Duration {
	m := &a.pool.meter
	m.mu.Lock()
	defer m.mu.Unlock()
	now := max(m.clock(), m.last)
	if m.held > 0 {
		m.perSlot += (now - m.last) / time.Duration(m.held)
	}
	a.used += time.Duration(a.held) * (m.perSlot - a.reading)
	m.held, m.last = m.held+change, now
	a.held, a.reading = a.held+change, m.perSlot
	return a.used
}

// Used returns the account's CPU time.
func (a *Account) Used() time.Duration { return a.book(0) }
