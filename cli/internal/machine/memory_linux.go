package machine

import "golang.org/x/sys/unix"

func processLimits() (limits []limit) {
	for resource, what := range map[int]string{unix.RLIMIT_AS: "the limit of ulimit -v", unix.RLIMIT_DATA: "the limit of ulimit -d"} {
		var l unix.Rlimit
		if unix.Getrlimit(resource, &l) == nil {
			limits = append(limits, limit{l.Cur, what})
		}
	}
	return limits
}

func swap(uint64) uint64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	return info.Totalswap * uint64(info.Unit)
}
