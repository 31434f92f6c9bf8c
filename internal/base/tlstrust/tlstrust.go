// Package tlstrust decides which TLS servers to trust, for every client in the program.
package tlstrust

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
)

// Settings returns the TLS settings for --tls-trust. A certificate that is named
// by fingerprint, or is itself in the file, needs no valid name or date:
// cameras sign their own, and a board may not know the date.
func Settings(choice string) (*tls.Config, error) {
	if choice == "" {
		return &tls.Config{}, nil
	}
	pins, roots, err := readTrust(choice)
	if err != nil {
		return nil, err
	}
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		leaf := state.PeerCertificates[0]
		sum := sha256.Sum256(leaf.Raw)
		for _, pin := range pins {
			if bytes.Equal(pin, sum[:]) {
				return nil
			}
		}
		options := x509.VerifyOptions{DNSName: state.ServerName, Roots: roots, Intermediates: x509.NewCertPool()}
		for _, certificate := range state.PeerCertificates[1:] {
			options.Intermediates.AddCert(certificate)
		}
		if _, err := leaf.Verify(options); err != nil {
			return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
		}
		return nil
	}}, nil
}

// ForHost fits settings to one server.
func ForHost(settings *tls.Config, host string) *tls.Config {
	settings = settings.Clone()
	settings.ServerName = host
	if verify := settings.VerifyConnection; verify != nil {
		settings.VerifyConnection = func(state tls.ConnectionState) error {
			state.ServerName = host // which is left empty for an IP address
			return verify(state)
		}
	}
	return settings
}

func readTrust(choice string) (pins [][]byte, roots *x509.CertPool, err error) {
	roots = x509.NewCertPool()
	digits := strings.NewReplacer("sha256", "", ":", "", " ", "").Replace(strings.ToLower(choice))
	if pin, err := hex.DecodeString(digits); err == nil && len(pin) == sha256.Size {
		return [][]byte{pin}, roots, nil
	}
	text, err := textfile.Read(choice, 1<<20)
	if err != nil {
		return nil, nil, fmt.Errorf("--tls-trust takes a PEM file or a SHA-256 fingerprint of 64 digits: %w", err)
	}
	if !roots.AppendCertsFromPEM([]byte(text)) {
		return nil, nil, fmt.Errorf("%s holds no certificate; export the server's, or its authority's, as PEM", choice)
	}
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		sum := sha256.Sum256(block.Bytes)
		pins = append(pins, sum[:])
	}
	return pins, roots, nil
}

// ErrUntrusted marks a server that answers, but with a certificate that is not trusted.
var ErrUntrusted = errors.New("is not trusted")

// Explain puts a failed handshake into plain words. Plain is the scheme without TLS.
func Explain(server, plain string, err error) error {
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("the certificate of %s %w (%w); if it is that server's own, add --tls-trust %x",
			server, ErrUntrusted, untrusted.Err, sha256.Sum256(untrusted.UnverifiedCertificates[0].Raw))
	}
	return fmt.Errorf("%s does not speak TLS (%w); check the port, or use %s://", server, err, plain)
}

// Dial connects to HOST:PORT and shakes hands. Plain is as for Explain.
func Dial(ctx context.Context, address, plain string, settings *tls.Config) (*tls.Conn, error) {
	stream, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(address) // it has been dialled
	secured := tls.Client(stream, ForHost(settings, host))
	if err := secured.HandshakeContext(ctx); err != nil {
		stream.Close()
		return nil, Explain(address, plain, err)
	}
	return secured, nil
}

// Transport is for single requests to a server nearby: it uses no proxy, keeps no
// connection and bounds the headers. Plain is as for Explain.
func Transport(plain string, settings *tls.Config) *http.Transport {
	return &http.Transport{
		DisableKeepAlives: true, MaxResponseHeaderBytes: 32 << 10,
		DialTLSContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			ctx, stop := context.WithTimeout(ctx, 15*time.Second) // a dial outlives its request
			defer stop()
			return Dial(ctx, address, plain, settings)
		},
	}
}
