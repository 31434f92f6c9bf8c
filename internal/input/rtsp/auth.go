package rtsp

import (
	"cmp"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"hash"
	"regexp"
	"slices"
	"strings"
)

// challenge is one way to log in that a server offers: Basic (RFC 7617) or Digest (RFC 7616).
type challenge struct {
	digest bool
	params map[string]string // by lower-case name
}

// digestHashes lists the algorithms, the strongest first.
var digestHashes = []struct {
	name string
	new  func() hash.Hash
}{{"SHA512256", sha512.New512_256}, {"SHA256", sha256.New}, {"MD5", md5.New}}

// challengePart is a scheme's name, or a parameter with its value in quotes or not.
var challengePart = regexp.MustCompile(`([\w-]+)(?:\s*(=)\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,;]*)))?`)

// parseChallenges returns the Digest challenges that we can answer, the strongest
// first. Basic, which shows the password, counts only if there is none.
func parseChallenges(headers []string) []challenge {
	var digests, basics []challenge
	params := map[string]string{}
	for _, part := range challengePart.FindAllStringSubmatch(strings.Join(headers, ","), -1) {
		switch name := strings.ToLower(part[1]); {
		case part[2] != "":
			params[name] = strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(part[3]) + part[4]
		case name == "digest":
			params = map[string]string{}
			digests = append(digests, challenge{true, params})
		case name == "basic":
			params, basics = map[string]string{}, []challenge{{}}
		case !strings.HasPrefix(name, "auth"): // another scheme, and not the rest of qop=auth,auth-int
			params = map[string]string{}
		}
	}
	digests = slices.DeleteFunc(digests, func(c challenge) bool { return c.algorithm() < 0 })
	slices.SortStableFunc(digests, func(a, b challenge) int { return a.algorithm() - b.algorithm() })
	if digests = slices.CompactFunc(digests, func(a, b challenge) bool { return a.algorithm() == b.algorithm() }); len(digests) > 0 {
		return digests
	}
	return basics
}

// algorithm returns an index into digestHashes, or -1.
func (c challenge) algorithm() int {
	name := strings.ToUpper(cmp.Or(c.params["algorithm"], "MD5"))
	name = strings.NewReplacer("-SESS", "", "-", "", "/", "").Replace(name)
	for i, h := range digestHashes {
		if h.name == name {
			return i
		}
	}
	return -1
}

// login answers a challenge in each request.
type login struct {
	challenge
	user, password string
	clientNonce    string
	uses           int // of the server's nonce
}

func newLogin(c challenge, user, password string) *login {
	return &login{challenge: c, user: user, password: password, clientNonce: fmt.Sprintf("%x", rand.Text()[:8])}
}

// authorization returns the header for a request that has no body.
func (l *login) authorization(method, uri string) string {
	if !l.digest {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(l.user+":"+l.password))
	}
	realm, nonce, algorithm, qop := l.params["realm"], l.params["nonce"], l.params["algorithm"], l.qop()
	perSession := strings.HasSuffix(strings.ToLower(algorithm), "-sess")
	secret, request := l.sum(l.user, realm, l.password), l.sum(method, uri)
	if perSession {
		secret = l.sum(secret, nonce, l.clientNonce)
	}
	if qop == "auth-int" {
		request = l.sum(method, uri, l.sum(""))
	}
	response, more := l.sum(secret, nonce, request), ""
	if qop != "" {
		l.uses++
		count := fmt.Sprintf("%08x", l.uses)
		response, more = l.sum(secret, nonce, count, l.clientNonce, qop, request), ", qop="+qop+", nc="+count
	}
	if qop != "" || perSession {
		more += ", cnonce=" + quoted(l.clientNonce)
	}
	if algorithm != "" {
		more += ", algorithm=" + algorithm
	}
	if opaque, ok := l.params["opaque"]; ok {
		more += ", opaque=" + quoted(opaque)
	}
	return fmt.Sprintf("Digest username=%s, realm=%s, nonce=%s, uri=%s, response=%s%s",
		quoted(l.user), quoted(realm), quoted(nonce), quoted(uri), quoted(response), more)
}

// qop chooses a quality of protection, or none for the older form of RFC 2069.
func (l *login) qop() string {
	offered := strings.Fields(strings.ReplaceAll(strings.ToLower(l.params["qop"]), ",", " "))
	for _, qop := range []string{"auth", "auth-int"} {
		if slices.Contains(offered, qop) {
			return qop
		}
	}
	return ""
}

func (l *login) sum(parts ...string) string {
	h := digestHashes[l.algorithm()].new()
	h.Write([]byte(strings.Join(parts, ":")))
	return fmt.Sprintf("%x", h.Sum(nil))
}

var escapeQuoted = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\r", "", "\n", "")

func quoted(text string) string { return `"` + escapeQuoted.Replace(text) + `"` }

// takeChallenge prepares the connection's present try: each password with each
// challenge, as some cameras offer an algorithm that they get wrong. It returns
// how many tries there are.
func (c *connection) takeChallenge(response *message) (tries int) {
	challenges, passwords := parseChallenges(response.header.Values("WWW-Authenticate")), c.target.passwords
	if tries = len(challenges) * len(passwords); tries > 0 {
		try := c.loginTry % tries
		c.login = newLogin(challenges[try/len(passwords)], c.target.user, passwords[try%len(passwords)])
	}
	return tries
}

// isStale says that the password was right, and only the nonce too old.
func isStale(response *message) bool {
	return slices.ContainsFunc(parseChallenges(response.header.Values("WWW-Authenticate")), func(c challenge) bool {
		return strings.EqualFold(c.params["stale"], "true")
	})
}
