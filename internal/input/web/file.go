package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

// shortSkip is how far reading on is cheaper than a new request.
const shortSkip = 256 << 10

// remoteFile reads and seeks in a body of known size. A server that ignores ranges is read from its start again.
type remoteFile struct {
	ctx    context.Context
	client *client
	url    *url.URL
	size   int64

	body           *response // nil after it has failed
	bodyAt, wanted int64
}

func (f *remoteFile) Seek(offset int64, whence int) (int64, error) {
	offset += map[int]int64{io.SeekCurrent: f.wanted, io.SeekEnd: f.size}[whence]
	if offset < 0 {
		return 0, errors.New("a place before the start")
	}
	f.wanted = offset
	return offset, nil
}

// Read asks again once, since servers drop a connection that is read slowly.
func (f *remoteFile) Read(p []byte) (n int, err error) {
	if f.wanted >= f.size {
		return 0, io.EOF
	}
	wasOpen := f.body != nil
	if n, err = f.read(p); n == 0 && err != nil && wasOpen {
		f.Close()
		n, err = f.read(p)
	}
	if n > 0 {
		return n, nil
	}
	return 0, err
}

func (f *remoteFile) read(p []byte) (int, error) {
	ahead := f.wanted - f.bodyAt
	if f.body == nil || ahead < 0 || ahead > shortSkip && f.body.takesRanges() {
		f.Close()
		body, err := f.client.get(f.ctx, f.url, fmt.Sprint(f.wanted, "-"))
		if err != nil {
			return 0, err
		}
		if f.body, f.bodyAt = body, 0; body.StatusCode == http.StatusPartialContent {
			f.bodyAt = f.wanted
		}
	}
	if _, err := io.CopyN(io.Discard, f.body, f.wanted-f.bodyAt); err != nil {
		return 0, err
	}
	n, err := f.body.Read(p)
	f.wanted += int64(n)
	f.bodyAt = f.wanted
	return n, err
}

func (f *remoteFile) Close() {
	if f.body != nil {
		f.body.Close()
		f.body = nil
	}
}

func (r *response) takesRanges() bool {
	return r.StatusCode == http.StatusPartialContent || r.Header.Get("Accept-Ranges") == "bytes"
}
