package httpapi

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
)

const shortestToken = 16

// withHost reads a bare port as one on loopback.
func withHost(address string) string {
	if _, err := strconv.ParseUint(address, 10, 16); err == nil {
		return "127.0.0.1:" + address
	}
	return address
}

// listenAddress refuses to expose the controls without a token.
func listenAddress(address, token string) (string, error) {
	address = withHost(address)
	host, port, err := net.SplitHostPort(address)
	switch {
	case err != nil:
		return "", fmt.Errorf("the http address %q needs a port, as in 127.0.0.1:8080", address)
	case token != "" && len(token) < shortestToken:
		return "", fmt.Errorf("the http token is too short; give at least %d characters, such as the output of `openssl rand -hex 16`", shortestToken)
	case token == "" && !isLoopback(host):
		return "", fmt.Errorf("the http address %q can be reached from other machines; set --http-token, or use 127.0.0.1:%s", address, port)
	}
	return address, nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

// guarded keeps other sites' pages out: they may not send changes, frame the
// page, or reach a server that has no token under a name of their own.
func (s *server) guarded(next http.Handler) http.Handler {
	crossSite := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = r.Host
		}
		switch {
		case s.Token == "" && !isLoopback(host):
			refuse(w, http.StatusForbidden, "without a token, the player answers only as localhost or a loopback address")
		case crossSite.Check(r) != nil:
			refuse(w, http.StatusForbidden, "a page of another site may not control the player")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// authorised asks for the token, if there is one.
func (s *server) authorised(next http.Handler) http.Handler {
	wanted := sha256.Sum256([]byte(s.Token))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		given := sha256.Sum256([]byte(token))
		if s.Token != "" && (subtle.ConstantTimeCompare(given[:], wanted[:]) == 0 || !strings.EqualFold(scheme, "Bearer")) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "the token is missing or wrong; send the player's http-token as a bearer token")
			return
		}
		next.ServeHTTP(w, r)
	})
}
