package card

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/realtime"
)

// helperVariable marks a process as a helper.
const helperVariable = "PLAYOUTD_AUDIO_HELPER"

// The descriptors that a helper inherits. Its standard ones lead nowhere.
const (
	requestsFD = 3 + iota
	repliesFD
	ringFD
	noiseFD
)

// request asks a helper to list the devices or, with a wish, to start playing.
type request struct{ Wish *Wish }

type reply struct {
	Devices []Device // those that open; for a listing or a name that is unknown
	Unknown bool     // the wish names no device
	Problem string   // why the first choice does not play
	Name    string   // the device that plays
	Format  format
	Delay   time.Duration // from the callback to the DAC, roughly
}

func init() {
	if os.Getenv(helperVariable) != "" {
		serve()
		os.Exit(0)
	}
}

// serve is the whole life of a helper. It ends when the requests do, as they
// also do when the parent dies.
func serve() {
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP) // meant for the parent, which fades out first
	_ = os.WriteFile("/proc/self/comm", []byte("playoutd-audio"), 0)
	for fd := requestsFD; fd <= noiseFD; fd++ {
		unix.CloseOnExec(fd) // a plug-in may start a sound server
	}
	requests := make(chan request, 1)
	go func() {
		for decoder := json.NewDecoder(os.NewFile(requestsFD, "requests")); ; {
			var r request
			if decoder.Decode(&r) != nil {
				break
			}
			requests <- r
		}
		close(requests)
		time.Sleep(exitPatience)
		_ = unix.Kill(os.Getpid(), unix.SIGKILL) // stuck in C
	}()

	replies, memory := json.NewEncoder(os.NewFile(repliesFD, "replies")), os.NewFile(ringFD, "ring")
	for r := range requests {
		answer, playing := handle(r, memory)
		if playing != nil {
			_ = unix.Dup3(noiseFD, unix.Stderr, 0) // without it, only the stall tells of a lost card
		}
		_ = replies.Encode(answer) // if the parent has gone, so have the requests
		if playing != nil {
			realtime.ReleaseStartUp()
			<-requests
			_ = playing.Close()
			return
		}
	}
}

func handle(r request, memory *os.File) (answer reply, playing *stream) {
	if err := rereadConfiguration(); err != nil {
		return reply{Problem: "ALSA's configuration: " + err.Error()}, nil
	}
	// Hints are most of the cost of a try, and with no card they add nothing to choose automatically.
	devices := listDevices(r.Wish == nil || r.Wish.Name != "" || anyCard())
	if r.Wish == nil {
		return reply{Devices: usable(devices)}, nil
	}
	names, known := candidates(*r.Wish, devices)
	for _, name := range names {
		if name == r.Wish.BetterThan {
			return answer, nil
		}
		f, err := negotiate(name, r.Wish)
		if err == nil {
			known = true
			playing, err = startStream(name, f, r.Wish.Buffer, memory)
		}
		if err == nil {
			return reply{Name: name, Problem: answer.Problem, Format: f, Delay: playing.Info().OutputLatency}, playing
		}
		if answer.Problem == "" {
			answer.Problem = fmt.Sprintf("%s: %v", name, err)
		}
	}
	if !known {
		answer.Unknown, answer.Devices = true, usable(devices)
	}
	return answer, nil
}

// usable returns the devices that open, or would if nobody else had them.
func usable(devices []Device) (found []Device) {
	for _, d := range devices {
		if _, err := negotiate(d.Name, &Wish{Rate: 48000, Channels: 2}); err == nil || errors.Is(err, unix.EBUSY) {
			found = append(found, d)
		}
	}
	return found
}
