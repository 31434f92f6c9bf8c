package srtp

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/pion/srtp/v3"
)

const (
	nonceBytes, checkBytes = 8, 4
	mkiBytes               = nonceBytes + checkBytes
	masterKeyBytes         = 16
	masterSaltBytes        = 14
	rtpTagBytes            = 14 // the roll-over counter and the MAC
	rtcpTagBytes           = 10
	rtcpIndexBytes         = 4
	replayWindow           = 128
)

// name identifies one master key: the SSRC that uses it, and its MKI. The MKI is
// a random nonce and a check, by which junk is refused before any key is derived.
type name [4 + mkiBytes]byte

func nameOf(ssrc uint32, mki []byte) (n name) {
	binary.BigEndian.PutUint32(n[:], ssrc)
	copy(n[4:], mki)
	return n
}

// keyring derives master keys from the pre-shared key.
type keyring struct {
	root    []byte
	checker hash.Hash
	scratch [sha256.Size]byte
}

func newKeyring(k Key) keyring {
	ring := keyring{root: k.secret.root}
	ring.checker = hmac.New(sha256.New, ring.derive("check", sha256.Size))
	ring.check(name{}) // the first use allocates
	return ring
}

func (k *keyring) derive(info string, length int) []byte {
	derived, err := hkdf.Expand(sha256.New, k.root, info, length)
	if err != nil {
		panic(err) // only for a length that is out of range
	}
	return derived
}

func (k *keyring) check(n name) []byte {
	k.checker.Reset()
	k.checker.Write(append(k.scratch[:0], n[:4+nonceBytes]...))
	return k.checker.Sum(k.scratch[:0])[:checkBytes]
}

func (k *keyring) genuine(n name) bool { return hmac.Equal(k.check(n), n[4+nonceBytes:]) }

func (k *keyring) freshName(ssrc uint32) name {
	n := nameOf(ssrc, nil)
	rand.Read(n[4 : 4+nonceBytes])
	copy(n[4+nonceBytes:], k.check(n))
	return n
}

func (k *keyring) context(n name) *srtp.Context {
	master := k.derive("master"+string(n[:4+nonceBytes]), masterKeyBytes+masterSaltBytes)
	context, err := srtp.CreateContext(master[:masterKeyBytes], master[masterKeyBytes:], srtp.ProtectionProfileAes128CmHmacSha1_80,
		srtp.MasterKeyIndicator(n[4:]),
		srtp.RolloverCounterCarryingTransform(srtp.RCCMode2, 1),
		srtp.SRTPAuthenticationTagLength(rtpTagBytes),
		srtp.SRTCPReplayProtection(replayWindow))
	if err != nil {
		panic(err) // only for a mistake in the constants
	}
	return context
}
