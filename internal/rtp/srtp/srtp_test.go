package srtp

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

const phrase = "correct horse battery staple"

var testKey = sync.OnceValue(func() Key { k, _ := ParseKey(phrase); return k })

func plainPacket(ssrc uint32, sequence uint16) []byte {
	p := packet.RTP{PayloadType: 96, SSRC: ssrc, Sequence: sequence, Extensions: packet.AppendSendOffset(nil, 1, -5), Payload: make([]byte, 200)}
	return p.Append(nil)
}

func seal(t testing.TB, s *Session, plain []byte) []byte {
	t.Helper()
	protect := s.ProtectRTP
	if packet.IsRTCP(plain) {
		protect = s.ProtectRTCP
	}
	sealed, ok := protect(nil, plain)
	if !ok || len(sealed) != len(plain)+Overhead {
		t.Fatalf("sealed %d bytes as %d", len(plain), len(sealed))
	}
	return sealed
}

func TestLateJoinerReadsAfterRollOvers(t *testing.T) {
	sender := New(testKey())
	for n := 0; n < 5<<16; n += 1000 {
		plain := plainPacket(7, uint16(n))
		if got, ok := New(testKey()).UnprotectRTP(nil, seal(t, sender, plain)); !ok || !bytes.Equal(got, plain) {
			t.Fatalf("packet %d did not open", n)
		}
	}
}

func TestKeystreamNeverRepeats(t *testing.T) {
	seen, receiver := map[string]bool{}, New(testKey())
	for range 3 { // restarts with the same SSRC and numbers
		sender := New(testKey())
		for _, sequence := range []uint16{0, 1, 2, 1, 2, 3, 65535, 0, 40000, 1} {
			sealed := seal(t, sender, plainPacket(7, sequence))
			if _, ok := receiver.UnprotectRTP(nil, sealed); !ok || seen[string(sealed[20:60])] {
				t.Fatalf("packet %d: opened %v, or its keystream was used before", sequence, ok)
			}
			seen[string(sealed[20:60])] = true // the payload is all zeros
		}
	}
}

func TestForgeriesAndReplayedFeedbackAreRefused(t *testing.T) {
	sender, receiver := New(testKey()), New(testKey())
	data, control := seal(t, sender, plainPacket(7, 1)), seal(t, sender, packet.AppendPLI(nil, 9, 7))
	for _, c := range []struct {
		sealed []byte
		open   func(_, _ []byte) ([]byte, bool)
	}{{data, receiver.UnprotectRTP}, {control, receiver.UnprotectRTCP}} {
		for i := range c.sealed {
			forged := bytes.Clone(c.sealed)
			forged[i] ^= 1
			if _, ok := c.open(nil, forged); ok {
				t.Errorf("a change of byte %d passed", i)
			}
		}
		if _, ok := c.open(nil, c.sealed); !ok {
			t.Error("the genuine datagram was refused")
		}
	}
	if _, ok := receiver.UnprotectRTCP(nil, control); ok {
		t.Error("a replay passed")
	}
	other, err := ParseKey(phrase + "!")
	testkit.Must(t, err)
	if _, ok := New(other).UnprotectRTP(nil, data); ok {
		t.Error("another key opened it")
	}
}

func TestManySendersDoNotGrowTheSession(t *testing.T) {
	sender, receiver := New(testKey()), New(testKey())
	for ssrc := range uint32(2 * mostKeys) {
		if _, ok := receiver.UnprotectRTP(nil, seal(t, sender, plainPacket(ssrc, 1))); !ok {
			t.Fatal("refused")
		}
	}
	if len(sender.outgoing) > mostKeys || len(receiver.incoming) > mostKeys {
		t.Errorf("%d and %d keys", len(sender.outgoing), len(receiver.incoming))
	}
}

func TestNothingAllocatesOnceKeysAreKnown(t *testing.T) {
	sender, receiver := New(testKey()), New(testKey())
	data, control, junk := plainPacket(7, 1), packet.AppendPLI(nil, 7, 7), plainPacket(8, 1)
	a, b, random := make([]byte, 1500), make([]byte, 1500), rand.NewChaCha8([32]byte{})
	allocations := testing.AllocsPerRun(200, func() {
		sealed, _ := sender.ProtectRTP(a, data)
		_, dataOK := receiver.UnprotectRTP(b, sealed)
		sealed[30]++
		_, forgedOK := receiver.UnprotectRTP(b, sealed)
		sealed, _ = sender.ProtectRTCP(a, control)
		_, controlOK := receiver.UnprotectRTCP(b, sealed)
		_, _ = random.Read(junk[len(junk)-Overhead:])
		if _, junkOK := receiver.UnprotectRTP(b, junk); !dataOK || !controlOK || forgedOK || junkOK {
			t.Fatal(dataOK, controlOK, forgedOK, junkOK)
		}
	})
	allowed := 0.0
	if testkit.PoolsLeak() {
		allowed = 2
	}
	if allocations > allowed {
		t.Errorf("%v allocations", allocations)
	}
}

func TestKeyStaysOutOfLogsAndErrors(t *testing.T) {
	settings := struct{ Key, private Key }{testKey(), testKey()}
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+v %#v", settings, settings, settings)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "key", settings.Key, "all", settings)
	testkit.Must(t, json.NewEncoder(&out).Encode(settings))
	for _, bad := range []string{"horse", "@" + phrase} {
		_, err := ParseKey(bad)
		if err == nil {
			t.Fatalf("%q passed", bad)
		}
		fmt.Fprint(&out, err)
	}
	if strings.Contains(out.String(), "horse") {
		t.Error(out.String())
	}
}

func TestKeyFileGivesTheSameKey(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	testkit.Must(t, os.WriteFile(path, []byte("\uFEFF"+phrase+"\r\n"), 0o600))
	key, err := ParseKey("@" + path)
	testkit.Must(t, err)
	if text, _ := key.MarshalText(); string(text) != "@"+path || !bytes.Equal(key.secret.root, testKey().secret.root) {
		t.Errorf("written back as %q, or another key", text)
	}
}

func FuzzUnprotect(f *testing.F) {
	sender, receiver := New(testKey()), New(testKey())
	data, control := plainPacket(7, 1), packet.AppendPLI(nil, 9, 7)
	f.Add(seal(f, sender, data))
	f.Add(seal(f, sender, control))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if plain, ok := receiver.UnprotectRTP(nil, datagram); ok && !bytes.Equal(plain, data) {
			t.Errorf("forged %x", plain)
		}
		if plain, ok := receiver.UnprotectRTCP(nil, datagram); ok && !bytes.Equal(plain, control) {
			t.Errorf("forged %x", plain)
		}
	})
}
