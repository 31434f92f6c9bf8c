package packet

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"pgregory.net/rapid"

	"github.com/playoutd/playoutd/syncengine/repair"
)

func only(t testing.TB, datagram []byte) Message {
	t.Helper()
	all := slices.Collect(Compound(datagram).Messages)
	if len(all) != 1 || !Compound(datagram).Valid() {
		t.Fatalf("%x holds %d messages", datagram, len(all))
	}
	return all[0]
}

func same[T any](t testing.TB, got T, ok bool, want T) {
	t.Helper()
	if !ok || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v (%v), want %+v", got, ok, want)
	}
}

func TestReadsRTPAsPionWritesIt(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		theirs := rtp.Packet{
			Header: rtp.Header{
				Version: 2, Marker: true, PayloadType: 96, SequenceNumber: rapid.Uint16().Draw(r, "sequence"), Timestamp: 5, SSRC: 6,
				CSRC: rapid.SliceOfN(rapid.Uint32(), 0, 15).Draw(r, "csrc"), PaddingSize: rapid.Byte().Draw(r, "padding"),
			},
			Payload: rapid.SliceOf(rapid.Byte()).Draw(r, "payload"),
		}
		theirs.Padding = theirs.Header.PaddingSize > 0
		other := rapid.SliceOfN(rapid.Byte(), 1, 40).Draw(r, "extension") // past 16 bytes it needs the long form
		if theirs.SetExtension(2, other) != nil || theirs.SetExtension(5, []byte{0xFF, 0xFF, 0xFE}) != nil {
			r.Fatal("no extensions")
		}
		datagram, err := theirs.Marshal()
		var ours RTP
		if err != nil || !ours.Parse(datagram) || ours.Sequence != theirs.SequenceNumber || !bytes.Equal(ours.Payload, theirs.Payload) {
			r.Fatalf("%+v: %v", ours, err)
		}
		if offset, ok := ours.SendOffset(5); !ok || offset != -2 || !bytes.Equal(ours.Extension(2), other) || ours.Extension(3) != nil {
			r.Fatalf("extensions %x", ours.Extensions)
		}
	})
}

func TestRTXCarriesTheOriginal(t *testing.T) {
	original := RTP{PayloadType: 96, Sequence: 9, SSRC: 1, Extensions: AppendSendOffset(nil, 3, 1<<30), Payload: []byte("data")}
	var got RTP
	if !got.Parse(original.AppendRTX(nil, 97, 2, 500)) || got.Sequence != 500 || !got.UnwrapRTX() || got.Sequence != 9 || string(got.Payload) != "data" {
		t.Errorf("%+v", got)
	}
	offset, ok := got.SendOffset(3)
	same(t, offset, ok, maxSendOffset)
}

func TestPionReadsOurRTCP(t *testing.T) {
	datagram := SenderReport{1, 2, 3, 4, 5}.Append(nil)
	datagram = AppendReceiverReport(datagram, 1, Reception{2, 3, 4, 5, 6, 7, 8})
	datagram = AppendNACK(AppendCNAME(datagram, 1, "name"), 1, 2, []uint16{65535, 0, 15, 16})
	datagram = AppendBye(AppendPLI(datagram, 1, 2), 1)
	got, err := rtcp.Unmarshal(datagram)
	if err != nil {
		t.Fatal(err)
	}
	got[1].(*rtcp.ReceiverReport).ProfileExtensions = nil
	same(t, got, true, []rtcp.Packet{
		&rtcp.SenderReport{SSRC: 1, NTPTime: 2, RTPTime: 3, PacketCount: 4, OctetCount: 5},
		&rtcp.ReceiverReport{SSRC: 1, Reports: []rtcp.ReceptionReport{{SSRC: 2, FractionLost: 3, TotalLost: 4, LastSequenceNumber: 5, Jitter: 6, LastSenderReport: 7, Delay: 8}}},
		rtcp.NewCNAMESourceDescription(1, "name"),
		&rtcp.TransportLayerNack{SenderSSRC: 1, MediaSSRC: 2, Nacks: []rtcp.NackPair{{PacketID: 65535, LostPackets: 0x8001}, {PacketID: 16}}},
		&rtcp.PictureLossIndication{SenderSSRC: 1, MediaSSRC: 2},
		&rtcp.Goodbye{Sources: []uint32{1}},
	})
}

func TestNACKsNameWhatWasAsked(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		asked := rapid.SliceOfN(rapid.Uint16Range(0, 60), 1, 50).Draw(r, "sequences")
		for _, datagram := range [][]byte{AppendNACK(nil, 1, 2, asked), AppendPER(nil, 1, 2, repair.Key, asked)} {
			nack, ok := only(t, datagram).NACK()
			got := slices.Compact(slices.Sorted(nack.Sequences))
			if !ok || nack.Source != 2 || nack.PER != (nack.Frame == repair.Key) || !slices.Equal(got, slices.Compact(slices.Sorted(slices.Values(asked)))) {
				r.Fatalf("%+v names %v", nack, got)
			}
		}
	})
}

// The bytes are a stable format, as docs/wire-formats.md gives it.
func TestExtensionsKeepTheirBytes(t *testing.T) {
	message := func(golden string, written []byte) Message {
		t.Helper()
		if got := hex.EncodeToString(written); got != golden {
			t.Errorf("wrote %s, want %s", got, golden)
		}
		return only(t, written)
	}
	state := SenderState{2, 15, true}
	gotState, ok := message("81cc0004"+"00000002504c594400000002"+"010f0100", state.Append(nil)).SenderState()
	same(t, gotState, ok, state)

	frames := []Frame{{3, 4, 5, 6, repair.Disposable, 7}}
	index, ok := message("82cc0008"+"00000002504c594400000002"+"01100000"+"00000003000000040005000603000007", AppendFrameIndex(nil, 2, frames)).FrameIndex()
	same(t, slices.Collect(index.Frames), ok, frames)

	message("83cc0005"+"00000001504c594400000002"+"01010000"+"00090001", AppendPER(nil, 1, 2, repair.Key, []uint16{9, 10}))

	shift := Reschedule{2, 3, -time.Millisecond}
	gotShift, ok := message("84cc0005"+"00000001504c594400000002"+"01000003"+"fffffc18", shift.Append(nil, 1)).Reschedule()
	same(t, gotShift, ok, shift)

	buffer := BufferState{2, Stable, 1, 4, time.Millisecond}
	gotBuffer, ok := message("85cc0006"+"00000001504c594400000002"+"0103ffff"+"00000004000003e8", buffer.Append(nil, 1)).BufferState()
	same(t, gotBuffer, ok, buffer)

	echo := Echo{2, true, 3, time.Millisecond}
	gotEcho, ok := message("83cc0005"+"0000000252495354"+"0000000000000003000003e8", echo.Append(nil)).Echo()
	same(t, gotEcho, ok, echo)
}

func TestRISTRangeNACK(t *testing.T) {
	datagram, _ := hex.DecodeString("80cc0004" + "0000000252495354" + "ffff0002" + "00090000")
	nack, ok := only(t, datagram).NACK()
	same(t, slices.Collect(nack.Sequences), ok && nack.Source == 2, []uint16{65535, 0, 1, 9})
}

func TestAnotherVersionIsIgnored(t *testing.T) {
	datagram := SenderState{Source: 2}.Append(nil)
	datagram[16]++
	if _, ok := only(t, datagram).SenderState(); ok {
		t.Error("it was read")
	}
}

func TestRoundTripFromAReportBlock(t *testing.T) {
	trip, ok := Reception{LastReport: 10 << 16, Delay: 1 << 15}.RoundTrip(11 << 32)
	same(t, trip, ok, 500*time.Millisecond)
}

func everyKind(dst []byte) []byte {
	dst = AppendReceiverReport(SenderReport{SSRC: 1}.Append(dst), 1, Reception{Source: 2})
	dst = AppendPER(AppendNACK(AppendCNAME(dst, 1, "name"), 1, 2, []uint16{1, 2}), 1, 2, repair.Key, []uint16{3})
	dst = AppendFrameIndex(Echo{}.Append(SenderState{}.Append(dst)), 2, []Frame{{}})
	return AppendBye(AppendPLI(Reschedule{}.Append(BufferState{}.Append(dst, 1), 1), 1, 2), 1)
}

// readAll tries every reader, and returns how many found something.
func readAll(datagram []byte) (found int) {
	note := func(ok bool) {
		if ok {
			found++
		}
	}
	var p RTP
	if p.Parse(datagram) {
		note(second(p.SendOffset(1)) && p.UnwrapRTX())
	}
	for m := range Compound(datagram).Messages {
		nack, isNACK := m.NACK()
		index, isIndex := m.FrameIndex()
		note(isNACK || isIndex || m.Bye(m.From()) || second(m.SenderReport()) || second(m.PLI()))
		note(second(m.Echo()) || second(m.SenderState()) || second(m.Reschedule()) || second(m.BufferState()))
		for range m.Receptions {
			found++
		}
		for range index.Frames {
			found++
		}
		for range nack.Sequences {
			if found++; found > 1000 {
				break
			}
		}
	}
	return found
}

func second[T any](_ T, ok bool) bool { return ok }

func TestNothingAllocates(t *testing.T) {
	buffer, found := make([]byte, 0, 1500), 0
	allocations := testing.AllocsPerRun(10, func() {
		datagram := everyKind(buffer)
		for n := range len(datagram) + 1 { // every truncation too
			found = readAll(datagram[:n])
		}
	})
	if allocations != 0 || found != 15 {
		t.Errorf("%v allocations, %d things found", allocations, found)
	}
}

func FuzzDatagram(f *testing.F) {
	f.Add(everyKind(nil))
	f.Add((&RTP{Extensions: AppendSendOffset(nil, 1, 5), Payload: []byte("data")}).Append(nil))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		readAll(datagram)
		var p, again RTP
		if p.Parse(datagram) && (!again.Parse(p.Append(nil)) || !bytes.Equal(again.Payload, p.Payload) || again.Sequence != p.Sequence) {
			t.Errorf("%+v came back as %+v", p, again)
		}
	})
}
