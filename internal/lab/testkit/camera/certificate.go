package camera

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// Certificate returns a certificate of the kind that cameras sign for
// themselves, expired and for another name, with its key and its fingerprint.
func Certificate(t testing.TB) (pemText, fingerprint string) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	testkit.Must(t, err)
	template := &x509.Certificate{DNSNames: []string{"camera.example"}, NotBefore: time.Unix(0, 0), NotAfter: time.Unix(1e9, 0)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	testkit.Must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	testkit.Must(t, err)
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	return string(text), fmt.Sprintf("%x", sha256.Sum256(certificate))
}

// FreeAddress returns an address on loopback at which nothing listens, and the first of two free UDP ports.
func FreeAddress(t testing.TB) (address string, udpPort int) {
	t.Helper()
	udpPort = testkit.Ports(t, 2)
	return fmt.Sprint("127.0.0.1:", udpPort), udpPort
}
