package mpegts

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
)

func TestProgrammeMapChangesWithoutANewVersion(t *testing.T) {
	m, sound := broadcast(2, 0, 0), slices.Repeat(st.MP2(), 2)
	m.pes(audioPID, 4702, sound[:600])
	m.programme(1, entry(0x10, videoPID), entry(typeMP2, audioPID))
	m.pes(audioPID, 9404, sound[600:])
	m.pes(videoPID, 7200, st.MPEG4Picture(bitstream.I, 99))
	_, got := m.read(Choice{})

	video, audio := got.Of(media.Video), got.Of(media.Audio)
	video.Expect(t, "0k 3600 7200k")
	audio.Expect(t, "0 2351 4702 7053")
	if before, after := video.Units[1].Track, video.Units[2].Track; before.Codec != media.H264 || after.Codec != media.MPEG4 {
		t.Errorf("the picture went from %s to %s", before.Codec, after.Codec)
	}
	if audio.Units[0].Track != audio.Units[3].Track {
		t.Error("the sound got a new track")
	}
}

func TestChangesOfTheMapAreRationed(t *testing.T) {
	m := newMuxer()
	for n := range 2 * changeCost {
		m.programme(1, entry(typeMP2, audioPID+n%50))
	}
	for range changeCost {
		m.programme(1, entry(typeAC3, audioPID))
	}
	r, changes := NewReader(Choice{}), 0
	var last *media.Track
	for packet := range slices.Chunk(m.data, PacketBytes) {
		if r.Read(packet, new(st.Recorder)); len(r.Tracks()) > 0 && r.Tracks()[0] != last {
			last = r.Tracks()[0]
			changes++
		}
	}
	if changes > maxCredit/changeCost+3 || last.Codec != media.AC3 {
		t.Errorf("%d changes, ending with %s", changes, last.Codec)
	}
}

func played(r *Reader) string {
	var pids []string
	for _, track := range r.Tracks() {
		if track.Skipped == "" {
			pids = append(pids, track.Params["pid"])
		}
	}
	return fmt.Sprint(pids, " ", r.Problem())
}

func TestChoiceOfProgrammeAndAudioTrack(t *testing.T) {
	m := new(muxer)
	for range 2 * mapTimeout {
		m.associations(0, 5, 6, 7, 8) // 0 is the network table, and 5 is not on the air
		m.programme(6, entry(0x86, 600))
		m.programme(7, entry(typeH264, 700), entry(6, 701, 0x56, 0), entry(0x82, 702),
			entry(typeMP2, 703, 10, 4, 'e', 'n', 'g', 0), entry(6, 704, 10, 4, 'D', 'E', 'U', 0, 0x6a, 0),
			entry(5, 705, st.Fill([]byte{0x80, 200}, 202)...)) // so long that the map takes two packets
		m.programme(8, entry(typeMP2, 800))
	}
	for choice, want := range map[Choice]string{
		{}:                    "[700 703] <nil>",
		{Programme: 8}:        "[800] <nil>",
		{AudioTrack: "deu"}:   "[700 704] <nil>",
		{AudioTrack: "3"}:     "[700 704] <nil>",
		{AudioTrack: "0x2c0"}: "[700 704] <nil>",
		{AudioTrack: "fra"}:   `[700] the programme has no playable audio track "fra"`,
		{Programme: 6}:        "[] the transport stream has no sound or picture",
		{Programme: 9}:        "[] the transport stream has no programme 9: choose one of [5, 6, 7, 8]",
	} {
		if r, _ := m.read(choice); !strings.HasPrefix(played(r), want) {
			t.Errorf("%+v: got %q, want %q", choice, played(r), want)
		}
	}
	r, _ := m.read(Choice{Programme: 7})
	if got := r.Tracks()[2].Skipped; got != "the audio format DTS is not supported" {
		t.Errorf("got %q", got)
	}
}

func TestScrambledProgrammeSaysSo(t *testing.T) {
	m := broadcast(2, 0, 0)
	for at := 2 * PacketBytes; at < len(m.data); at += PacketBytes {
		m.data[at+3] |= 0x80
	}
	if r, got := m.read(Choice{}); len(got.Units) > 0 || !strings.Contains(played(r), "scrambled") {
		t.Errorf("got %q and %s", got, played(r))
	}
}

func TestCorruptMapIsIgnored(t *testing.T) {
	m := newMuxer()
	m.programme(1, entry(typeMP2, 999))
	m.data[len(m.data)-8]++
	if r, _ := m.read(Choice{}); played(r) != "[256 257] <nil>" || r.Malformed() != 1 {
		t.Errorf("got %s with %d malformed", played(r), r.Malformed())
	}
}
