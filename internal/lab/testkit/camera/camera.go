// Package camera is an RTSP server for tests, built on gortsplib's server so
// that it shares no session logic with our client.
package camera

import (
	"crypto/tls"
	"encoding/binary"
	"errors"
	"math"
	"net"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/auth"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

// User is the name that a camera with a password expects.
const User = "admin"

// Options says how a camera behaves.
type Options struct {
	Address  string // host:port
	UDPPort  int    // the first of two; zero refuses UDP
	BlockUDP bool   // accept UDP but send nothing, as if behind a firewall
	Password string
	Basic    bool   // rather than Digest
	PEM      string // a certificate and its key, for rtsps
	Hertz    float64
	Picture  []byte // an H.264 keyframe in Annex B, sent 25 times a second; nil for sound alone
}

// Camera serves a tone in L16 and a still picture, on any path.
type Camera struct {
	// Reports gets the SSRC of each receiver report's sender, while it has room.
	Reports chan uint32

	options Options
	server  *gortsplib.Server
	stream  *gortsplib.ServerStream
	stop    chan struct{}
	ready   sync.WaitGroup
}

// Start returns once the camera listens.
func Start(options Options) (*Camera, error) {
	c := &Camera{options: options, stop: make(chan struct{}), Reports: make(chan uint32, 16)}
	c.server = &gortsplib.Server{Handler: handler{c}, RTSPAddress: options.Address, AuthMethods: []auth.VerifyMethod{auth.VerifyMethodDigestMD5}}
	if err := c.configure(); err != nil {
		return nil, err
	}
	medias := []*description.Media{{Type: description.MediaTypeAudio, Formats: []format.Format{
		&format.LPCM{PayloadTyp: 97, BitDepth: 16, SampleRate: 8000, ChannelCount: 1},
	}}}
	if options.Picture != nil {
		medias = append(medias, &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{&format.H264{PayloadTyp: 96, PacketizationMode: 1}}})
	}
	c.stream = &gortsplib.ServerStream{Server: c.server, Desc: &description.Session{Medias: medias}}
	c.ready.Add(1) // handlers wait for the stream
	if err := c.server.Start(); err != nil {
		return nil, err
	}
	if err := c.stream.Initialize(); err != nil {
		return nil, err
	}
	c.ready.Done()
	go c.send(medias)
	return c, nil
}

func (c *Camera) configure() error {
	o, server := c.options, c.server
	if host, _, _ := net.SplitHostPort(o.Address); o.UDPPort != 0 {
		server.UDPRTPAddress = (&net.UDPAddr{IP: net.ParseIP(host), Port: o.UDPPort}).String()
		server.UDPRTCPAddress = (&net.UDPAddr{IP: net.ParseIP(host), Port: o.UDPPort + 1}).String()
	}
	if o.BlockUDP {
		server.ListenPacket = func(network, address string) (net.PacketConn, error) {
			conn, err := net.ListenPacket(network, address)
			udp, _ := conn.(*net.UDPConn)
			return blocked{udp}, err
		}
	}
	if o.Basic {
		server.AuthMethods = []auth.VerifyMethod{auth.VerifyMethodBasic}
	}
	if o.PEM == "" {
		return nil
	}
	certificate, err := tls.X509KeyPair([]byte(o.PEM), []byte(o.PEM))
	server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{certificate}}
	return err
}

type blocked struct{ *net.UDPConn }

func (blocked) WriteTo(data []byte, _ net.Addr) (int, error) { return len(data), nil }

// Close stops the camera and drops its viewers.
func (c *Camera) Close() {
	c.stop <- struct{}{}
	c.stream.Close()
	c.server.Close()
}

func (c *Camera) send(medias []*description.Media) {
	const samples, interval = 320, 40 * time.Millisecond
	var picture h264.AnnexB
	encoder, err := (&format.H264{PayloadTyp: 96, PacketizationMode: 1}).CreateEncoder()
	hasPicture := errors.Join(err, picture.Unmarshal(c.options.Picture)) == nil
	for n, began := 0, time.Now(); ; n++ {
		due := began.Add(time.Duration(n) * interval)
		select {
		case <-c.stop:
			return
		case <-time.After(time.Until(due)):
		}
		sound := &rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 97, SequenceNumber: uint16(n), Timestamp: uint32(n * samples)}}
		for i := range samples {
			value := 12000 * math.Sin(2*math.Pi*c.options.Hertz*float64(n*samples+i)/8000)
			sound.Payload = binary.BigEndian.AppendUint16(sound.Payload, uint16(int16(value)))
		}
		_ = c.stream.WritePacketRTPWithNTP(medias[0], sound, due) // a viewer may have gone
		if hasPicture {
			packets, _ := encoder.Encode(picture) // it was parsed
			for _, packet := range packets {
				packet.Timestamp = uint32(n * 3600)
				_ = c.stream.WritePacketRTPWithNTP(medias[1], packet, due)
			}
		}
	}
}

type handler struct{ *Camera }

func (h handler) admit(conn *gortsplib.ServerConn, request *base.Request) (*base.Response, *gortsplib.ServerStream, error) {
	if h.options.Password != "" && !conn.VerifyCredentials(request, User, h.options.Password) {
		return &base.Response{StatusCode: base.StatusUnauthorized}, nil, liberrors.ErrServerAuth{}
	}
	h.ready.Wait()
	return &base.Response{StatusCode: base.StatusOK}, h.stream, nil
}

func (h handler) OnDescribe(ctx *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return h.admit(ctx.Conn, ctx.Request)
}

func (h handler) OnSetup(ctx *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return h.admit(ctx.Conn, ctx.Request)
}

func (h handler) OnPlay(ctx *gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	ctx.Session.OnPacketRTCPAny(func(_ *description.Media, packet rtcp.Packet) {
		if report, ok := packet.(*rtcp.ReceiverReport); ok && len(h.Reports) < cap(h.Reports)/2 {
			h.Reports <- report.SSRC
		}
	})
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (handler) OnDecodeError(*gortsplib.ServerHandlerOnDecodeErrorCtx) {}
