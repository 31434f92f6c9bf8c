package webrtc

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	pion "github.com/pion/webrtc/v4"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// handOver is the silence after which a publisher loses its place to the next,
// which is most often itself after a crash.
const handOver = time.Second

// publisher is the place of the one who publishes.
type publisher struct {
	ctx     context.Context
	sink    media.Sink
	options *WHIP
	bound   net.IP // of the HTTP listener

	mu      sync.Mutex
	current *peer // nil if there is none
	id      string
}

// admit answers an offer that came to one of our addresses.
func (p *publisher) admit(whom, offer string, reached net.IP) (id, answer string, refused *refusal) {
	if _, err := sdp.Parse(offer); err != nil {
		return "", "", &refusal{http.StatusBadRequest, fmt.Errorf("its offer cannot be used: %w", err)}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current != nil && p.current.tap.sending(handOver) {
		select {
		case <-p.current.life.Done():
		case <-time.After(handOver):
			if p.current.tap.sending(handOver) {
				return "", "", &refusal{http.StatusConflict, errors.New("another publisher is sending; stop that one first")}
			}
		}
	}
	if p.drop(); p.ctx.Err() != nil {
		return "", "", &refusal{http.StatusServiceUnavailable, errors.New("the player is closing")}
	}
	next, err := newPeer(p.ctx, whom, p.settings(reached), p.options.servers)
	if err != nil {
		return "", "", &refusal{http.StatusInternalServerError, err}
	}
	if answer, err = p.answer(next, offer); err != nil {
		next.close()
		return "", "", &refusal{http.StatusUnprocessableEntity, err}
	}
	p.current, p.id = next, rand.Text()
	p.options.log.Info("WHIP: admitted " + whom)
	context.AfterFunc(next.life, func() { p.leave(next) })
	return p.id, answer, nil
}

func (p *publisher) settings(reached net.IP) (settings pion.SettingEngine) {
	// As an ICE-lite agent we only answer, so no offer can make us send to a third party.
	settings.SetLite(p.options.servers == nil)
	_ = settings.SetEphemeralUDPPortRange(p.options.port, p.options.port) // it is a range
	// The address that the publisher reached is known to work, and ffmpeg tries only one.
	// A request by loopback may be a proxy's.
	if !p.bound.IsUnspecified() || !reached.IsLoopback() && !reached.IsLinkLocalUnicast() {
		settings.SetIPFilter(reached.Equal)
	}
	return settings
}

func (p *publisher) answer(next *peer, offer string) (string, error) {
	if err := next.connection.SetRemoteDescription(pion.SessionDescription{Type: pion.SDPTypeOffer, SDP: offer}); err != nil {
		return "", fmt.Errorf("its offer cannot be used: %.200q", err.Error())
	}
	description, err := next.connection.CreateAnswer(nil)
	if err != nil {
		return "", err
	}
	lines, err := linesOf(description.SDP, true)
	if err != nil {
		return "", err
	}
	answer, err := next.gather(description)
	if err != nil {
		return "", err
	}
	if !strings.Contains(answer, "a=candidate:") {
		return "", fmt.Errorf("UDP port %d is busy; stop the program that holds it, or use another port", p.options.port)
	}
	next.tap.start(p.sink, lines)
	return answer, nil
}

// leave frees the place of a publisher whose connection has ended.
func (p *publisher) leave(gone *peer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current == gone && p.ctx.Err() == nil {
		p.retire()
	}
}

// end ends a session at its publisher's wish, and reports whether there is one of that ID.
func (p *publisher) end(id string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	found := p.current != nil && id == p.id
	if found {
		p.retire()
	}
	return found || id != "" && id == p.id // its DTLS goodbye may have come first
}

func (p *publisher) retire() {
	gone := p.current
	p.drop()
	p.sink.Trouble(fmt.Errorf("%w; waiting for the next", context.Cause(gone.life)))
}

// explain passes on a refusal, unless a stream plays that it would be taken to be about.
func (p *publisher) explain(reason error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current == nil && p.ctx.Err() == nil {
		p.sink.Trouble(reason)
	}
}

func (p *publisher) drop() {
	if p.current != nil {
		p.current.close()
		p.current = nil
	}
}

// close comes after ctx has ended.
func (p *publisher) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.drop()
}
