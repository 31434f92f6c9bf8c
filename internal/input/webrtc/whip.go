package webrtc

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	pion "github.com/pion/webrtc/v4"
	"golang.org/x/net/netutil"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
)

const (
	defaultWHIPPort = "8889"
	maxConnections  = 16
	requestTime     = 8 * time.Second
)

// WHIP waits for publishers, and plays one at a time.
type WHIP struct {
	address, path, token string
	port                 uint16
	servers              []pion.ICEServer
	log                  *slog.Logger
}

// NewWHIP checks whip://[HOST][:PORT]/PATH[?token=SECRET]. It opens no socket.
func NewWHIP(name string, input config.Input, log *slog.Logger) (*WHIP, error) {
	misspelt := errors.New("write it as whip://:8889/live, with token as its only option")
	name, token := cutToken(name)
	u, err := url.Parse(name)
	if err != nil || u.RawQuery != "" || u.User.String() != "" { // the error would quote the URL
		return nil, misspelt
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), defaultWHIPPort), 10, 16)
	if err != nil || port == 0 {
		return nil, misspelt
	}
	w := &WHIP{
		address: net.JoinHostPort(u.Hostname(), fmt.Sprint(port)), port: uint16(port),
		path: strings.TrimSuffix(u.Path, "/"), token: cmp.Or(token, input.WHIPToken), log: log,
	}
	w.servers, err = iceServers(input.STUN)
	return w, err
}

// cutToken takes the token out of a URL's query. It stays as typed, since base64 has + in it.
func cutToken(name string) (rest, token string) {
	rest, query, _ := strings.Cut(name, "?")
	separator := "?"
	for option := range strings.SplitSeq(query, "&") {
		if value, found := strings.CutPrefix(option, "token="); found {
			token = value
		} else if option != "" {
			rest, separator = rest+separator+option, "&"
		}
	}
	return rest, token
}

// Run implements media.Source.
func (w *WHIP) Run(ctx context.Context, sink media.Sink) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", w.address)
	if err != nil {
		return fmt.Errorf("cannot listen for WHIP (%w); give a free port on one of this machine's addresses", err)
	}
	bound := listener.Addr().(*net.TCPAddr).IP
	if w.token == "" && !bound.IsLoopback() {
		w.log.Warn("anyone who can reach this port may publish; give --whip-token", "port", w.port)
	}
	ctx, stop := context.WithCancel(ctx)
	e := &endpoint{WHIP: w, publisher: publisher{ctx: ctx, sink: sink, options: w, bound: bound}}
	defer e.publisher.close()
	defer stop()
	web := &http.Server{
		Handler: e, ReadTimeout: requestTime, WriteTimeout: 2 * requestTime, IdleTimeout: requestTime,
		MaxHeaderBytes: 8 << 10, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
	}
	context.AfterFunc(ctx, func() { web.Close() })
	sink.Trouble(fmt.Errorf("waiting for a WHIP publisher on port %d at %s", w.port, cmp.Or(w.path, "/")))
	if err := web.Serve(netutil.LimitListener(listener, maxConnections)); ctx.Err() == nil {
		return err
	}
	return nil
}

// endpoint is the HTTP side of one run.
type endpoint struct {
	*WHIP
	publisher publisher
}

// refusal is an error with its HTTP status.
type refusal struct {
	status int
	error
}

func (e *endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Any page may ask, since the token is no cookie that a browser would add by itself.
	header := w.Header()
	header.Set("Access-Control-Allow-Origin", "*")
	header.Set("Access-Control-Allow-Methods", "POST, DELETE, OPTIONS")
	header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, If-Match")
	header.Set("Access-Control-Expose-Headers", "Location")
	header.Set("Accept-Post", sdpType)
	from, _, _ := net.SplitHostPort(r.RemoteAddr) // it is a TCP address
	refused := e.serve(w, r, "the publisher at "+from)
	if refused == nil {
		return
	}
	if r.Method == http.MethodPost {
		e.publisher.explain(fmt.Errorf("a publisher at %s was refused: %w", from, refused.error))
	}
	http.Error(w, refused.Error(), refused.status)
}

func (e *endpoint) serve(w http.ResponseWriter, r *http.Request, whom string) *refusal {
	switch {
	case r.Method == http.MethodOptions || r.Method == http.MethodGet:
		w.WriteHeader(http.StatusNoContent)
		return nil
	case !e.authorised(r):
		w.Header().Set("WWW-Authenticate", "Bearer")
		return &refusal{http.StatusUnauthorized, errors.New("its bearer token is missing or wrong")}
	case r.Method == http.MethodPost:
		return e.publish(w, r, whom)
	case r.Method != http.MethodDelete:
		return &refusal{http.StatusMethodNotAllowed, errors.New("trickle ICE and ICE restarts are not offered")}
	case !e.publisher.end(strings.TrimPrefix(r.URL.Path, e.path+"/")):
		return &refusal{http.StatusNotFound, errors.New("there is no such session")}
	}
	return nil
}

func (e *endpoint) authorised(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given, wanted := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(e.token))
	return e.token == "" || subtle.ConstantTimeCompare(given[:], wanted[:]) == 1 && strings.EqualFold(scheme, "Bearer")
}

func (e *endpoint) publish(w http.ResponseWriter, r *http.Request, whom string) *refusal {
	// Those who know MediaMTX add /whip to the path.
	if path := strings.TrimSuffix(r.URL.Path, "/"); path != e.path && path != e.path+"/whip" {
		return &refusal{http.StatusNotFound, fmt.Errorf("the path is %s", cmp.Or(e.path, "/"))}
	}
	if !strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), sdpType) {
		return &refusal{http.StatusUnsupportedMediaType, errors.New("an offer has the type " + sdpType)}
	}
	offer, err := io.ReadAll(http.MaxBytesReader(w, r.Body, media.MaxSDPBytes))
	if err != nil {
		return &refusal{http.StatusRequestEntityTooLarge, fmt.Errorf("its offer did not end within %d KiB and %s", media.MaxSDPBytes>>10, requestTime)}
	}
	reached := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr).IP
	id, answer, refused := e.publisher.admit(whom, string(offer), reached)
	if refused == nil {
		w.Header().Set("Content-Type", sdpType)
		// ffmpeg takes only an absolute URL. Behind a proxy, we do not know ours.
		location := url.URL{Path: e.path + "/" + id}
		if !reached.IsLoopback() || r.Header.Get("Origin") == "" && r.Header.Get("X-Forwarded-For") == "" {
			location.Scheme, location.Host = "http", r.Host
		}
		w.Header().Set("Location", location.String())
		w.WriteHeader(http.StatusCreated)
		_, _ = io.WriteString(w, answer) // without it, the connection times out
	}
	return refused
}
