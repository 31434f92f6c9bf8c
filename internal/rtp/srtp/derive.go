package srtp

import "crypto/sha256"

// Derive returns a 32-byte key for a use other than SRTP, or nil if there is no key.
func (k Key) Derive(purpose string) []byte {
	if k.IsZero() {
		return nil
	}
	ring := keyring{root: k.secret.root}
	return ring.derive("purpose "+purpose, sha256.Size)
}
