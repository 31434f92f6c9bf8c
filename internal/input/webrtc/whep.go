package webrtc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	pion "github.com/pion/webrtc/v4"

	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/media"
)

const (
	// mediaSilence ends a connection that is alive but carries nothing.
	mediaSilence = 15 * time.Second
	farewell     = 500 * time.Millisecond
)

var errNoEndpoint = errors.New("check the path, and that the stream is being published")

// WHEP pulls one stream from a server.
type WHEP struct {
	endpoint *url.URL // with the login, which package http sends as Basic
	token    string
	client   http.Client
	servers  []pion.ICEServer
}

// NewWHEP checks whep[s]://[USER:PASSWORD@]HOST[:PORT]/PATH[?token=SECRET]. It opens no connection.
func NewWHEP(name string, input config.Input) (*WHEP, error) {
	name, token := cutToken(name)
	u, err := url.Parse(name)
	if err != nil || u.Hostname() == "" { // the error would quote the URL
		return nil, errors.New("write it as whep://HOST:8889/PATH/whep, with any special character of a password as %XX")
	}
	u.Scheme = strings.Replace(u.Scheme, "whep", "http", 1)
	trust, err := tlstrust.Settings(input.TLSTrust)
	if err != nil {
		return nil, err
	}
	w := &WHEP{endpoint: u, token: token, client: http.Client{Transport: tlstrust.Transport("whep", trust), Timeout: requestTime, CheckRedirect: checkRedirect}}
	w.servers, err = iceServers(input.STUN)
	return w, err
}

func checkRedirect(next *http.Request, earlier []*http.Request) error {
	if len(earlier) > 5 || earlier[0].URL.Scheme == "https" && next.URL.Scheme != "https" {
		return errors.New("it redirects in a circle, or away from TLS")
	}
	return nil
}

// Run implements media.Source. It reconnects for ever.
func (w *WHEP) Run(ctx context.Context, sink media.Sink) error {
	redial.Forever(ctx, sink, func(ctx context.Context) error { return w.pull(ctx, sink) })
	return nil
}

// pull runs one connection, and says why it ended.
func (w *WHEP) pull(ctx context.Context, sink media.Sink) error {
	p, err := newPeer(ctx, w.endpoint.Host, pion.SettingEngine{}, w.servers)
	if err != nil {
		return err
	}
	defer p.close()
	offer, err := p.offer()
	if err != nil {
		return err
	}
	answer, resource, err := w.post(ctx, w.endpoint, offer)
	if errors.Is(err, errNoEndpoint) && !strings.HasSuffix(w.endpoint.Path, "/whep") { // MediaMTX's is below the stream's path
		answer, resource, err = w.post(ctx, w.endpoint.JoinPath("whep"), offer)
	}
	if err != nil {
		return err
	}
	defer w.leave(ctx, resource)
	lines, err := linesOf(answer, false)
	if err != nil {
		return fmt.Errorf("%s: %w", w.endpoint.Host, err)
	}
	p.tap.start(sink, lines)
	if err := p.connection.SetRemoteDescription(pion.SessionDescription{Type: pion.SDPTypeAnswer, SDP: answer}); err != nil {
		return fmt.Errorf("the answer of %s cannot be used: %.200q", w.endpoint.Host, err.Error())
	}
	for {
		select {
		case <-p.life.Done():
			return context.Cause(p.life)
		case <-time.After(mediaSilence):
			if !p.tap.sending(mediaSilence) {
				return fmt.Errorf("%s is connected but sends no media", w.endpoint.Host)
			}
		}
	}
}

// offer asks for a picture and sound.
func (p *peer) offer() (string, error) {
	for _, kind := range []pion.RTPCodecType{pion.RTPCodecTypeVideo, pion.RTPCodecTypeAudio} {
		if _, err := p.connection.AddTransceiverFromKind(kind, pion.RTPTransceiverInit{Direction: pion.RTPTransceiverDirectionRecvonly}); err != nil {
			return "", err
		}
	}
	description, err := p.connection.CreateOffer(nil)
	if err != nil {
		return "", err
	}
	return p.gather(description)
}

// post returns the answer, and the session's URL if there is one on the same server.
func (w *WHEP) post(ctx context.Context, to *url.URL, offer string) (answer string, resource *url.URL, err error) {
	response, err := w.send(ctx, http.MethodPost, to, offer)
	if err != nil {
		return "", nil, fmt.Errorf("cannot reach %s: %w", to.Host, err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, media.MaxSDPBytes+1))
	status := fmt.Sprintf("%s answers %d %s", to.Host, response.StatusCode, http.StatusText(response.StatusCode))
	var said struct{ Error string }
	if json.Unmarshal(body, &said) == nil && said.Error != "" {
		status += fmt.Sprintf(" (%.120q)", said.Error)
	}
	switch code := response.StatusCode; {
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return "", nil, fmt.Errorf("%s; give the right login or token option in the address", status)
	case code == http.StatusNotFound || code == http.StatusMethodNotAllowed:
		return "", nil, fmt.Errorf("%s; %w", status, errNoEndpoint)
	case code/100 != 2:
		return "", nil, errors.New(status)
	case err != nil:
		return "", nil, fmt.Errorf("%s stalled in the middle of its answer", to.Host)
	case !strings.HasPrefix(string(body), "v="):
		return "", nil, fmt.Errorf("%s with no SDP; %w", status, errNoEndpoint)
	}
	if resource, err = response.Location(); err != nil || resource.Host != to.Host || resource.Scheme != to.Scheme {
		return string(body), nil, nil //nolint:nilerr // the session then times out
	}
	resource.User = to.User
	return string(body), resource, nil
}

// leave is a courtesy: the session times out anyway.
func (w *WHEP) leave(ctx context.Context, resource *url.URL) {
	if resource == nil {
		return
	}
	ctx, stop := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer stop()
	if response, err := w.send(ctx, http.MethodDelete, resource, ""); err == nil {
		response.Body.Close()
	}
}

// send's errors do not quote the URL.
func (w *WHEP) send(ctx context.Context, method string, to *url.URL, body string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, to.String(), strings.NewReader(body))
	if err != nil {
		return nil, errors.New("the address is malformed")
	}
	request.Header.Set("Content-Type", sdpType)
	if w.token != "" {
		request.Header.Set("Authorization", "Bearer "+w.token)
	}
	response, err := w.client.Do(request)
	if wrapped, ok := errors.AsType[*url.Error](err); ok && wrapped.Timeout() {
		return nil, fmt.Errorf("it did not answer in %s", w.client.Timeout)
	} else if ok {
		return nil, wrapped.Err
	}
	return response, err
}
