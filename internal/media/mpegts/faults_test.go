package mpegts

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
)

// air adds 2 s of key pictures and sound, with tables before every fifth picture.
func (m *muxer) air(tables func()) *muxer {
	for i := range 50 {
		if i%5 == 0 {
			tables()
		}
		m.pcr(3600 * i)
		m.pes(videoPID, 3600*i, picture(0))
		m.pes(audioPID, 3600*i, st.MP2())
	}
	return m
}

func TestTablesThatAreMissingOrWrong(t *testing.T) {
	var m *muxer
	programme := func(number, first int) { m.programme(number, entry(typeH264, first), entry(typeMP2, first+1)) }
	spoil := func() { m.data[len(m.data)-1] ^= byte(len(m.data)/PacketBytes) | 1 }
	for name, c := range map[string]struct {
		tables func()
		least  int
	}{
		"none":            {func() {}, 33},
		"no map":          {func() { m.associations(1) }, 33},
		"no associations": {func() { programme(1, videoPID) }, 28},
		"wrong CRCs":      {func() { m.associations(1); spoil(); programme(1, videoPID); spoil() }, 50},
		"wrong PIDs":      {func() { m.associations(1); programme(1, 0x300) }, 28},
		"off air first": {func() {
			m.associations(1, 2, 3, 4)
			for number, first := range []int{0x300, 0x400, 0x500, videoPID} {
				programme(number+1, first)
			}
		}, 28},
	} {
		m = new(muxer)
		r, got := m.air(c.tables).read(Choice{})
		video, audio := len(got.Of(media.Video).Units), len(got.Of(media.Audio).Units)
		if played(r) != "[256 257] <nil>" || min(video, audio) < c.least {
			t.Errorf("%s: got %s, with %d pictures and %d frames of sound", name, played(r), video, audio)
		}
	}
}

func TestAChangeOfMapWithAWrongCRCCountsWhenRepeated(t *testing.T) {
	m := newMuxer()
	for range 2 {
		m.programme(1, entry(typeMP2, 999))
		m.data[len(m.data)-1]++
	}
	if r, _ := m.read(Choice{}); played(r) != "[999] <nil>" {
		t.Errorf("got %s", played(r))
	}
}

func TestOffAirIsNamedAndAnOutageChangesNoChannel(t *testing.T) {
	m := new(muxer)
	tables := func() {
		m.associations(1, 2)
		m.programme(1, entry(typeMP2, 0x300))
		m.programme(2, entry(typeH264, videoPID))
	}
	if r, _ := m.air(tables).read(Choice{Programme: 1}); !strings.Contains(played(r), "programme 1 is listed but not on the air") {
		t.Errorf("got %s", played(r))
	}
	m = new(muxer)
	tables()
	m.pes(0x300, 0, st.MP2())
	if r, _ := m.air(tables).read(Choice{}); played(r) != "[768] <nil>" {
		t.Errorf("got %s", played(r))
	}
}

func TestMainSoundIsPreferredToAudioDescription(t *testing.T) {
	english := []byte{10, 4, 'e', 'n', 'g', 0}
	for name, description := range map[string][]byte{
		"audio type":    entry(typeMP2, 700, 10, 4, 'e', 'n', 'g', 3),
		"language":      entry(typeMP2, 700, 10, 4, 'N', 'A', 'R', 0),
		"supplementary": entry(typeMP2, 700, append(english, 0x7f, 2, 6, 0x80|1<<2)...),
		"DVB AC-3":      entry(6, 700, append(english, 0x6a, 2, 0x80, 0x52)...),
		"ATSC AC-3":     entry(typeAC3, 700, append(english, 0x81, 3, 8, 0, 2<<5)...),
	} {
		m := newMuxer()
		m.programme(1, description, entry(typeMP2, 701, english...))
		for choice, want := range map[string]string{"": "[701] <nil>", "eng": "[701] <nil>", "1": "[700] <nil>"} {
			if r, _ := m.read(Choice{AudioTrack: choice}); played(r) != want {
				t.Errorf("%s, choosing %q: got %s", name, choice, played(r))
			}
		}
		m.programme(1, description)
		if r, _ := m.read(Choice{}); played(r) != "[700] <nil>" {
			t.Errorf("%s, alone: got %s", name, played(r))
		}
	}
}

func TestSMPTE302MFramesComeWhole(t *testing.T) {
	m, frame := newMuxer(), slices.Concat([]byte{0x25, 0x80, 0, 0}, bytes.Repeat([]byte{7}, 0x2580))
	m.programme(1, entry(typeH264, videoPID), entry(6, audioPID, 5, 4, 'B', 'S', 'S', 'D'))
	m.pcr(0)
	m.pes(videoPID, 0, picture(0))
	m.pes(audioPID, 0, frame)
	m.pes(audioPID, 3600, frame[:5000])
	m.pes(audioPID, 7200, frame)
	r, got := m.read(Choice{})
	got.Of(media.Audio).Expect(t, "0 ?7200", frame, frame)
	if r.Tracks()[1].Codec != media.S302M || r.Malformed() != 1 {
		t.Errorf("got %s, with %d malformed", r.Tracks()[1].Codec, r.Malformed())
	}
}
