// Package dynamics holds the stages that sample frames, import them, or deal them out.
package dynamics
