package srtp

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// cryptoLine has a key for a suite, all of one letter.
func cryptoLine(suite, letter, suffix string) string {
	keyBytes, _ := suites[suite].KeyLen()
	saltBytes, _ := suites[suite].SaltLen()
	return "1 " + suite + " inline:" + base64.StdEncoding.EncodeToString(bytes.Repeat([]byte(letter), keyBytes+saltBytes)) + suffix
}

func newSDES(t *testing.T, line string) *SDES {
	t.Helper()
	crypto, err := ParseCrypto(line)
	if err != nil {
		t.Fatal(err)
	}
	return NewSDES(crypto)
}

// relayed sends packets from an index on, and returns how many the receiver refuses.
func relayed(t *testing.T, from, to *SDES, index, count int) (refused int) {
	t.Helper()
	for n := index; n < index+count; n++ {
		plain := (&packet.RTP{SSRC: 7, Sequence: uint16(n), Payload: []byte("sound")}).Append(nil)
		from.out.SetROC(7, uint32(n>>16))
		protected, _ := from.out.EncryptRTP(nil, plain, nil)
		if got, ok := to.UnprotectRTP(make([]byte, 100), protected); !ok {
			refused++
		} else if !bytes.Equal(got, plain) {
			t.Fatalf("packet %d became %x", n, got)
		}
	}
	return refused
}

func TestSDESSuites(t *testing.T) {
	for suite := range suites {
		for _, suffix := range []string{"", "|2^31", "|2^20|1:4 WSH=64"} {
			sender, receiver := newSDES(t, cryptoLine(suite, "k", suffix)), newSDES(t, cryptoLine(suite, "k", suffix))
			if refused := relayed(t, sender, receiver, 65530, 12); refused != 0 {
				t.Errorf("%s%s: %d refused", suite, suffix, refused)
			}
			if refused := relayed(t, newSDES(t, cryptoLine(suite, "x", suffix)), receiver, 65542, 12); refused != 12 {
				t.Errorf("%s%s: %d refused under another key", suite, suffix, refused)
			}
			report := packet.AppendPLI(nil, 9, 7)
			protected, _ := receiver.ProtectRTCP(nil, report)
			if got, _ := sender.UnprotectRTCP(nil, protected); !bytes.Equal(got, report) {
				t.Errorf("%s%s: feedback became %x", suite, suffix, got)
			}
		}
	}
}

func TestSDESFindsTheRollOverCounter(t *testing.T) {
	line := cryptoLine("AES_CM_128_HMAC_SHA1_80", "k", "")
	sender, receiver := newSDES(t, line), newSDES(t, line)
	for _, c := range []struct {
		name        string
		index, most int
	}{{"joining late", 400 << 16, 51}, {"a long outage", 400<<16 + 50000, 1}, {"a restart", 123, 0}} {
		if refused := relayed(t, sender, receiver, c.index, 100); refused > c.most {
			t.Errorf("%s: %d refused", c.name, refused)
		}
	}
}

func TestSDESAllocatesNothingForItsSender(t *testing.T) {
	s := newSDES(t, cryptoLine("AES_CM_128_HMAC_SHA1_80", "k", ""))
	protected, _ := s.out.EncryptRTP(nil, (&packet.RTP{SSRC: 7, Payload: []byte("sound")}).Append(nil), nil)
	buffer := make([]byte, 100)
	if allocations := testing.AllocsPerRun(100, func() { s.UnprotectRTP(buffer, protected) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestCryptoLinesAreRefusedByNameAndNeverShown(t *testing.T) {
	good := cryptoLine("AES_CM_128_HMAC_SHA1_80", "k", "")
	const secret = "a2tra2tr"
	for _, line := range []string{"", good[2:], good[:50], good + "|1:0", good + "|999:1", good + " UNENCRYPTED_SRTP", strings.Replace(good, "AES_CM", "F8", 1)} {
		if _, err := ParseCrypto(line); err == nil || !strings.Contains(err.Error(), "SRTP") || strings.Contains(strings.ToLower(err.Error()), secret) {
			t.Errorf("%q: %v", line, err)
		}
	}
	crypto := newSDES(t, good).crypto
	text, err := json.Marshal(crypto)
	if shown := fmt.Sprintf("%s %+v %#v", text, crypto, crypto); err != nil || strings.Contains(shown, secret) || strings.Contains(shown, "107 107") || strings.Contains(shown, "0x6b,") {
		t.Errorf("%s, %v", shown, err)
	}
}
