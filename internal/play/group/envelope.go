package group

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"hash"
	"strings"

	"github.com/playoutd/playoutd/internal/rtp/srtp"
	protocol "github.com/playoutd/playoutd/syncengine/group"
)

const (
	versionAt, signedAt, tagAt = 2, 3, 4
	macBytes                   = 16
)

// Why a datagram is refused. Those that an installer can mend are worded to follow its sender's address.
var (
	errMalformed    = errors.New("is not a member of a group")
	errOtherGroup   = errors.New("is in another group; give both the same --group")
	errOtherVersion = errors.New("speaks another version of the group protocol; update the older player")
	errOtherKey     = errors.New("does not have this player's key; give both the same --group-key")
)

// tag stands for a group's name, whatever its case, in messages and in mDNS.
type tag [8]byte

func tagOf(name string) tag {
	sum := sha256.Sum256([]byte(strings.ToLower(name)))
	return tag(sum[:])
}

// envelope turns messages into one group's datagrams and back. It allocates nothing.
type envelope struct {
	tag tag
	mac hash.Hash // nil without a key
	out [plainBytes + extensionBytes + macBytes]byte
	sum [sha256.Size]byte

	// seal adds own to a message, unless that is empty. open leaves what came with one in heard.
	own, heard extension
}

func newEnvelope(name string, key srtp.Key) *envelope {
	e := &envelope{tag: tagOf(name)}
	copy(e.out[:], magic)
	copy(e.out[tagAt:], e.tag[:])
	if e.out[versionAt] = version; !key.IsZero() {
		e.mac, e.out[signedAt] = hmac.New(sha256.New, key.Derive("group 1")), 1
		e.sign(nil) // the first use allocates
	}
	return e
}

func (e *envelope) sign(data []byte) []byte {
	e.mac.Reset()
	e.mac.Write(data)
	return e.mac.Sum(e.sum[:0])[:macBytes]
}

// seal returns a message's datagram, which is good until the next call.
func (e *envelope) seal(m *protocol.Message) []byte {
	(&fields{rest: e.out[headerBytes:], writing: true}).message(m)
	datagram := e.out[:plainBytes]
	if toUnknown := m.To == 0 || m.Asks && m.Answers; e.own != (extension{}) && !toUnknown {
		datagram = e.out[:plainBytes+extensionBytes]
		(&fields{rest: datagram[plainBytes:], writing: true}).extension(&e.own)
	}
	if e.mac != nil {
		datagram = append(datagram, e.sign(datagram)...)
	}
	return datagram
}

// open takes no datagram that is shorter than those that seal makes for an unknown peer.
func (e *envelope) open(datagram []byte, m *protocol.Message) error {
	switch {
	case len(datagram) < headerBytes || string(datagram[:len(magic)]) != magic:
		return errMalformed
	case !bytes.Equal(datagram[tagAt:headerBytes], e.tag[:]):
		return errOtherGroup
	case datagram[versionAt] != version:
		return errOtherVersion
	case datagram[signedAt] != e.out[signedAt]:
		return errOtherKey
	case len(datagram) < plainBytes || e.mac != nil && len(datagram) < plainBytes+macBytes:
		return errMalformed
	}
	if end := len(datagram) - macBytes; e.mac != nil && !hmac.Equal(e.sign(datagram[:end]), datagram[end:]) {
		return errOtherKey
	}
	f := fields{rest: datagram[headerBytes:]}
	f.message(m)
	if e.heard = (extension{}); len(f.rest) >= extensionBytes {
		f.extension(&e.heard)
	}
	return nil
}
