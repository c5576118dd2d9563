// Package machine tells how much memory this process can have.
package machine

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

type limit struct {
	bytes uint64
	what  string
}

// Memory returns the most bytes that this process can have, with swap, and what sets that. It returns 0 if nothing is known.
func Memory() (bytes int64, what string) {
	limits := processLimits()
	if physical, err := memlimit.FromSystem(); err == nil {
		limits = append(limits, limit{physical + swap(physical), "that of this machine"})
		if own, err := memlimit.FromCgroup(); err == nil && own < physical {
			limits = append(limits, limit{own + swap(physical), "the limit of this container or job (its cgroup)"})
		}
	}
	least := limit{bytes: math.MaxInt64}
	for _, l := range limits {
		if l.bytes > 0 && l.bytes < least.bytes {
			least = l
		}
	}
	if least.what == "" {
		return 0, ""
	}
	return int64(least.bytes), least.what
}
