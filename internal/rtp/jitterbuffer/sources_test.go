package jitterbuffer

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine/repair"
)

func TestFirstPacketPlaysAtOnce(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.send(soundPacket(0))
	b.wantRun(0, mainSSRC, 0, 1)
	want(t, "restart", b.got[0].Restart, false)
}

func TestSequenceWraps(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.sound(65500, 65600, 65535)
	b.send(soundPacket(65535))
	want(t, "lost", b.delivered(65536).Lost, 1)
	want(t, "late", b.Stats().Late, 1)
	b.wantRun(36, mainSSRC, 65537, 64)
}

func TestVideoThatStartsOutOfOrderKeepsItsFirstFrame(t *testing.T) {
	b := newBench(t, videoTrack(), repair.Auto)
	for _, n := range []int{2, 1, 0} {
		b.send(picturePacket(n))
		b.wait(5 * ms)
	}
	b.pictures(3, 8)
	b.wantRun(0, mainSSRC, 0, 9)
}

func TestJunkNeitherCapturesNorDisturbs(t *testing.T) {
	b, random := newBench(t, soundTrack(), repair.Auto), rand.New(rand.NewPCG(1, 1))
	b.RTP([]byte("junk"), b.now)
	for n := range 400 {
		b.waitUntil(sentAt(uint32(n * soundTicks)))
		for range 50 {
			b.send(packet.RTP{SSRC: random.Uint32(), Sequence: uint16(random.Uint32()), Timestamp: random.Uint32()})
		}
		if n > 1 { // damaged copies of the real packet come first
			stray, other := soundPacket(n), soundPacket(n)
			stray.Sequence += uint16(100 + random.IntN(65000))
			other.PayloadType = 97
			b.send(stray)
			b.send(other)
		}
		b.send(soundPacket(n))
	}
	b.Flush()
	b.wantRun(0, mainSSRC, 0, 400)
	want(t, "deliveries", len(b.got), 400)
	want(t, "requests", len(b.requests), 0)
}

func TestJunkThatComesFirstIsDisplaced(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.send(packet.RTP{SSRC: 5, Sequence: 9})
	b.sound(0, 1)
	b.wantRun(1, mainSSRC, 0, 2)
	want(t, "restart", b.got[1].Restart, true)
}

func TestNewSSRCOnEveryGOP(t *testing.T) {
	for name, renumber := range map[string]func(p *packet.RTP, gop uint32){
		"numbers run on":     func(*packet.RTP, uint32) {},
		"new numbers":        func(p *packet.RTP, gop uint32) { p.Sequence += uint16(gop * 7777) },
		"two SSRCs by turns": func(p *packet.RTP, gop uint32) { p.SSRC = mainSSRC + gop%2*2 },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, videoTrack(), repair.Auto)
			for n := range 300 {
				b.waitUntil(sentAt(uint32(n / 3 * frameTicks)))
				p := picturePacket(n)
				p.SSRC += uint32(n/30) * 2
				renumber(&p, uint32(n/30))
				b.send(p)
				if n%30 > 0 && len(b.got) != n+1 {
					t.Fatalf("%d of %d packets delivered", len(b.got), n+1)
				}
			}
			for n, d := range b.got {
				want(t, "restart", d.Restart, n > 0 && n%30 == 0)
			}
		})
	}
}

func TestSenderRestart(t *testing.T) {
	for name, c := range map[string]struct {
		ssrc, timestamp uint32
		sequence        int
	}{
		"new SSRC":                    {0x2000, 1 << 30, 5000},
		"new sequence ahead":          {mainSSRC, 1 << 30, 5000},
		"new sequence just behind":    {mainSSRC, 1 << 30, 20},
		"new sequence, old timeline":  {mainSSRC, 200 * soundTicks, 30000},
		"new sequence a little ahead": {mainSSRC, 1 << 30, 300},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, soundTrack(), repair.Auto)
			b.sound(0, 199)
			b.wait(5 * ms)
			restarted := b.now
			for n := range 100 {
				b.send(packet.RTP{SSRC: c.ssrc, Sequence: uint16(c.sequence + n), Timestamp: c.timestamp + uint32(n*soundTicks)})
				b.wait(5 * ms)
			}
			b.wantRun(200, c.ssrc, c.sequence, 100)
			want(t, "restart", b.got[200].Restart, true)
			want(t, "restarts", b.Stats().Restarts, 1)
			want(t, "requests", len(b.requests), 0)
			if took := b.got[200].at.Sub(restarted); took > 25*ms {
				t.Errorf("followed after %v", took)
			}
		})
	}
}

func TestRestartWithTheSameNumbersAndTimestamps(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.sound(0, 999)
	for n := range 200 {
		b.wait(5 * ms)
		b.send(soundPacket(n))
	}
	if len(b.got) < 1090 || !b.got[1000].Restart {
		t.Fatalf("%d deliveries", len(b.got))
	}
}

func TestTwoSendersOnOnePort(t *testing.T) {
	for name, offset := range map[string]uint32{"own timeline": 1 << 30, "shared timeline": 0} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, videoTrack(), repair.Auto)
			other := func(n int) {
				p := picturePacket(n)
				p.SSRC, p.Sequence, p.Timestamp = 0x2000, p.Sequence+9000, p.Timestamp+offset+900
				b.send(p)
			}
			b.pictures(0, 29)
			for n := 30; n < 300; n += 3 {
				b.pictures(n, n+2)
				b.wait(10 * ms)
				other(n)
				other(n + 1)
				other(n + 2)
			}
			if offset != 0 {
				b.wantRun(0, mainSSRC, 0, 300)
			} else if b.Stats().Restarts > 1 { // it looks like a handover, but only once
				t.Fatalf("%d restarts", b.Stats().Restarts)
			}
			for n := 300; n < 390; n++ { // the first one stops
				b.waitUntil(sentAt(uint32(n / 3 * frameTicks)))
				other(n)
			}
			want(t, "followed at last", b.got[len(b.got)-1].Sequence, 9389)
			want(t, "restarts", b.Stats().Restarts, 1)
		})
	}
}

func TestOutageResumesAtOnceWithoutRequests(t *testing.T) {
	for _, length := range []time.Duration{time.Second, 5 * time.Second, 100 * time.Second, 200 * time.Second, time.Hour} {
		b := newBench(t, soundTrack(), repair.Auto)
		b.sound(0, 399)
		resume := 400 + int(length/(5*ms))
		b.sound(resume, resume+2)
		want(t, "deliveries", len(b.got), 403)
		if first := b.got[400]; first.Lost != resume-400 && !first.Restart {
			t.Errorf("after %v: %+v", length, first.Packet)
		}
		b.sound(resume+3, resume+200)
		want(t, "requests", len(b.requests), 0)
		want(t, "repair time", b.RepairTime(), 0)
	}
}

func TestOtherPayloadTypeInTheSequenceIsNoLoss(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.sound(0, 9)
	for n := 10; n < 60; n++ {
		event := soundPacket(n)
		event.PayloadType = 101
		b.send(event)
	}
	b.sound(60, 69)
	b.wantRun(10, mainSSRC, 60, 10)
	want(t, "requests", len(b.requests), 0)
}

func TestSenderReportsMalformedOrFromAnUnknownSSRCAreIgnored(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	b.RTCP(packet.SenderReport{SSRC: mainSSRC, NTP: 1}.Append(nil), b.now)
	want(t, "reports before the first packet", len(b.reports), 0)
	b.sound(0, 9)
	b.RTCP(packet.SenderReport{SSRC: 7, NTP: 2}.Append(nil), b.now)
	b.RTCP(packet.SenderReport{SSRC: mainSSRC, NTP: 3}.Append(nil)[:20], b.now)
	b.RTCP(packet.SenderReport{SSRC: mainSSRC, NTP: 4}.Append(nil), b.now)
	if len(b.reports) != 2 || b.reports[0] != 1 || b.reports[1] != 4 {
		t.Errorf("reports %v", b.reports)
	}
	want(t, "malformed", b.Stats().Malformed, 1)
}
