//go:build !purego

package kernels

// Available lists the paths that this CPU can run, fastest first. Go requires NEON of every arm64.
func Available() []Path { return []Path{NEON, Go} }
