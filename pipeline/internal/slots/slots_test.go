package slots

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestNoMoreComputeAtOnceThanThereAreSlots(t *testing.T) {
	for _, size := range []int{1, 2, 5} {
		pool := New(size)
		var busy atomic.Int32
		var nodes sync.WaitGroup
		for n := range 12 {
			nodes.Go(func() {
				a := pool.NewAccount()
				a.Acquire()
				defer a.Release()
				for range 20 {
					calls, inUse := make([]int, n), make([]atomic.Bool, min(n, size))
					a.Parallel(n, func(worker, i int) {
						if int(busy.Add(1)) > size || inUse[worker].Swap(true) {
							t.Error("a slot or a worker index is used twice")
						}
						calls[i]++
						runtime.Gosched()
						inUse[worker].Store(false)
						busy.Add(-1)
					})
					for i, count := range calls {
						if count != 1 {
							t.Errorf("index %d ran %d times", i, count)
						}
					}
				}
			})
		}
		nodes.Wait()
		if free := pool.slots.free.Load(); free != int64(size) {
			t.Errorf("%d of %d slots came back", free, size)
		}
	}
}

func TestALoneNodeUsesEverySlot(t *testing.T) {
	a := New(4).NewAccount()
	a.Acquire()
	var together sync.WaitGroup
	together.Add(4)
	a.Parallel(4, func(int, int) {
		together.Done()
		together.Wait() // returns only if all four run at once
	})
	if a.held != 1 {
		t.Errorf("it ends with %d slots", a.held)
	}
}

func TestALongNodeLetsAnotherHaveATurn(t *testing.T) {
	pool := New(1)
	long, short := pool.NewAccount(), pool.NewAccount()
	long.Acquire()
	var ran atomic.Bool
	go func() {
		short.Acquire()
		ran.Store(true)
		short.Release()
	}()
	for deadline := time.Now().Add(time.Minute); !ran.Load(); time.Sleep(time.Millisecond) {
		if long.Yield(); time.Now().After(deadline) {
			t.Fatal("the short node never ran")
		}
	}
}

func TestOnlyCPUTimeCounts(t *testing.T) {
	var spent time.Duration
	pool := New(2)
	pool.meter.clock = func() time.Duration { return spent }
	a, b := pool.NewAccount(), pool.NewAccount()
	for _, step := range []func(){a.Acquire, b.Acquire, a.Release, b.Release} {
		step()
		spent += 2 * time.Second
		time.Sleep(time.Millisecond) // as when another program has the core
	}
	if a.Used() != 3*time.Second || b.Used() != 3*time.Second {
		t.Errorf("they used %v and %v, want 2 s alone and half of 2 s together", a.Used(), b.Used())
	}
	for before, deadline := processTime(), time.Now().Add(time.Minute); processTime() == before; {
		if time.Now().After(deadline) {
			t.Fatal("the process's clock stands still")
		}
	}
}

func BenchmarkParallel(b *testing.B) {
	a := New(2).NewAccount()
	a.Acquire()
	for b.Loop() {
		a.Parallel(8, func(int, int) {})
	}
}
