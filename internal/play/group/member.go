// Package group puts a player in a group. It carries the messages of
// syncengine/group over UDP, authenticates them and finds the other members.
package group

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
	protocol "github.com/playoutd/playoutd/syncengine/group"
)

// Player is what a group needs of a player.
type Player interface {
	Playout() media.Playout
	Steer(media.Steering)
}

// Member is one player's side of a group. Once it runs it allocates only to log a change.
type Member struct {
	// Reference, if it is set before Run, gives a clock that other members may have too.
	Reference func() (protocol.Clock, bool)
	// Programme, if it is set before Run, lets it keep step with no shared stream.
	Programme Programme

	id       protocol.ID
	settings config.Group
	log      *slog.Logger
	player   Player
	socket   *udp.Socket

	mu       sync.Mutex
	node     *protocol.Node
	envelope *envelope
	message  protocol.Message
	watch    watch
}

// New checks the settings. It returns nil if they name no group.
func New(settings config.Group, log *slog.Logger) (*Member, error) {
	settings.GroupName = strings.TrimSpace(settings.GroupName)
	if err := check(&settings); err != nil || settings.GroupName == "" {
		return nil, err
	}
	id := protocol.ID(max(rand.Uint64(), 1))
	return &Member{
		id: id, settings: settings, log: log, envelope: newEnvelope(settings.GroupName, settings.GroupKey),
		node: protocol.New(protocol.Config{
			ID: id, Label: labelOf(&settings), MaxWait: time.Duration(settings.GroupMaxWait),
		}),
		watch: watch{others: make([]protocol.Member, 0, protocol.MaxMembers)},
	}, nil
}

// Run keeps the player in step until ctx ends, and then says farewell.
func (m *Member) Run(ctx context.Context, player Player) (err error) {
	if m.socket, err = m.listen(ctx); err != nil {
		return err
	}
	defer m.socket.Close()
	m.player = player

	ctx, stop := context.WithCancel(ctx)
	var finding sync.WaitGroup
	defer finding.Wait()
	defer stop()
	if err := m.find(ctx, &finding); err != nil {
		return err
	}
	var poller udp.Poller
	poller.Add(m.socket, m.receive)
	err = poller.Run(ctx, protocol.Interval, m.tick)

	m.mu.Lock()
	defer m.mu.Unlock()
	m.node.Leave()
	m.send()
	return err
}

func (m *Member) listen(ctx context.Context) (*udp.Socket, error) {
	if m.settings.GroupListen != "" {
		address, err := udp.Resolve(ctx, m.settings.GroupListen)
		if err != nil {
			return nil, err
		}
		return udp.Listen(address, udp.Options{})
	}
	if socket, err := udp.Listen(netip.AddrPortFrom(netip.IPv6Unspecified(), DefaultPort), udp.Options{}); err == nil {
		return socket, nil
	}
	return udp.Listen(netip.AddrPortFrom(netip.IPv6Unspecified(), 0), udp.Options{})
}

func (m *Member) receive(d *udp.Datagram) {
	m.mu.Lock()
	defer m.mu.Unlock()
	err := m.envelope.open(d.Data, &m.message)
	translate(&m.message.State.Points, &m.envelope.heard.camera, &m.envelope.own.camera)
	switch {
	case err == nil && m.node.Receive(d.Arrived, d.From, &m.message):
		if cue := m.envelope.heard.cue; cue.List != 0 && m.message.To == m.id && m.Programme != nil {
			m.Programme.Hear(cue, d.Arrived)
		}
		m.turn()
		return
	case err != nil && !errors.Is(err, errMalformed):
		m.watch.refusal = refusal{err, d.From, d.Arrived}
	}
	m.watch.rejected++
}

func (m *Member) tick(now syncengine.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.Reference != nil {
		m.node.SetReference(m.Reference())
	}
	m.turn()
	m.logChanges(now)
}

func (m *Member) turn() {
	if m.node.WantsUpdate(monotime.Now()) {
		p := m.player.Playout()
		if m.Programme != nil {
			m.envelope.own.camera = m.Programme.Camera()
		}
		s := m.node.Update(monotime.Now(), protocol.Playout{
			Points: protocol.Points{protocol.Point(p.Audio), protocol.Point(p.Video)}, Latency: p.Latency, Shift: p.Shift,
		})
		m.player.Steer(media.Steering{
			Mode: modes[s.Mode], Shift: s.Shift,
			Audio: media.PlayoutPoint(s.Points[syncengine.Audio]), Video: media.PlayoutPoint(s.Points[syncengine.Video]),
		})
	}
	m.send()
}

var modes = [...]media.SteeringMode{protocol.Alone: media.Alone, protocol.Lead: media.Lead, protocol.Follow: media.Follow}

func (m *Member) send() {
	for to := (netip.AddrPort{}); m.node.Next(monotime.Now(), &m.message, &to); {
		if m.Programme != nil {
			m.envelope.own.cue = m.Programme.Cue(monotime.Now())
		}
		m.socket.Send(m.envelope.seal(&m.message), to)
	}
}
