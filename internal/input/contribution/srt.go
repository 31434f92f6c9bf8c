package contribution

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// FFmpeg's options, which OBS shares: those that are passed on, and those that only a sender or FFmpeg's own waits need.
var (
	srtTexts   = strings.Fields("mode passphrase streamid transtype enforced_encryption tlpktdrop nakreport tsbpd messageapi")
	srtNumbers = strings.Fields("latency rcvlatency peerlatency pbkeylen connect_timeout mss ffs ipttl iptos rcvbuf recv_buffer_size lossmaxttl minversion kmrefreshrate kmpreannounce")
	srtUnused  = strings.Fields("timeout listen_timeout pkt_size payload_size maxbw inputbw oheadbw sndbuf send_buffer_size snddropdelay linger smoother")
	srtAliases = map[string]string{"tsbpddelay": "latency", "srt_streamid": "streamid"}
)

// SRT is a source that calls an SRT sender, or listens for one at a time.
type SRT struct {
	address string
	options ffmpeg.Options
	exposed bool // anyone may publish
	log     *slog.Logger
}

// NewSRT checks a URL. It opens no socket, and its errors hold no passphrase.
func NewSRT(name string, log *slog.Logger) (*SRT, error) {
	_, rest, _ := strings.Cut(name, "://")
	rest, _, _ = strings.Cut(rest, "?")
	host, port, _ := net.SplitHostPort(strings.TrimPrefix(strings.TrimSuffix(rest, "/"), "@"))
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || strings.Contains(host, "@") {
		return nil, errors.New("an SRT address needs a port; write it as srt://HOST:9000 or srt://:9000?mode=listener")
	}
	s := &SRT{address: net.JoinHostPort(cmp.Or(host, "0.0.0.0"), port), options: ffmpeg.Options{"mode": "caller"}, log: log}
	if host == "" {
		s.options["mode"] = "listener"
	}
	for key, value := range optionsOf(name) {
		if err := s.set(cmp.Or(srtAliases[key], key), value); err != nil {
			return nil, err
		}
	}
	switch length := len(s.options["passphrase"]); {
	case length != 0 && (length < 10 || length > 79):
		return nil, fmt.Errorf("an SRT passphrase has 10 to 79 characters, not %d; set a longer or shorter one at both ends", length)
	case !slices.Contains([]string{"caller", "listener", "rendezvous"}, s.options["mode"]):
		return nil, errors.New("the SRT mode must be caller, listener or rendezvous")
	case host == "" && !s.listens():
		return nil, errors.New("an SRT caller needs a host; write it as srt://HOST:9000")
	default:
		s.exposed = s.listens() && !isLoopback(host) && (length == 0 || slices.Contains([]string{"0", "false"}, s.options["enforced_encryption"]))
	}
	return s, nil
}

func (s *SRT) set(key, value string) error {
	number, err := strconv.ParseUint(value, 0, 31)
	switch {
	case slices.Contains(srtUnused, key) || value == "" && slices.Contains(srtTexts, key):
		return nil
	case slices.Contains(srtTexts, key):
	case !slices.Contains(srtNumbers, key):
		// Its name is not repeated, as it may be the rest of a passphrase.
		return errors.New("the SRT address has an unknown option; the usual ones are mode, passphrase, streamid and latency, and an & in a value is written %26")
	case err != nil:
		return fmt.Errorf("the SRT option %s takes a whole number", key)
	case strings.HasSuffix(key, "latency") && number <= 10_000: // FFmpeg counts microseconds, and other tools milliseconds
		value = fmt.Sprint(number * 1000)
	}
	s.options[key] = value
	return nil
}

func (s *SRT) listens() bool { return s.options["mode"] == "listener" }

// Run implements media.Source.
func (s *SRT) Run(ctx context.Context, sink media.Sink) (fatal error) {
	if s.exposed {
		s.log.Warn("anyone who can reach this SRT port may publish; add a passphrase to its address", "address", s.address)
	}
	redial.Forever(ctx, sink, func(ctx context.Context) error {
		connection, err := s.connect(ctx, sink)
		if errors.Is(err, ffmpeg.ErrNoProtocol) {
			fatal = err
			return nil
		} else if err != nil {
			return err
		}
		defer connection.Close()
		sink.Trouble(nil)
		_, _ = pump(connection, sink, nil) // libsrt notices a silent peer, and FFmpeg gives no reason
		return fmt.Errorf("the SRT sender on %s has gone; waiting for it to come back", s.address)
	})
	return fatal
}

func (s *SRT) connect(ctx context.Context, sink media.Sink) (*ffmpeg.Connection, error) {
	refusal := watchRefusals()
	if s.listens() {
		// A refused caller does not end the wait.
		waiting, stop := context.WithCancel(ctx)
		stopped := make(chan struct{})
		defer func() { stop(); <-stopped }()
		go func() {
			defer close(stopped)
			for timer := time.NewTimer(0); monotime.Pause(waiting, timer, 500*time.Millisecond, nil); {
				if err := refusal(); err != nil {
					sink.Trouble(fmt.Errorf("an SRT caller was refused: %w", err))
				}
			}
		}()
	}
	connection, err := ffmpeg.Connect(ctx, "srt://"+s.address, s.options)
	switch {
	case err == nil || errors.Is(err, ffmpeg.ErrNoProtocol):
		return connection, err
	case s.listens():
		return nil, fmt.Errorf("cannot listen for SRT on %s (%w); check the address, and that the port is free", s.address, err)
	case errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.ERANGE):
		return nil, errors.New("FFmpeg does not take the SRT address's options; check their values")
	}
	if err := refusal(); err != nil {
		return nil, fmt.Errorf("the SRT call to %s was refused: %w", s.address, err)
	}
	return nil, fmt.Errorf("no SRT sender takes the call at %s; check the address and streamid, and that the sender listens", s.address)
}

// watchRefusals returns a function that explains any handshake that has been refused since its last call.
func watchRefusals() func() error {
	different, oneSided := ffmpeg.SRTRefusals()
	return func() error {
		wasDifferent, wasOneSided := different, oneSided
		switch different, oneSided = ffmpeg.SRTRefusals(); {
		case different != wasDifferent:
			return errors.New("wrong passphrase; set the same one at both ends")
		case oneSided != wasOneSided:
			return errors.New("only one end has a passphrase; set the same one at both")
		}
		return nil
	}
}
