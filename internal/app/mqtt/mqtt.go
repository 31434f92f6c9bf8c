// Package mqtt reports a player to a broker, and takes commands from it. It reads
// the player only as the HTTP API does, so no broker can hold up playback.
package mqtt

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/url"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/base/identity"
	"github.com/playoutd/playoutd/internal/config"
)

const (
	patience = 10 * time.Second
	// A broker sends the last will of a silent client after one and a half times keepAlive.
	keepAlive                    = 15 * time.Second
	sampleEvery, reportEvery     = time.Second, 30 * time.Second
	firstBackOff, longestBackOff = 500 * time.Millisecond, 8 * time.Second
	farewell                     = time.Second
	waitingCommands              = 32

	atMostOnce, atLeastOnce = 0, 1
)

// Client is one player's presence on a broker.
type Client struct {
	broker    broker
	discovery string // Home Assistant's prefix
	api       *httpapi.Local
	log       *slog.Logger
	name      string
}

// New checks the settings. It opens no connection.
func New(settings config.Status, api *httpapi.Local, log *slog.Logger) (*Client, error) {
	broker, err := newBroker(settings)
	return &Client{broker: broker, discovery: settings.MQTTDiscovery, api: api, log: log, name: identity.Name()}, err
}

// Check says what is wrong with the settings, if they ask for MQTT.
func Check(settings config.Status) (err error) {
	if settings.MQTT != "" {
		_, err = newBroker(settings)
	}
	return err
}

func (c *Client) topic(leaf string) string { return "playoutd/" + c.name + "/" + leaf }

// Run reconnects until ctx ends.
func (c *Client) Run(ctx context.Context) {
	for backOff, said := firstBackOff, ""; ; backOff = min(2*backOff, longestBackOff) {
		began := time.Now()
		err := c.connect(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > 2*patience {
			backOff, said = firstBackOff, ""
		}
		if err.Error() != said {
			said = err.Error()
			c.log.Warn("playing without MQTT", "broker", c.broker.address, "reason", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(backOff/2 + rand.N(backOff/2)): // so that a fleet does not come back at once
		}
	}
}

// connection is one stay on the broker.
type connection struct {
	*Client
	paho     paho.Client
	commands chan []byte
}

// connect runs one connection, and says why it ended.
func (c *Client) connect(parent context.Context) error {
	socket, err := c.broker.dial(parent)
	if err != nil {
		return err
	}
	defer socket.Close()
	ctx, end := context.WithCancelCause(parent)
	defer end(nil)
	// With a lasting ID, the broker ends a dead connection, and sends its will, before the next says that it is online.
	id := sha256.Sum256([]byte(c.name + identity.Hardware()))
	options := paho.NewClientOptions().AddBroker("tcp://broker").SetProtocolVersion(4).SetAutoReconnect(false).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return socket, nil }).
		SetClientID(fmt.Sprintf("playoutd%x", id[:7])).SetUsername(c.broker.user).SetPassword(c.broker.password).
		SetKeepAlive(keepAlive).SetConnectTimeout(patience).SetWriteTimeout(patience).SetWill(c.topic("online"), "false", atLeastOnce, true).
		SetConnectionLostHandler(func(paho.Client, error) { end(errors.New("the connection was lost")) })
	s := &connection{Client: c, paho: paho.NewClient(options), commands: make(chan []byte, waitingCommands)}
	defer context.AfterFunc(parent, func() { _ = socket.SetDeadline(time.Now().Add(farewell)) })()

	switch err := await(ctx, s.paho.Connect()); {
	case errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		return errors.New("the broker refused the login; check the user in --mqtt, and --mqtt-password")
	case err != nil:
		return fmt.Errorf("the broker did not accept the connection (%w); check the port, and whether it wants mqtts://", err)
	}
	// The socket is closed with no DISCONNECT, so the broker sends the will whatever the reason.
	return s.serve(ctx)
}

func await(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(patience):
		return fmt.Errorf("it has not answered in %s", patience)
	}
}

func (s *connection) publish(ctx context.Context, topic string, retained bool, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return await(ctx, s.paho.Publish(topic, atLeastOnce, retained, text))
}

func (s *connection) serve(ctx context.Context) error {
	subscription := s.paho.Subscribe(s.topic("set"), atMostOnce, s.receive)
	if err := await(ctx, subscription); err != nil {
		return err
	}
	if subscription.(*paho.SubscribeToken).Result()[s.topic("set")] > atLeastOnce {
		s.log.Warn("the broker does not let this player read its commands; check its ACL", "topic", s.topic("set"))
	}
	for topic, entity := range s.entities() {
		if err := s.publish(ctx, topic, true, entity); err != nil {
			return err
		}
	}
	s.log.Info("reporting by MQTT", "broker", s.broker.address, "topic", s.topic("#"))
	ticker := time.NewTicker(sampleEvery)
	defer ticker.Stop()
	for reported, reportedAt := "", (time.Time{}); ; {
		status := s.api.Sample()
		if now := gist(status); now != reported || time.Since(reportedAt) >= reportEvery {
			reported, reportedAt = now, time.Now()
			// Again each time, for the will of a board that this one replaced may come late.
			if err := errors.Join(s.publish(ctx, s.topic("status"), true, status), s.publish(ctx, s.topic("online"), true, true)); err != nil {
				return err
			}
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-ticker.C:
		case command := <-s.commands:
			if err := s.publish(ctx, s.topic("result"), false, s.apply(ctx, command)); err != nil {
				return err
			}
		}
	}
}

// gist is the part of a status whose change is reported at once.
func gist(s *httpapi.Status) string {
	var item int
	if s.Playlist != nil {
		item = s.Playlist.Item
	}
	return fmt.Sprintln(item, s.Interrupts, s.State, s.Reason, s.Source, s.OnAir, s.Healthy, s.Audio.Volume, s.Audio.Muted,
		s.Audio.OffsetMS, s.Audio.Device.State, s.Video.Device.State, s.Board.UnderVoltage, s.Board.Throttled)
}

// receive must not block. The broker marks as retained only what it kept from before we subscribed.
func (s *connection) receive(_ paho.Client, message paho.Message) {
	if !message.Retained() && len(message.Payload()) > 0 {
		select {
		case s.commands <- message.Payload():
		default:
		}
	}
}

// result is what became of a command.
type result struct {
	OK    bool   `json:"ok"`
	Error string `json:"error,omitempty"`
}

func (s *connection) apply(ctx context.Context, text []byte) result {
	command, err := httpapi.ParseCommand(text)
	if err == nil {
		_, err = s.api.Apply(ctx, command)
	}
	if err != nil {
		s.log.Warn("an MQTT command failed", "reason", err)
		return result{Error: err.Error()}
	}
	return result{OK: true}
}
