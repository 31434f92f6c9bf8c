package syncsim

import (
	"context"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

// replay is the media.Sink of a Recording. It runs the world up to each packet's arrival, and then delivers it.
type replay struct {
	w      *world
	stop   context.CancelFunc
	origin syncengine.Time // the first packet's arrival
	tracks []*media.Track
	spans  map[*media.Track]*Stream
	// settled is the report as counting began.
	settled stats.Report

	// Real sound has to be decoded to know its length.
	track   *media.Track
	decoder *ffmpeg.AudioDecoder
	problem error
	frames  int64
}

func (w *world) playRecording() error {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	r := &w.replay
	r.w, r.stop, r.spans = w, stop, map[*media.Track]*Stream{}
	w.Sender = Sender{PacketLength: tick}
	w.beginTick()
	if err := w.Recording.Run(ctx, r); err != nil {
		return err
	}
	r.runUntil(w.now.Add(w.Engine.MaxLatency)) // what is buffered plays out

	// Only the session can tell what was not shown. A packet that came after it was given up cost a picture.
	var end stats.Report
	w.session.Report(w.now, &end)
	w.result.Missed = int(end.Video.FramesSkipped + end.Video.Network.Late - r.settled.Video.FramesSkipped - r.settled.Video.Network.Late)
	for m, track := range w.session.Carriers() {
		if span := r.spans[track]; span != nil {
			w.result.Streams[m] = *span
		}
	}
	return nil
}

// runUntil says whether the run lasts until then.
func (r *replay) runUntil(at syncengine.Time) bool {
	w := r.w
	for w.now < at {
		if w.elapsed() >= w.Duration {
			r.stop()
			return false
		}
		w.runUntil(w.now)
		w.endTick()
		counted := w.counting()
		if w.beginTick(); w.counting() && !counted {
			w.session.Report(w.at, &r.settled)
		}
	}
	w.runUntil(at)
	return true
}

// arrival moves a recorded time to the world's, and runs the world up to it.
func (r *replay) arrival(recorded syncengine.Time) (syncengine.Time, bool) {
	if r.origin == 0 {
		r.origin = recorded
	}
	at := start.Add(recorded.Sub(r.origin))
	return at, r.runUntil(at)
}

func (r *replay) Describe(d media.Description) {
	r.tracks, d.Uplink = d.Tracks, nil
	r.w.session.Input.Describe(d)
}

func (r *replay) RTP(track int, datagram []byte, recorded syncengine.Time) {
	at, lasts := r.arrival(recorded)
	if !lasts || track < 0 || track >= len(r.tracks) {
		return
	}
	info := r.tracks[track]
	if r.spans[info] == nil {
		r.spans[info] = &Stream{Track: info, First: at.Sub(start)}
	}
	r.spans[info].Last = at.Sub(start)
	r.w.session.Input.RTP(track, datagram, at)
}

func (r *replay) RTCP(track int, datagram []byte, recorded syncengine.Time) {
	if at, lasts := r.arrival(recorded); lasts {
		r.w.session.Input.RTCP(track, datagram, at)
	}
}

func (r *replay) Trouble(error) {}

// decodeSound lays the recording's sound end to end.
func (r *replay) decodeSound(u *media.AccessUnit) (stretch, session.Format, error) {
	if u.Track != r.track {
		r.close()
		r.track = u.Track
		r.decoder, r.problem = ffmpeg.NewAudioDecoder(u.Track)
	}
	if r.problem != nil {
		return stretch{}, session.Format{}, r.problem
	}
	sound, err := r.decoder.Decode(u.Data)
	if len(sound.Samples) == 0 {
		return stretch{}, session.Format{Damaged: true}, err
	}
	decoded := stretch{r.frames, int64(len(sound.Samples) / sound.Channels)}
	r.frames += decoded.frames
	return decoded, session.Format{Rate: sound.Rate, Channels: sound.Channels, Frames: int(decoded.frames)}, nil
}

func (r *replay) close() {
	if r.decoder != nil {
		r.decoder.Close()
	}
	r.decoder, r.track = nil, nil
}
