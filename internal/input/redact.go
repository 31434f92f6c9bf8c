package input

import "github.com/playoutd/playoutd/internal/base/redact"

// Redact returns a source's name with its secrets hidden.
func Redact(name string) string { return redact.URL(name) }
