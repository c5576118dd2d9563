//go:build !linux

package machine

func processLimits() []limit { return nil }

// swap grows on demand on macOS and Windows. It is taken to be as large as the memory.
func swap(physical uint64) uint64 { return physical }
