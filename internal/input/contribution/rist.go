package contribution

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// ristPatience is the silence, beyond the buffer, after which a sender has gone.
const ristPatience = 4 * time.Second

// RIST is a source in RIST's main profile (VSF TR-06-2).
type RIST struct {
	// Only says that the URL rules out the simple profile.
	Only bool

	address  string
	listens  bool
	options  ffmpeg.Options
	patience time.Duration
	log      *slog.Logger
}

// NewRIST reads a URL's options, in librist's spelling or FFmpeg's. Where is its address.
func NewRIST(name string, where netip.AddrPort, log *slog.Logger) (*RIST, error) {
	options := optionsOf(name)
	profile, secret := cmp.Or(options["profile"], options["rist_profile"]), options["secret"]
	r := &RIST{Only: secret != "" || profile == "main" || profile == "1", address: where.String(), listens: true, log: log}
	_, authority, _ := strings.Cut(name, "://")
	authority, _, _ = strings.Cut(authority, "?")
	if host, _, _ := net.SplitHostPort(authority); r.Only && host != "" && !strings.Contains(authority, "@") && !where.Addr().IsMulticast() {
		r.address, r.listens = net.JoinHostPort(host, fmt.Sprint(where.Port())), host == "0.0.0.0"
	}
	bits, buffer := cmp.Or(options["aes-type"], options["encryption"], "128"), cmp.Or(options["buffer"], options["buffer_size"], "1000")
	milliseconds, err := strconv.Atoi(buffer)
	switch {
	case err != nil || milliseconds < 1 || milliseconds > 30000:
		return nil, errors.New("a RIST buffer is from 1 to 30000 milliseconds; write it as buffer=1000")
	case secret != "" && bits != "128" && bits != "256":
		return nil, errors.New("a RIST secret needs aes-type=128 or aes-type=256")
	}
	r.patience = ristPatience + time.Duration(milliseconds)*time.Millisecond
	r.options = ffmpeg.Options{"rist_profile": "main", "buffer_size": buffer, "overrun_nonfatal": "1", "log_level": "-1"}
	if secret != "" {
		r.options["secret"], r.options["encryption"] = secret, bits
	}
	return r, nil
}

// IsMainProfile reports whether a datagram has the GRE header of RIST's main profile. No RTP packet does.
func IsMainProfile(datagram []byte) bool {
	const keepAlive, reduced, authentication, vsf = 0x88b5, 0x88b6, 0x888e, 0xcce0
	return len(datagram) >= 8 && datagram[0]&0xc0 == 0 &&
		slices.Contains([]uint16{keepAlive, reduced, authentication, vsf}, binary.BigEndian.Uint16(datagram[2:]))
}

// WarnIfExposed says in the log if anyone may publish.
func (r *RIST) WarnIfExposed() {
	if host, _, _ := net.SplitHostPort(r.address); r.listens && r.options["secret"] == "" && !isLoopback(host) {
		r.log.Warn("anyone who can reach this RIST port may publish; in the main profile, add a secret to its address", "address", r.address)
	}
}

// Run implements media.Source.
func (r *RIST) Run(ctx context.Context, sink media.Sink) error {
	r.WarnIfExposed()
	redial.Forever(ctx, sink, func(ctx context.Context) error { return r.Receive(ctx, sink) })
	return nil
}

// Receive plays until nothing has come for a while, and says so.
func (r *RIST) Receive(ctx context.Context, sink media.Sink) error {
	ctx, watchdog := redial.Watch(ctx, r.patience, context.DeadlineExceeded)
	defer watchdog.Close()
	url := "rist://" + r.address
	if r.listens {
		url = "rist://@" + r.address
	}
	connection, err := ffmpeg.Connect(ctx, url, r.options)
	if err != nil {
		return fmt.Errorf("cannot open RIST on %s (%w); check the address, and that the port is free", r.address, err)
	}
	defer connection.Close()
	if heard, _ := pump(connection, sink, watchdog); heard {
		return fmt.Errorf("the RIST sender on %s has gone; waiting for it to come back", r.address)
	}
	return fmt.Errorf("nothing that can be read comes by RIST on %s; if the sender runs, set the same secret and aes-type at both ends", r.address)
}
