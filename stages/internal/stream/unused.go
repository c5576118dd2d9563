package stream

// Unused holds, by key, why a node does not read it and what would make it count; see package pipeline.
type Unused map[string]string

// If notes the keys if the condition holds. A key keeps its first reason.
func (u Unused) If(condition bool, reason, remedy string, keys ...string) {
	for _, key := range keys {
		if condition && u[key] == "" {
			u[key] = reason + "; it counts " + remedy
		}
	}
}
