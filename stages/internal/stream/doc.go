// Package stream holds what the stages share: the headers and rows that travel between them, the way that
// warnings are passed on, and the choice among frames.
package stream
