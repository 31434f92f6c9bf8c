// Package redact hides the secrets in URLs, and in messages that quote them.
package redact

import (
	"io"
	"net/netip"
	"regexp"
	"strings"
)

const hidden = "xxxxx"

const (
	// A name holds a secret if it has one of these words in it,
	secretWords = `pas|pwd|psw|pword|secret|token|key|auth|sig|credential|psk|stream_?id|jwt|session|ticket|hash|hmac|hdn[te]|policy|bearer`
	// or if it is one of these.
	secretNames = `pw?|pin|code|md5|st|sid|login`
)

var (
	namedSecret   = regexp.MustCompile(`(?i)(?:(?:` + secretWords + `)[\w.-]*|[?&;/_#](?:` + secretNames + `))(?:=|%3d)`)
	nextParameter = regexp.MustCompile(`&[\w.-]+=`)
	// In a path: /password/SECRET, and /USER:SECRET/.
	pathSecret = regexp.MustCompile(`(?i)(/(?:pass|passwd|password|pwd|token|key|secret|auth)/|[/?][a-z][\w.-]*:)[^/?&]+`)
	// The stream key follows the application's name. UniFi's whole path is a token.
	streamKey = regexp.MustCompile(`(?i)^(\s*(?:rtmp[a-z]*://[^/]*/[^/?]*|rtsps?://[^/]*:744[17])/)[^?]+`)
	scheme    = regexp.MustCompile(`^\s*([A-Za-z][A-Za-z0-9+.-]*)://`)
)

// URL returns a source's name with its secrets hidden. It does not need a
// well-formed URL: a password may hold any character, unescaped.
func URL(name string) string {
	start := len(scheme.FindString(name))
	// Without a scheme it is a path, or a URL with a slip in it.
	if start == 0 && !strings.Contains(name, ":") && !strings.Contains(name, "?") {
		return name
	}
	head, rest := name[:start], name[start:]
	if at := strings.LastIndex(rest, "@"); at > 0 && !isAddress(rest[:at]) {
		user, _, hasPassword := strings.Cut(rest[:at], ":")
		secret := namedSecret.FindStringIndex(rest)
		switch {
		case hasPassword && secret != nil && secret[0] < at && strings.Contains(rest[:secret[0]+1], "/"):
			return head + hideNamed(user) + ":" + hidden // the @ may be in that secret, and so what follows it
		case hasPassword && (secret == nil || secret[0] > len(user)):
			head, rest = head+user+":"+hidden+"@", rest[at+1:]
		case start > 0 && !strings.Contains(user, "/") && (!strings.HasPrefix(strings.ToLower(head), "rtsp") || strings.Contains(user, "%") || hasPassword):
			head, rest = head+hidden+"@", rest[at+1:] // a token alone
		}
	}
	if path := strings.IndexAny(rest, "/?"); path >= 0 && start > 0 && !strings.EqualFold(name[:start], "file://") {
		rest = rest[:path] + pathSecret.ReplaceAllString(rest[path:], "${1}"+hidden)
	}
	rest = hideNamed(rest)
	return head + streamKey.ReplaceAllString(name[:start]+rest, "${1}"+hidden)[start:]
}

// hideNamed hides the value of each secret parameter. A value runs to the next
// "&name=", as people leave an & in a password unescaped.
func hideNamed(text string) string {
	var out strings.Builder
	for name := namedSecret.FindStringIndex(text); name != nil; name = namedSecret.FindStringIndex(text) {
		out.WriteString(text[:name[1]] + hidden)
		next := nextParameter.FindStringIndex(text[name[1]:])
		if next == nil {
			return out.String()
		}
		text = text[name[1]+next[0]:]
	}
	return out.String() + text
}

func isAddress(text string) bool {
	_, err := netip.ParseAddr(strings.Trim(text, "[]"))
	return err == nil
}

var (
	// quotedURL finds a URL or a query in quotes, or else as far as a space and less its punctuation.
	quotedURL = regexp.MustCompile(`"\w[\w+.-]*://(?:[^"\\]|\\.)*"|\w[\w+.-]*://\S*[^\s:;,.)"']|/[^\s"]*\?[\w.-]+=\S*[^\s:;,.)"']`)
	// Go's URL parser takes a password with a slash in it for a port, and quotes it.
	misreadPassword = regexp.MustCompile(`(invalid port ":|invalid URL escape ")(?:[^"\\]|\\.)*"`)
	// placeholders are how our own advice shows a URL's form.
	placeholders = regexp.MustCompile(`://\[?(USER(:PASSWORD)?@|SENDER@|HOST\b)`)
)

// Text hides the secrets of the URLs in a message. It allocates nothing if there is none.
func Text(text string) string {
	if !strings.Contains(text, "://") && !strings.Contains(text, "?") {
		return text
	}
	return quotedURL.ReplaceAllStringFunc(misreadPassword.ReplaceAllString(text, "${1}"+hidden+`"`), func(url string) string {
		switch {
		case placeholders.MatchString(url):
			return url
		case url[0] == '"':
			return `"` + URL(url[1:len(url)-1]) + `"`
		}
		return URL(url)
	})
}

// Writer applies Text to each write, which must not cut a URL in two.
type Writer struct{ To io.Writer }

func (w Writer) Write(text []byte) (int, error) {
	_, err := io.WriteString(w.To, Text(string(text)))
	return len(text), err
}

// Error returns err, with Text applied to its message.
func Error(err error) error {
	if err == nil {
		return nil
	}
	if text := Text(err.Error()); text != err.Error() {
		return &redactedError{text, err}
	}
	return err
}

type redactedError struct {
	text  string
	cause error
}

func (e *redactedError) Error() string { return e.text }
func (e *redactedError) Unwrap() error { return e.cause }
