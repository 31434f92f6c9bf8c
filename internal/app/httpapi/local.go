package httpapi

import (
	"bytes"
	"context"
	"io"
	"net/http"
)

// Local is the API with no socket, for another way into the same process.
type Local struct {
	server  *server
	handler http.Handler
}

// NewLocal ignores the options' address and token.
func NewLocal(options Options) *Local {
	options.Token = ""
	s := newServer(options)
	return &Local{s, s.handler()}
}

// Sample reads the player. It is to be called about once a second.
func (l *Local) Sample() *Status { return l.server.sampler.take() }

// Apply carries out a command just as a request would.
func (l *Local) Apply(ctx context.Context, c Command) (*Status, error) {
	return Remote{URL: "http://localhost", Transport: l}.Apply(ctx, c)
}

// RoundTrip implements http.RoundTripper.
func (l *Local) RoundTrip(r *http.Request) (*http.Response, error) {
	answer := recorder{code: http.StatusOK, header: http.Header{}}
	l.handler.ServeHTTP(&answer, r.Clone(r.Context()))
	return &http.Response{StatusCode: answer.code, Header: answer.header, Body: io.NopCloser(&answer)}, nil
}

type recorder struct {
	bytes.Buffer
	code   int
	header http.Header
}

func (r *recorder) Header() http.Header  { return r.header }
func (r *recorder) WriteHeader(code int) { r.code = code }
