//go:build !(amd64 || arm64) || purego

package kernels

// Available lists the paths that this CPU can run, fastest first.
func Available() []Path { return []Path{Go} }
