// Package structures holds the stages that make a system: a crystal from a file or a built-in one, and the
// paper's tetrahedron.
package structures
