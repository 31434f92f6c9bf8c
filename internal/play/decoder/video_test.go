package decoder

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const frameTime = 40 * time.Millisecond

// videoBench runs a Video and its session in virtual time, between a live sender and a screen.
type videoBench struct {
	now, began syncengine.Time
	length     time.Duration
	stop       context.CancelFunc
	session    *session.Session
	clock      *syncengine.Engine
	unit       media.AccessUnit
	frame      session.Frame
	flip       *session.Flip // nil unless frame is waiting for it
	shown      int
	interval   time.Duration
}

func newVideoBench(t *testing.T, length time.Duration) *videoBench {
	path := filepath.Join(t.TempDir(), "key.h264")
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "color=s=32x32", "-frames:v", "1", "-c:v", "libx264", "-bf", "0", path)
	key, err := os.ReadFile(path)
	testkit.Must(t, err)
	config := syncengine.DefaultConfig()
	config.MinLatency = time.Millisecond
	b := &videoBench{now: syncengine.Time(time.Hour), began: syncengine.Time(time.Hour), length: length}
	b.unit = media.AccessUnit{Track: &media.Track{Kind: media.Video, Codec: media.H264, ClockRate: media.UnitClockRate}, Data: key, Key: true}
	b.session, err = session.New(session.Config{Engine: config, Video: true})
	testkit.Must(t, err)
	b.clock, _ = syncengine.New(config)
	b.clock.ScreenOpened(0)
	b.session.Pictures.FollowScreen(b.clock)
	b.session.Input.Describe(media.Description{Tracks: []*media.Track{b.unit.Track}, AccessUnits: true})
	b.session.GoOnAir(b.now)
	t.Cleanup(b.session.Close)
	return b
}

func (b *videoBench) age() time.Duration { return b.now.Sub(b.began) }

// step lets a millisecond pass for all but the decoder.
func (b *videoBench) step() {
	if b.age()%frameTime == 0 {
		b.unit.Timestamp = media.UnitTimestamp(b.age())
		b.session.Input.SourceClock(b.unit.Timestamp, b.now)
		b.session.Input.AccessUnit(&b.unit, b.now)
	}
	b.session.Tick(b.now)
	pictures := b.session.Pictures
	if b.flip == nil {
		if ok, _ := pictures.Take(b.now, frameTime, &b.frame); ok {
			b.flip, b.interval = &session.Flip{Plan: pictures.Plan(b.now, &b.frame)}, b.frame.Picture.Interval
			pictures.Release(&b.frame)
		}
	}
	if f := b.flip; f != nil && (f.Plan.Skip || b.now >= f.Plan.Submit) {
		if !f.Plan.Skip {
			f.Submitted, f.Shown = b.now, b.now
			b.shown++
		}
		pictures.Done(&b.frame, f, b.clock)
		b.flip = nil
	}
	if b.now = b.now.Add(time.Millisecond); b.age() >= b.length {
		b.stop()
	}
}

// run decodes with what wrap makes of a software decoder, and returns the last report.
func (b *videoBench) run(cpuTime func() time.Duration, wrap func(*ffmpeg.VideoDecoder) pictureDecoder) (r stats.Report) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	b.stop = stop
	v := Video{Session: b.session.Decoding, ReadDelay: func() time.Duration { return 0 }}
	v.machine = machine{
		now: func() syncengine.Time { return b.now }, cpuTime: cpuTime,
		rest: func(signal *realtime.Signal, limit time.Duration) {
			for end := b.now.Add(limit); ctx.Err() == nil && (limit == 0 || b.now < end); b.step() {
				if signal.Take() {
					return
				}
			}
		},
		newDecoder: func(t *media.Track, o ffmpeg.VideoOptions) (pictureDecoder, error) {
			d, err := ffmpeg.NewVideoDecoder(t, o)
			return wrap(d), err
		},
	}
	v.run(ctx)
	b.session.Report(b.now, &r)
	return r
}

// v4l2Decoder has the timing of v4l2_receive_frame in rpi-ffmpeg's v4l2_m2m_dec.c: it
// starts with a backlog, and the call after one that gave a picture gives none.
type v4l2Decoder struct {
	*ffmpeg.VideoDecoder
	bench            *videoBench
	backlog          int
	delay            time.Duration
	tags             []int64
	ready            []syncengine.Time
	started, gaveOne bool
}

func (*v4l2Decoder) InHardware() bool   { return true }
func (*v4l2Decoder) Asynchronous() bool { return true }
func (d *v4l2Decoder) Busy() bool       { return len(d.tags) > 0 }

func (d *v4l2Decoder) Send(_ []byte, tag int64) error {
	d.tags, d.ready = append(d.tags, tag), append(d.ready, d.bench.now.Add(d.delay))
	d.started = d.started || len(d.tags) > d.backlog
	return nil
}

func (d *v4l2Decoder) Receive() (*ffmpeg.Frame, bool) {
	if d.gaveOne = !d.gaveOne && d.started && d.Busy() && d.ready[0] <= d.bench.now; !d.gaveOne {
		return nil, false
	}
	_ = d.VideoDecoder.Send(d.bench.unit.Data, d.tags[0]) // a failure gives no picture
	d.tags, d.ready = d.tags[1:], d.ready[1:]
	return d.VideoDecoder.Receive()
}

func TestLatencySettlesToAnAsynchronousDecodersTrueDelay(t *testing.T) {
	t.Parallel()
	const length = 20 * time.Second
	instant := newVideoBench(t, length).run(processTime, func(d *ffmpeg.VideoDecoder) pictureDecoder { return d })
	for _, delay := range []time.Duration{15 * time.Millisecond, 100 * time.Millisecond} {
		b := newVideoBench(t, length)
		r := b.run(processTime, func(d *ffmpeg.VideoDecoder) pictureDecoder {
			return &v4l2Decoder{VideoDecoder: d, bench: b, backlog: 8, delay: delay}
		})
		added := time.Duration((r.Sync.LatencyMS - instant.Sync.LatencyMS) * float64(time.Millisecond))
		t.Logf("a delay of %v adds %v to %.0f ms; %d pictures shown", delay, added, instant.Sync.LatencyMS, b.shown)
		if (added-delay).Abs() > frameTime || b.shown < int(length/frameTime)-25 || b.interval != frameTime {
			t.Errorf("that is too far off, or the interval of %v is wrong", b.interval)
		}
	}
}

// slowDecoder takes most of a picture's time on each of a stream's first units.
type slowDecoder struct {
	*ffmpeg.VideoDecoder
	bench   *videoBench
	busy    time.Duration
	threads []int
}

func (d *slowDecoder) Restart(track *media.Track, threads int) error {
	d.threads = append(d.threads, threads)
	return d.VideoDecoder.Restart(track, threads)
}

func (d *slowDecoder) Send(data []byte, tag int64) error {
	for end := d.bench.now.Add(frameTime * 9 / 10); d.bench.age() < 10*time.Second && d.bench.now < end; d.bench.step() {
		d.busy += time.Millisecond
	}
	return d.VideoDecoder.Send(data, tag)
}

func TestThreadsAndTheirLatencyGoOffAgain(t *testing.T) {
	t.Parallel()
	plain := func(d *ffmpeg.VideoDecoder) pictureDecoder { return d }
	easy := newVideoBench(t, 10*time.Second).run(processTime, plain)
	d := &slowDecoder{bench: newVideoBench(t, 150*time.Second)}
	r := d.bench.run(func() time.Duration { return d.busy }, func(software *ffmpeg.VideoDecoder) pictureDecoder {
		d.VideoDecoder = software
		return d
	})
	if len(d.threads) != 2 || d.threads[0] == 0 || d.threads[1] != 0 || r.Sync.LatencyMS > easy.Sync.LatencyMS+10 {
		t.Errorf("the threads went to %v, and the latency ended at %.0f ms, against %.0f", d.threads, r.Sync.LatencyMS, easy.Sync.LatencyMS)
	}
}

func TestFrameRateThroughLossAndCoarseTimestamps(t *testing.T) {
	for _, rate := range []float64{23.976, 25, 29.97, 60} {
		var r frameRate
		var got time.Duration
		for n := range 200 {
			if !slices.Contains([]int{3, 4, 11}, n%17) {
				got = r.observe(syncengine.MediaTime(time.Duration(math.Round(float64(n)*1000/rate)) * time.Millisecond))
			}
		}
		if math.Abs(got.Seconds()*rate-1) > 0.001 {
			t.Errorf("%v a second is measured as one in %v", rate, got)
		}
	}
}
