package rtsp

import (
	"bufio"
	"fmt"
	"net"
	"sync"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// script is a server that misbehaves to order.
type script struct {
	sdp string
	// transport answers an offer, or refuses it with "". By default all are accepted.
	transport func(offer string) string
	// amend sees each request before its response is sent, and may write to the connection.
	amend func(net.Conn, *base.Request, *base.Response)
	// rewrite may change the text of each response.
	rewrite func(string) string
	// played is called after the response to PLAY.
	played func(net.Conn)
}

// serve returns the URL.
func (s *script) serve(t testing.TB, host string) string {
	listener, err := net.Listen("tcp", host+":0")
	testkit.Must(t, err)
	var serving sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		serving.Wait()
	})
	serving.Go(func() {
		for stream, err := listener.Accept(); err == nil; stream, err = listener.Accept() {
			serving.Go(func() { s.converse(stream) })
		}
	})
	return fmt.Sprintf("rtsp://%s/live", listener.Addr())
}

func (s *script) converse(stream net.Conn) {
	defer stream.Close()
	reader := bufio.NewReader(stream)
	if first, _ := reader.Peek(1); string(first) != "O" {
		return
	}
	for messages := conn.NewConn(reader, stream); ; {
		message, err := messages.Read()
		if err != nil {
			return
		}
		request, ok := message.(*base.Request)
		if !ok {
			continue
		}
		response := s.respond(request)
		if s.amend != nil {
			s.amend(stream, request, response)
		}
		text := response.String()
		if s.rewrite != nil {
			text = s.rewrite(text)
		}
		if _, err := stream.Write([]byte(text)); err == nil && request.Method == base.Play && s.played != nil {
			s.played(stream)
		}
	}
}

func (s *script) respond(request *base.Request) *base.Response {
	response := &base.Response{StatusCode: base.StatusOK, Header: base.Header{"CSeq": request.Header["CSeq"]}}
	switch request.Method {
	case base.Describe:
		response.Body = []byte(s.sdp)
	case base.Setup:
		answer := request.Header["Transport"][0]
		if s.transport != nil {
			answer = s.transport(answer)
		}
		if response.Header["Transport"], response.Header["Session"] = []string{answer}, []string{"s1"}; answer == "" {
			response.StatusCode = base.StatusUnsupportedTransport
		}
	}
	return response
}

var soundPacket = (&packet.RTP{Payload: make([]byte, 160)}).Append(nil)

func frames(channel, count int, payload []byte) (data []byte) {
	for range count {
		frame, _ := base.InterleavedFrame{Channel: channel, Payload: payload}.Marshal()
		data = append(data, frame...)
	}
	return data
}

func sendUDP(t testing.TB, to string) {
	socket, err := net.Dial("udp", to)
	testkit.Must(t, err)
	defer socket.Close()
	_, err = socket.Write(soundPacket)
	testkit.Must(t, err)
}
