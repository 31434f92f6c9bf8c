// Package probe lists a source's tracks without playing them.
package probe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/pcap"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// Probe finds the tracks of a source. An SDP file is only read; a live source is
// listened to for at most timeout. If no track can play, it returns both the tracks and an error.
func Probe(ctx context.Context, name string, settings config.Input, timeout time.Duration, log *slog.Logger) (Result, error) {
	result := Result{Source: input.Redact(name), Tracks: []Track{}}
	if path, ok := input.SDPPath(name); ok {
		return result, result.addSDP(path, settings)
	}
	settings.Record, settings.Loop = "", false
	opened, err := input.Open(name, settings, log)
	if err == nil {
		err = result.addSource(ctx, opened, settings, timeout)
	}
	if tracks, ok := errors.AsType[sdp.Unplayable](err); ok && len(result.Tracks) == 0 {
		for _, track := range tracks {
			result.Tracks = append(result.Tracks, describe(track))
		}
	}
	return result, err
}

func (r *Result) addSDP(path string, input config.Input) error {
	session, err := sdp.Read(path)
	if err != nil {
		return err
	}
	err = session.ChooseAudio(input.AudioTrack)
	for _, m := range session.Media {
		track := describe(m.Formats[0])
		for _, other := range m.Formats[1:] {
			if other.Encoding != "RTX" {
				track.Alternatives = append(track.Alternatives, describe(other))
			}
		}
		r.Tracks = append(r.Tracks, track)
	}
	return cmp.Or(err, sdp.Playable(session.Tracks()))
}

func (r *Result) addSource(ctx context.Context, opened media.Source, input config.Input, timeout time.Duration) error {
	file, isCapture := opened.(*pcap.Source)
	if isCapture {
		opened = file.Unpaced()
	}
	l := &listener{options: depacketize.Options{Programme: input.Programme, AudioTrack: input.AudioTrack}, toTheEnd: isCapture}
	if err := l.listen(ctx, opened, timeout); err != nil {
		return err
	}
	streams := l.streams()
	if isCapture {
		streams = file.Streams()
	}
	var playable bool
	var problem error
	for _, stream := range streams {
		track := describe(stream.Track)
		track.Packets, track.StartSeconds, track.Seconds = stream.Packets, seconds(stream.Start), seconds(stream.Length)
		if multiplex := l.multiplexes[stream.Track]; multiplex != nil {
			for _, inner := range multiplex.Tracks() {
				track.Contents = append(track.Contents, describe(inner))
			}
			if err := multiplex.Problem(); err != nil {
				track.Skipped, problem = err.Error(), err
			}
		}
		playable = playable || track.Skipped == ""
		r.Tracks = append(r.Tracks, track)
	}
	if playable {
		return nil
	}
	if len(streams) > 0 {
		return cmp.Or(problem, error(sdp.Unplayable(l.tracks)))
	}
	return cmp.Or(l.trouble, fmt.Errorf("nothing came from %s in %s; start the sender, or wait longer with --timeout", r.Source, timeout))
}

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }
