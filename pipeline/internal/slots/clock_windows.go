package slots

import (
	"time"

	"golang.org/x/sys/windows"
)

func processTime() time.Duration {
	var start, end, kernel, user windows.Filetime
	_ = windows.GetProcessTimes(windows.CurrentProcess(), &start, &end, &kernel, &user) // it fails only for a wrong handle
	ticks := func(t windows.Filetime) int64 { return int64(t.HighDateTime)<<32 | int64(t.LowDateTime) }
	return time.Duration(ticks(kernel)+ticks(user)) * 100 * time.Nanosecond
}
