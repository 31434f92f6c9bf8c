// Package webrtc is the source for WHIP (RFC 9725), by which OBS or a browser
// publishes to the player, and for WHEP, by which the player pulls from a server.
//
// ICE, DTLS and SRTP are pion's. Reordering, NACK, PLI and receiver reports stay
// with the session, which knows the deadlines, so pion's own are left off.
package webrtc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	pion "github.com/pion/webrtc/v4"

	"github.com/playoutd/playoutd/internal/media"
)

const (
	// A peer that sends nothing at all for twice this long is gone.
	peerSilence = 3 * time.Second
	// replayWindow lets a resend come this many packets late.
	replayWindow = 4096
	gatherTime   = 2 * time.Second
	sdpType      = "application/sdp"
)

// peer is one WebRTC connection, which feeds a sink once it has described its tracks.
type peer struct {
	connection *pion.PeerConnection
	tap        *tap
	// life ends with the connection, and its cause says why.
	life  context.Context
	close func()
}

// iceServers checks --stun, which may be empty.
func iceServers(stun string) ([]pion.ICEServer, error) {
	if stun = strings.TrimSpace(stun); stun == "" {
		return nil, nil
	}
	url := "stun:" + strings.TrimPrefix(strings.TrimPrefix(stun, "stun:"), "//")
	if _, err := ice.ParseURL(url); err != nil { //nolint:staticcheck // its successor is in a module of its own
		return nil, errors.New("--stun takes HOST or HOST:PORT")
	}
	return []pion.ICEServer{{URLs: []string{url}}}, nil
}

// newPeer names the other end in its errors as whom.
func newPeer(ctx context.Context, whom string, settings pion.SettingEngine, servers []pion.ICEServer) (*peer, error) {
	settings.LoggerFactory = &logging.DefaultLoggerFactory{Writer: io.Discard}
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled) // a browser's address shows in its checks
	settings.SetNetworkTypes([]pion.NetworkType{pion.NetworkTypeUDP4, pion.NetworkTypeUDP6})
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICETimeouts(peerSilence, peerSilence, time.Second)
	settings.SetDTLSRetransmissionInterval(100 * time.Millisecond) // ffmpeg misses the first hello
	settings.SetSTUNGatherTimeout(gatherTime)
	settings.SetSRTPReplayProtectionWindow(replayWindow)

	life, end := context.WithCancelCause(ctx)
	p := &peer{tap: newTap(), life: life}
	codecs, interceptors := new(pion.MediaEngine), new(interceptor.Registry)
	// A browser raises its bit rate only slowly without transport-wide feedback.
	err := errors.Join(registerCodecs(codecs), pion.ConfigureTWCCSender(codecs, interceptors))
	if interceptors.Add(p.tap); err == nil {
		api := pion.NewAPI(pion.WithSettingEngine(settings), pion.WithMediaEngine(codecs), pion.WithInterceptorRegistry(interceptors))
		p.connection, err = api.NewPeerConnection(pion.Configuration{ICEServers: servers})
	}
	if err != nil {
		end(err)
		return nil, fmt.Errorf("cannot start WebRTC: %w", err)
	}
	p.connection.OnTrack(func(track *pion.TrackRemote, receiver *pion.RTPReceiver) {
		go drain(life, receiver.Read)
		drain(life, track.Read)
	})
	p.connection.OnConnectionStateChange(func(state pion.PeerConnectionState) {
		switch {
		case state == pion.PeerConnectionStateClosed:
			end(fmt.Errorf("%s ended the stream", whom))
		case state != pion.PeerConnectionStateFailed:
		case p.tap.heard.Load() == 0:
			end(fmt.Errorf("no WebRTC connection came about with %s; let UDP pass between the two, or across NAT give --stun", whom))
		default:
			end(fmt.Errorf("the connection to %s was lost", whom))
		}
	})
	go p.tap.sendFeedback(life, p.connection)
	p.close = sync.OnceFunc(func() {
		end(fmt.Errorf("%s ended the stream", whom))
		p.tap.stop()
		_ = p.connection.Close() // nothing is left to do about it
	})
	return p, nil
}

// drain reads a stream to its end, which is what moves packets through the tap.
func drain(ctx context.Context, read func([]byte) (int, interceptor.Attributes, error)) {
	for buffer := make([]byte, media.MaxPacketBytes); ctx.Err() == nil; {
		if _, _, err := read(buffer); errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) {
			return
		}
	}
}

// gather takes an offer or an answer for our own, and returns it with all its candidates.
func (p *peer) gather(description pion.SessionDescription) (string, error) {
	gathered := pion.GatheringCompletePromise(p.connection)
	if err := p.connection.SetLocalDescription(description); err != nil {
		return "", err
	}
	select {
	case <-gathered:
	case <-p.life.Done():
		return "", context.Cause(p.life)
	}
	// A browser sends mono unless it is asked for stereo (RFC 7587, section 6.1).
	text := p.connection.LocalDescription().SDP
	if !strings.Contains(text, ";stereo=") {
		text = strings.ReplaceAll(text, "useinbandfec=1", "useinbandfec=1;stereo=1")
	}
	return text, nil
}
