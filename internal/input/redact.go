package input

import (
	"net/netip"
	"regexp"
	"strings"
)

const hidden = "xxxxx"

// secretPattern finds credentials in a query, or in a path as some cameras want them.
var secretPattern = regexp.MustCompile(`(?i)((?:pass|pwd|psw|secret|token|key|auth|sig|credential|psk)[a-z0-9_-]*=|[?&;]pw?=)[^&]*`)

// Redact returns a source's name with its passwords hidden. It does not need a
// well-formed URL: a password may hold any character, unescaped.
func Redact(name string) string {
	start := len(schemeOf(strings.TrimSpace(name)))
	if start > 0 {
		start = strings.Index(name, "://") + len("://")
	}
	// Without a scheme it is a path, or a URL with a slip in it.
	if start == 0 && !strings.Contains(name, ":") {
		return name
	}
	if at := strings.LastIndex(name, "@"); at > start {
		_, notSender := netip.ParseAddr(strings.Trim(name[start:at], "[]"))
		if user, _, found := strings.Cut(name[start:at], ":"); found && notSender != nil {
			// If the @ is in a secret of the query, what follows it is secret too.
			if secret := secretPattern.FindStringIndex(name[start:]); secret != nil && start+secret[0] < at && strings.Contains(name[start:start+secret[0]], "/") {
				return name[:start] + user + ":" + hidden
			}
			name = name[:start] + user + ":" + hidden + name[at:]
		}
	}
	return secretPattern.ReplaceAllString(name, "${1}"+hidden)
}
