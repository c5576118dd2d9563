// Package estimates holds the stages that turn works and frames into free-energy differences and averages, and
// gather them.
package estimates
