package jitterbuffer

import (
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// In the second GOP, packets 30 to 32 are the keyframe, 33 to 35 a P frame, 36
// to 41 two B frames, and so on. The next keyframe starts at 60.

func TestLostDisposableFrame(t *testing.T) {
	for policy, asks := range map[repair.Policy]bool{repair.Auto: true, repair.Selective: false, repair.InTime: true, repair.Always: true} {
		b := newBench(t, videoTrack(), policy)
		b.pictures(0, 59, 37)
		want(t, policy.String()+" asks", b.asked(37) > 0, asks)
		want(t, "disposable", b.delivered(38).LostDisposable, true)
		deadline, _ := b.Deadline(picturePacket(38).Timestamp)
		want(t, "given up at", b.delivered(38).at, deadline)
		want(t, "keyframe requests", b.keyframeRequests(), 0)
	}
}

func TestWholeFrameLostIsAskedForWhenInDoubt(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Selective)
	b.pictures(0, 89, 42, 43, 44)
	want(t, "asked", b.asked(43) > 0, true)
	want(t, "disposable", b.delivered(45).LostDisposable, false)
}

func TestWholeDisposableFrameLost(t *testing.T) {
	t.Run("known from the index", func(t *testing.T) {
		b := newBench(t, videoTrack(), repair.Selective)
		b.pictures(0, 29)
		frame := packet.Frame{Number: 13, Timestamp: picturePacket(39).Timestamp, FirstSequence: 39, Packets: 3, Type: repair.Disposable}
		b.RTCP(packet.AppendFrameIndex(nil, mainSSRC, []packet.Frame{frame}), b.now)
		b.pictures(30, 59, 39, 40, 41)
		want(t, "requests", len(b.requests), 0)
		want(t, "disposable", b.delivered(42).LostDisposable, true)
	})
	t.Run("known from the pattern", func(t *testing.T) {
		b := newBench(t, videoTrack(), repair.Selective)
		b.pictures(0, 659, 636, 637, 638)
		want(t, "requests", len(b.requests), 0)
		want(t, "disposable", b.delivered(639).LostDisposable, true)
	})
}

func TestLateRepairHealsTheGOP(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Selective)
	b.pictures(0, 56, 34)
	want(t, "deliveries while it is missing", len(b.got), 34)
	b.send(picturePacket(34))
	b.wantRun(0, mainSSRC, 0, 57)
}

func TestLostReferenceWithoutRepairWaitsOnlyForTheEarliestDeadline(t *testing.T) {
	for _, policy := range []repair.Policy{repair.InTime, repair.Off} {
		b := newBench(t, videoTrack(), policy)
		b.pictures(0, 59, 34)
		deadline, _ := b.Deadline(picturePacket(36).Timestamp) // of the B frame behind it
		want(t, "given up at", b.delivered(35).at, deadline)
		want(t, "disposable", b.delivered(35).LostDisposable, false)
		want(t, "keyframe requested", b.keyframeRequests() == 1, policy == repair.InTime)
	}
}

func TestLostReferenceNeverDelaysTheNextKeyframe(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Auto)
	b.pictures(0, 89, 34)
	if deadline, _ := b.Deadline(picturePacket(60).Timestamp); b.delivered(62).at > deadline {
		t.Errorf("the keyframe came %v late", b.delivered(62).at.Sub(deadline))
	}
	want(t, "keyframe requests", b.keyframeRequests(), 0)
}

func TestLostTailIsNoticedBeforeTheNextFrame(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Auto)
	b.pictures(0, 32, 31)
	b.wait(10 * ms)
	b.send(picturePacket(31))
	b.pictures(33, 62, 62)
	b.wait(10 * ms)
	want(t, "requests", b.asked(62), 1)
	b.wait(3 * ms)
	b.send(picturePacket(62))
	b.wantRun(0, mainSSRC, 0, 63)
}

func TestHopelessReferenceGetsThePERFlag(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Selective)
	b.pictures(0, 89)
	b.introduce(packet.SenderState{}, 500*ms)
	b.pictures(90, 170, 163)
	if len(b.requests) != 1 || !b.requests[0].per || b.requests[0].sequence != 163 {
		t.Errorf("requests %+v", b.requests)
	}
}

func TestKeyframeRequestsAreSpacedOut(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Auto)
	b.pictures(0, 2)
	for range 100 {
		b.RequestKeyframe(b.now)
		b.wait(10 * ms)
	}
	want(t, "requests in a second", b.keyframeRequests(), 2)
}

func TestOverflowDropsDisposableFramesFirst(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Auto)
	b.latency = time.Second
	b.pictures(0, 29)
	for n := 30; n < 60; n++ {
		if p := picturePacket(n); n != 31 {
			p.Payload = append(p.Payload, make([]byte, 8200)...)
			b.send(p)
		}
		if n == 30 {
			*b.buffer.store = *newStore(24 * 9216) // four packets short
		}
	}
	b.send(picturePacket(31))
	want(t, "deliveries", len(b.got), 54)
	for _, after := range []int{39, 48} { // two B frames that are not neighbours
		want(t, "lost", b.delivered(after).Lost, 3)
		want(t, "disposable", b.delivered(after).LostDisposable, true)
	}
}

func TestOverflowOfSoundStopsWaitingAndLosesNothingMore(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.latency = 5 * time.Second
	for n := range 200 {
		if p := soundPacket(n); n != 5 {
			p.Payload = make([]byte, 4000)
			b.send(p)
		}
	}
	want(t, "deliveries", len(b.got), 199)
	want(t, "overflow", b.Stats().Overflow, 1)
}

func TestKeyframesAreAskedForByFIRWhereOnlyThatIsOffered(t *testing.T) {
	track := videoTrack()
	track.FIR = true
	b := newBench(t, track, repair.Auto)
	b.pictures(0, 2)
	for range 2 {
		b.RequestKeyframe(b.now)
		b.wait(keyframeEvery)
	}
	var serials []byte
	for _, m := range b.sent {
		if ssrc, ok := m.PLI(); ok && ssrc == mainSSRC && m.Count == 4 && len(m.Body) == 16 {
			serials = append(serials, m.Body[12])
		}
	}
	want(t, "serial numbers", string(serials), "\x01\x02")
}

func TestVideoHoldIsBounded(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Auto)
	b.buffer.deadlines.maxVideoHold = 50 * ms
	b.pictures(0, 59, 34)
	deadline, _ := b.Deadline(picturePacket(36).Timestamp)
	want(t, "given up at", b.delivered(35).at, deadline.Add(50*ms))
}

func TestTemporalLayersThatAreNoLongerSentAreForgotten(t *testing.T) {
	f, sequence := newFrames(&media.Track{Kind: media.Video, Codec: media.H265}), int64(0)
	see := func(payload string) repair.FrameType {
		sequence++
		f.observe(header{timestamp: uint32(sequence * frameTicks), marker: true}, []byte(payload), sequence)
		return f.From(sequence)[0].Type
	}
	const key, layer0, layer2 = "\x26\x01\xaf", "\x00\x01\xaf", "\x00\x03\xaf"
	see(layer2)
	want(t, "below the top layer", see(layer0), repair.Reference)
	see(key)
	see(key)
	want(t, "two GOPs later", see(layer0), repair.Disposable)
}
