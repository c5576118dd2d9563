// Package flows holds the stages that train a flow, apply it, or draw from it, and one file for each kind of
// flow.
package flows
