package jitterbuffer

import (
	"net/netip"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine/repair"
)

func TestLostSoundIsRepaired(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.sound(0, 17, 10)
	want(t, "requests", b.asked(10), 1)
	want(t, "deliveries while it is missing", len(b.got), 10)
	b.send(soundPacket(10))
	b.wantRun(0, mainSSRC, 0, 18)
	want(t, "repaired", b.delivered(10).Repaired, true)
	want(t, "round trip", b.Stats().RoundTripMS, 30)
}

func TestLostResendIsAskedForWhileThatCanHelp(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.latency = 150 * ms
	b.sound(0, 17, 10)
	b.send(soundPacket(10))
	b.sound(18, 99, 30)
	if tries := b.asked(30); tries < 4 || tries > 5 {
		t.Errorf("%d tries", tries)
	}
	deadline, _ := b.Deadline(30 * soundTicks)
	if last := b.requests[len(b.requests)-1]; last.at.Add(30*ms) > deadline {
		t.Errorf("asked %v before the deadline", deadline.Sub(last.at))
	}
	want(t, "given up at", b.delivered(31).at, deadline.Add(5*ms))
	want(t, "lost", b.delivered(31).Lost, 1)
}

func TestNoRequestsUnlessOfferedAndWanted(t *testing.T) {
	silent := soundTrack()
	silent.NACK = false
	for _, b := range []*bench{newBench(t, silent, repair.Auto), newBench(t, soundTrack(), repair.Off)} {
		b.sound(0, 99, 10)
		b.send(soundPacket(10))
		want(t, "requests", len(b.requests), 0)
		want(t, "repair time", b.RepairTime(), 0)
		want(t, "late originals", len(b.late), 1)
	}
}

func TestGarbageTimestampDoesNotHoldTheStream(t *testing.T) {
	for _, shift := range []uint32{1 << 30, 3 * 90000, 1<<32 - 1<<30} {
		b := newBench(t, soundTrack(), repair.Auto)
		b.sound(0, 11, 10, 11)
		garbage := soundPacket(11)
		garbage.Timestamp += shift
		b.send(garbage)
		b.sound(12, 99)
		deadline, _ := b.Deadline(12 * soundTicks)
		want(t, "given up at", b.delivered(11).at, deadline)
	}
}

func TestHoleBeforePlayoutStartsIsGivenUp(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.latency = 0
	b.sound(0, 50, 10)
	want(t, "deliveries", len(b.got), 50)
}

func TestRetransmissionStreams(t *testing.T) {
	rtx, rist := soundTrack(), soundTrack()
	rtx.RTXPayloadType, rist.Attributes = 97, map[string]string{RISTAttribute: ""}
	lost := soundPacket(10)
	lost.PayloadType, lost.Payload = 96, []byte("mended")
	odd := lost
	odd.SSRC++
	for b, resend := range map[*bench][]byte{
		newBench(t, rtx, repair.Auto):  lost.AppendRTX(nil, 97, 0x7777, 1),
		newBench(t, rist, repair.Auto): odd.Append(nil),
	} {
		b.sound(0, 15, 10)
		b.RTP(resend, b.now)
		b.RTP(resend, b.now)
		b.wantRun(0, mainSSRC, 0, 16)
		want(t, "payload", string(b.delivered(10).Payload), "mended")
		want(t, "repaired", b.delivered(10).Repaired, true)
		want(t, "duplicates", b.Stats().Duplicates, 1)
	}
}

func TestNeighboursRequestStandsForOurs(t *testing.T) {
	track := soundTrack()
	track.RTP = netip.MustParseAddrPort("239.0.0.1:5004")
	b := newBench(t, track, repair.Auto)
	b.sound(0, 11, 10)
	want(t, "requests before the random wait", len(b.requests), 0)
	b.RTCP(packet.AppendNACK(nil, 99, mainSSRC, []uint16{10}), b.now)
	b.sound(12, 25, 20)
	want(t, "requests for what the neighbour asked for", b.asked(10), 0)
	want(t, "requests for the other loss", b.asked(20), 1)
}

func TestRepairTimeRisesAtOnceAndReturnsToZero(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.sound(0, 199)
	want(t, "on a clean path", b.RepairTime(), 0)
	b.sound(200, 207, 200)
	b.send(soundPacket(200))
	b.sound(208, 260)
	if got := b.RepairTime(); got < 60*ms || got > 120*ms {
		t.Errorf("after the first loss: %v", got)
	}
	b.sound(261, 200*35)
	want(t, "after a calm spell", b.RepairTime(), 0)
}

func TestReceiverReportsCountLossBeforeRepair(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.sound(0, 3)
	b.level = 30 * ms
	b.introduce(packet.SenderState{Level: 9}, 5*ms)
	b.RTCP(packet.SenderReport{SSRC: mainSSRC, NTP: 5 << 32}.Append(nil), b.now)
	b.sound(4, 15, 10, 11, 12, 13)
	b.send(soundPacket(10))
	b.sound(16, 44)
	var block packet.Reception
	var state packet.BufferState
	for _, m := range b.sent {
		for reception := range m.Receptions {
			block = reception
		}
		if s, ok := m.BufferState(); ok {
			state = s
		}
	}
	want(t, "lost", block.Lost, 4)
	want(t, "fraction", block.FractionLost, 256*4/39)
	want(t, "last report", block.LastReport, 5<<16)
	want(t, "zone", state.Zone, packet.NearUnderflow)
	want(t, "level", b.LayerLevel(), 9)
}

func TestRescheduleOnlyWhereTheSenderOffersIt(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.sound(0, 3)
	want(t, "a foreign sender", b.Reschedule(20*ms, b.now), false)
	b.introduce(packet.SenderState{Reschedulable: true}, 5*ms)
	want(t, "our sender", b.Reschedule(20*ms, b.now), true)
	b.wait(5 * time.Second)
	copies := map[packet.Reschedule]int{}
	for _, m := range b.sent {
		if r, ok := m.Reschedule(); ok && r.Shift == 20*ms {
			copies[r]++
		}
	}
	want(t, "requests", len(copies), 1)
	for _, n := range copies {
		want(t, "copies", n, rescheduleRepeats)
	}
}

func TestEstimatesOfThePathComeDownAgain(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.path.reordering.raise(longestReordering)
	for range 15 {
		b.path.measure(time.Second)
	}
	b.sound(0, 200*310)
	want(t, "reordering", b.path.reordering.value, 0)
	b.path.measure(10 * ms)
	want(t, "round trip", b.Stats().RoundTripMS, 10)
}

func TestLostOpusIsGivenUpInTimeToBeRebuilt(t *testing.T) {
	track := soundTrack()
	track.Codec, track.NACK = media.Opus, false
	b := newBench(t, track, repair.Auto)
	b.sound(0, 49, 10)
	deadline, _ := b.Deadline(10 * soundTicks)
	want(t, "time to spare", deadline.Sub(b.delivered(11).at), 50*ms)
}
