package meter

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	usualPacketFrames            = 240
	firstReport, betweenReports  = 0.25, 2.5
	unixEpochInNTP               = 2208988800
	soundPayload, picturePayload = 97, 96
	soundPort, picturePort       = 0, 2
	pictureClockRate             = 90000
)

// track is one run of an RTP stream.
type track struct {
	port      int
	clockRate float64
	header    rtp.Header // of the latest packet
	firstTick uint32
	packets   uint32
	octets    uint32
	history   [1 << 12][]byte
}

func (t *track) timestamp(position float64) uint32 {
	return t.firstTick + uint32(int64(math.Round(position*t.clockRate)))
}

type event struct {
	due float64
	act func()
}

// sender streams the programme by a crystal of its own.
type sender struct {
	*Scenario
	clock    *clock
	random   *rand.Rand
	sound    []byte
	pictures []picture
	paths    []*path
	tracks   []*track // sound and picture, and then the backup's

	agenda []event // soonest first
	now    float64 // when the present event was due

	sent, lost, resent int
}

func newSender(s *Scenario, c *clock, pictures []picture) *sender {
	return &sender{Scenario: s, clock: c, random: rand.New(rand.NewPCG(s.Seed, 0)), sound: makeSound(), pictures: pictures}
}

// speed is how many seconds of the programme the sender makes in a second.
func (s *Scenario) speed() float64 { return 1 + s.SenderPPM/1e6 }

func (s *sender) addPath(board Board) (*path, error) {
	p, err := newPath(s.Scenario, board, s.random.Uint64())
	if err == nil {
		s.paths = append(s.paths, p)
	}
	return p, err
}

func (s *sender) close() {
	for _, p := range s.paths {
		_ = unix.Close(p.socket) // nothing is pending
	}
}

// describe returns the SDP of the streams whose ports start at each of firstPorts.
func (s *sender) describe(firstPorts ...int) string {
	text := "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=meter\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
	if len(firstPorts) > 1 {
		text += "a=group:DUP audio0 audio1\r\na=group:DUP video0 video1\r\n"
	}
	section := func(medium string, port, payload int, format string) {
		for n, first := range firstPorts {
			text += fmt.Sprintf("m=%s %d RTP/AVP %d\r\na=rtpmap:%[3]d %s\r\na=mid:%[1]s%[5]d\r\n", medium, first+port, payload, format, n)
			if s.RoundTrip > 0 {
				text += fmt.Sprintf("a=rtcp-fb:%d nack\r\n", payload)
			}
		}
	}
	section("audio", soundPort, soundPayload, "L16/48000/2")
	section("video", picturePort, picturePayload, fmt.Sprintf("H264/90000\r\na=fmtp:%d packetization-mode=1", picturePayload))
	return text
}

func (s *sender) schedule(due float64, act func()) {
	place := sort.Search(len(s.agenda), func(i int) bool { return s.agenda[i].due > due })
	s.agenda = slices.Insert(s.agenda, place, event{due, act})
}

// repeat calls act with 0, 1, 2 and so on, at intervals of the sender's clock.
func (s *sender) repeat(first, interval float64, n int, act func(n int)) {
	s.schedule((first+float64(n)*interval)/s.speed(), func() {
		act(n)
		s.repeat(first, interval, n+1, act)
	})
}

func (s *sender) run(ctx context.Context) {
	realtime.Claim(1) // it must not wait for the player
	s.restart()
	packet := float64(s.packetFrames()) / sampleRate
	s.repeat(packet, packet, 0, s.sendSound)
	s.repeat(s.VideoLag, 1.0/frameRate, 0, s.sendPicture)
	if began := time.Now().Add(-duration(s.clock.now())); !s.NoReports {
		s.repeat(firstReport, betweenReports, 0, func(n int) { s.sendReports(began, firstReport+float64(n)*betweenReports) })
	}
	for at := s.RestartEvery; at < s.RestartUntil; at += s.RestartEvery {
		s.schedule(at, s.restart)
	}

	sockets, feedback := make([]unix.PollFd, len(s.paths)), make([]byte, 1<<16)
	for i, p := range s.paths {
		sockets[i] = unix.PollFd{Fd: int32(p.socket), Events: unix.POLLIN}
	}
	for s.agenda[0].due < s.Counted.Until && ctx.Err() == nil {
		next := s.agenda[0]
		wait := unix.NsecToTimespec(int64(duration(next.due - s.clock.now())))
		if wait.Nano() <= 0 {
			s.now, s.agenda = next.due, s.agenda[1:]
			next.act()
		} else if ready, _ := unix.Ppoll(sockets, &wait, nil); ready > 0 {
			for _, p := range s.paths {
				if n, err := unix.Read(p.socket, feedback); err == nil {
					s.hear(p, feedback[:n])
				}
			}
		}
	}
}

func (s *sender) restart() {
	s.tracks = nil
	for first := 0; first == 0 || first == portsEach && s.Second == Backup; first += portsEach {
		s.tracks = append(s.tracks,
			&track{port: first + soundPort, clockRate: sampleRate, header: rtp.Header{PayloadType: soundPayload}},
			&track{port: first + picturePort, clockRate: pictureClockRate, header: rtp.Header{PayloadType: picturePayload}})
	}
	for _, t := range s.tracks {
		t.header.Version, t.header.SSRC = 2, s.random.Uint32()
		t.header.SequenceNumber, t.firstTick = uint16(s.random.UintN(1<<14)), s.random.Uint32N(1<<30)
		if s.NearWrap {
			t.header.SequenceNumber, t.firstTick = math.MaxUint16-500, -uint32(15*t.clockRate)
		}
	}
}

func (s *Scenario) packetFrames() int { return cmp.Or(s.PacketFrames, usualPacketFrames) }

func (s *sender) sendSound(n int) {
	size := 4 * s.packetFrames()
	for i := 0; i < len(s.tracks); i += 2 {
		s.send(s.tracks[i], float64(n*s.packetFrames())/sampleRate, s.sound[n*size%len(s.sound):][:size], false)
	}
}

func (s *sender) sendPicture(n int) {
	p := s.pictures[n%loopFrames]
	for i := 1; i < len(s.tracks); i += 2 {
		for part, payload := range p.payloads {
			s.send(s.tracks[i], float64(n-n%loopFrames+p.number)/frameRate, payload, part+1 == len(p.payloads))
		}
	}
}

func (s *sender) send(t *track, position float64, payload []byte, last bool) {
	t.header.SequenceNumber++
	t.header.Timestamp, t.header.Marker = t.timestamp(position), last
	t.packets, t.octets = t.packets+1, t.octets+uint32(len(payload))
	datagram, _ := rtp.Packet{Header: t.header, Payload: payload}.Marshal() // it has no extension to get wrong
	t.history[int(t.header.SequenceNumber)%len(t.history)] = datagram
	s.transmit(t.port, datagram)
}

func (s *sender) sendReports(began time.Time, position float64) {
	date := began.Add(duration(position))
	if s.WallClock {
		date = began.Add(duration(position / s.speed()))
	}
	ntp := uint64(date.Unix()+unixEpochInNTP)<<32 + uint64(date.Nanosecond())<<32/1e9
	for _, t := range s.tracks {
		datagram, _ := rtcp.Marshal([]rtcp.Packet{ // these are within every limit
			&rtcp.SenderReport{
				SSRC: t.header.SSRC, NTPTime: ntp, RTPTime: t.timestamp(position),
				PacketCount: t.packets, OctetCount: t.octets,
			},
			rtcp.NewCNAMESourceDescription(t.header.SSRC, "meter"),
		})
		s.transmit(t.port+1, datagram)
	}
}

func (s *sender) transmit(port int, datagram []byte) {
	if s.Second == Twin && port < portsEach {
		s.transmit(port+portsEach, datagram)
	}
	if s.Outage.contains(s.now) && port < portsEach {
		return
	}
	for _, p := range s.paths {
		s.sent++
		if arrives, ok := p.links[port].Pass(syncengine.Time(duration(s.now)), len(datagram)); ok {
			s.schedule(float64(arrives)/1e9, func() { p.deliver(port, datagram) })
		} else {
			s.lost++
		}
	}
}

// hear answers generic NACKs a round trip later. Resends can be lost too.
func (s *sender) hear(p *path, feedback []byte) {
	packets, _ := rtcp.Unmarshal(feedback) // what is malformed asks for nothing
	for _, packet := range packets {
		nack, ok := packet.(*rtcp.TransportLayerNack)
		if !ok || s.RoundTrip == 0 {
			continue
		}
		for _, pair := range nack.Nacks {
			for _, number := range pair.PacketList() {
				s.schedule(s.clock.now()+s.RoundTrip, func() { s.resend(p, nack.MediaSSRC, number) })
			}
		}
	}
}

func (s *sender) resend(p *path, ssrc uint32, number uint16) {
	for _, t := range s.tracks {
		if t.header.SSRC != ssrc {
			continue
		}
		s.resent++
		datagram := t.history[int(number)%len(t.history)]
		if _, ok := p.resends.Pass(0, len(datagram)); ok && datagram != nil && int(t.header.SequenceNumber-number) < len(t.history) {
			p.deliver(t.port, datagram)
		}
	}
}
