package paced

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/jpeg"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

const (
	tone     = "-f lavfi -i sine=500:r=48000:d=0.6 "
	quarters = "-f lavfi -i color=red:s=64x48:r=25:d=0.6,drawbox=32:0:32:24:lime:fill,drawbox=0:24:32:24:blue:fill,drawbox=32:24:32:24:white:fill "
)

// encode makes several files with one run of ffmpeg. Each is its options and then its name.
func encode(t *testing.T, inputs string, outputs ...string) (paths []string) {
	t.Helper()
	folder, arguments := t.TempDir(), strings.Fields("-v error "+inputs)
	for _, output := range outputs {
		words := strings.Fields(output)
		paths = append(paths, filepath.Join(folder, words[len(words)-1]))
		arguments = append(append(arguments, words[:len(words)-1]...), paths[len(paths)-1])
	}
	testkit.Run(t, "ffmpeg", arguments...)
	return paths
}

func open(t *testing.T, path string, choice Choice) (*Clip, error) {
	t.Helper()
	reader, err := ffmpeg.OpenFile(t.Context(), path)
	testkit.Must(t, err)
	t.Cleanup(reader.Close)
	return NewClip(reader, choice)
}

// timeline collects what clips put on it.
type timeline struct {
	sound    []float32
	stamps   []time.Duration // how far each unit of sound lies from its place by count
	pictures []Unit
}

func (l *timeline) add(t *testing.T, path string, span Span) time.Duration {
	t.Helper()
	clip, err := open(t, path, Choice{})
	testkit.Must(t, err)
	length, err := clip.CopyTo(func(u Unit) error {
		if u.Data = bytes.Clone(u.Data); u.Track.Kind == media.Video {
			l.pictures = append(l.pictures, u)
			return nil
		}
		l.stamps = append(l.stamps, u.PTS-time.Duration(len(l.sound))*time.Second/time.Duration(u.Track.SampleRate))
		for sample := range slices.Chunk(u.Data, 4*u.Track.Channels) {
			l.sound = append(l.sound, math.Float32frombits(binary.NativeEndian.Uint32(sample)))
		}
		return nil
	}, span)
	testkit.Must(t, err)
	return length
}

// show decodes the pictures, checks that each is like the sketch, and counts them.
func (l *timeline) show(t *testing.T, sketch string) (count, width int) {
	t.Helper()
	decoder, err := ffmpeg.NewVideoDecoder(l.pictures[0].Track, ffmpeg.VideoOptions{})
	testkit.Must(t, err)
	defer decoder.Close()
	for i := range len(l.pictures) + 1 {
		if i < len(l.pictures) {
			testkit.Must(t, decoder.Send(l.pictures[i].Data, 0))
		} else {
			decoder.Drain()
		}
		for frame, ok := decoder.Receive(); ok; frame, ok = decoder.Receive() {
			testkit.Resembles(t, &frame.Picture, sketch)
			count, width = count+1, frame.Picture.Width
			frame.Release()
		}
	}
	return count, width
}

func TestLapsJoinToTheSample(t *testing.T) {
	t.Parallel()
	for _, path := range encode(t, tone+quarters, "-vn a.mp3", "-vn a.m4a", "-vn a.ogg", "-vn a.opus", "-vn a.flac", "-vn -c:a libopus a.webm", "a.mp4",
		"-vn -c:a pcm_u8 u8.wav", "-vn -c:a pcm_s32le s32.wav", "-vn -c:a pcm_f64le f64.wav", "-vn -c:a alac a.caf", "-vn -c:a pcm_s24le a.mka") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var l timeline
			length := l.add(t, path, Span{})
			l.add(t, path, Span{Start: length})
			if len(l.sound) != 2*28800 {
				t.Fatalf("two laps have %d samples", len(l.sound))
			}
			for i, sample := range l.sound {
				if want := math.Sin(2*math.Pi*500*float64(i)/48000) / 8; math.Abs(float64(sample)-want) > 0.05 {
					t.Fatalf("sample %d is %.3f, not %.3f", i, sample, want)
				}
			}
			if off := max(slices.Max(l.stamps), -slices.Min(l.stamps)); off > 2*time.Microsecond {
				t.Errorf("a unit is stamped %v from its place", off)
			}
		})
	}
}

func TestLengthsThatAreNoWholeMillisecond(t *testing.T) {
	t.Parallel()
	for _, path := range encode(t, "-f lavfi -i sine=441:r=44100,atrim=end_sample=50130", "a.m4a", "a.mp3", "a.ogg") {
		var l timeline
		if l.add(t, path, Span{}); len(l.sound) != 50130 {
			t.Errorf("%s has %d samples", filepath.Base(path), len(l.sound))
		}
	}
}

func TestOlderSoundCodecs(t *testing.T) {
	t.Parallel()
	for _, path := range encode(t, tone, "a.wma", "-c:a adpcm_ms ms.wav", "-c:a adpcm_ima_wav ima.wav", "a.aac", "a.ts", "a.wv") {
		var l timeline
		l.add(t, path, Span{})
		if got := (testkit.Sound{Rate: 48000, Channels: 1, Samples: l.sound}).Tone(0); math.Abs(got.Hz-500) > 5 || got.Seconds < 0.5 {
			t.Errorf("%s: %+v", filepath.Base(path), got)
		}
	}
}

func TestPictureCodecs(t *testing.T) {
	t.Parallel()
	for _, path := range encode(t, quarters, "-c:v libvpx-vp9 vp9.webm", "-c:v libaom-av1 -cpu-used 8 av1.mp4", "-c:v mjpeg mjpeg.avi",
		"-c:v wmv2 a.wmv", "-c:v prores a.mov", "-c:v ffv1 a.mkv", "a.ogv", "a.ts", "a.h264", "a.y4m") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var l timeline
			length := l.add(t, path, Span{})
			if count, _ := l.show(t, "RG/BW"); (count != 15 || length != 600*time.Millisecond) && filepath.Ext(path) != ".ogv" || count == 0 { // Theora leaves out repeats
				t.Errorf("%d pictures in %v", count, length)
			}
		})
	}
}

func TestRotation(t *testing.T) {
	t.Parallel()
	plain, err := os.ReadFile(encode(t, quarters, "a.mp4")[0])
	testkit.Must(t, err)
	for sketch, m := range map[string][4]int32{"BR/WG": {0, 1, -1, 0}, "WB/GR": {-1, 0, 0, -1}, "GW/RB": {0, -1, 1, 0}, "GR/WB": {-1, 0, 0, 1}} {
		turned, path := bytes.Clone(plain), filepath.Join(t.TempDir(), "turned.mp4")
		matrix := turned[bytes.Index(turned, []byte("tkhd"))+44:]
		for i, at := range []int{0, 4, 12, 16} {
			binary.BigEndian.PutUint32(matrix[at:], uint32(m[i]<<16))
		}
		testkit.Must(t, os.WriteFile(path, turned, 0o600))
		var l timeline
		l.add(t, path, Span{})
		l.show(t, sketch)
	}
}

func TestStills(t *testing.T) {
	t.Parallel()
	paths := encode(t, quarters, "-frames:v 1 a.jpg", "-frames:v 1 a.png", "-frames:v 1 a.bmp")
	plain, err := os.ReadFile(paths[0])
	testkit.Must(t, err)
	sketches := map[string]string{paths[1]: "RG/BW", paths[2]: "RG/BW"}
	for i, sketch := range []string{"RG/BW", "GR/WB", "WB/GR", "BW/RG", "RB/GW", "BR/WG", "WG/BR", "GW/RB"} {
		exif := fmt.Sprintf("\xff\xe1\x00\x22Exif\x00\x00MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00%c\x00\x00\x00\x00\x00\x00", i+1)
		path := filepath.Join(t.TempDir(), "100%d.jpg")
		testkit.Must(t, os.WriteFile(path, slices.Concat(plain[:2], []byte(exif), plain[2:]), 0o600))
		sketches[path] = sketch
	}
	for path, sketch := range sketches {
		var l timeline
		l.add(t, path, Span{Length: 2500 * time.Millisecond})
		if count, _ := l.show(t, sketch); count != 3 {
			t.Errorf("%s is presented %d times", path, count)
		}
	}

	var wide bytes.Buffer
	testkit.Must(t, jpeg.Encode(&wide, image.NewGray(image.Rect(0, 0, 6000, 100)), nil))
	testkit.Must(t, os.WriteFile(paths[0], wide.Bytes(), 0o600))
	var l timeline
	l.add(t, paths[0], Span{Length: time.Second})
	if _, width := l.show(t, "."); width != 3840 {
		t.Errorf("a photo of 6000 pixels is shown with %d", width)
	}
}

func TestSkipLengthAndMeasure(t *testing.T) {
	t.Parallel()
	const skip, length = 2502 * time.Millisecond, 3500 * time.Millisecond
	for _, path := range encode(t, strings.ReplaceAll(tone+quarters, "0.6", "4"), "-g 25 a.mp4", "-vn a.mp3", "-vn a.flac", "-vn a.ogg") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			clip, err := open(t, path, Choice{})
			testkit.Must(t, err)
			if got, err := clip.Measure(); err != nil || (got-4*time.Second).Abs() > time.Microsecond {
				t.Errorf("it measures %v, %v", got, err)
			}
			var l timeline
			l.add(t, path, Span{Skip: skip, Length: length})
			if len(l.sound) != 47904 || (l.stamps[0]-skip).Abs() > time.Microsecond || math.Abs(float64(l.sound[24])-0.125) > 0.02 {
				t.Errorf("%d samples from %v, with a first crest of %.3f", len(l.sound), l.stamps[0], l.sound[24])
			}
			if len(l.pictures) > 0 && (!l.pictures[0].Key || l.pictures[0].PTS != 2*time.Second) {
				t.Errorf("the pictures start at %v", l.pictures[0].PTS)
			}
		})
	}
}

func TestJoinedRecordingsPlayOn(t *testing.T) {
	t.Parallel()
	paths := encode(t, tone+quarters, "a.ts", "-output_ts_offset 5000 b.ts")
	a, errA := os.ReadFile(paths[0])
	b, errB := os.ReadFile(paths[1])
	if errA != nil || errB != nil || os.WriteFile(paths[0], slices.Concat(a, b, a), 0o600) != nil {
		t.Fatal("cannot join the files")
	}
	var l timeline
	if length := l.add(t, paths[0], Span{}); length < 1800*time.Millisecond || length > 2*time.Second || len(l.pictures) != 45 {
		t.Errorf("%d pictures in %v", len(l.pictures), length)
	}
}

func TestChoiceAndSkippedTracks(t *testing.T) {
	t.Parallel()
	path := encode(t, tone+"-f lavfi -i color=s=4200x16:d=0.2", "-map 0 -map 0 -map 1 -c:a:0 flac -c:a:1 mp2 -metadata:s:a:1 language=fra -c:v mjpeg a.mkv")[0]
	for choice, want := range map[string]int{"": 0, "2": 1, "FRA": 1} {
		clip, err := open(t, path, Choice{AudioTrack: choice})
		testkit.Must(t, err)
		if slices.IndexFunc(clip.Tracks, plays) != want || plays(clip.Tracks[1-want]) || !strings.Contains(clip.Tracks[2].Skipped, "mjpeg pictures are 4200x16") {
			t.Errorf("%q: %+v, %+v, %+v", choice, clip.Tracks[0], clip.Tracks[1], clip.Tracks[2])
		}
	}
	if _, err := open(t, path, Choice{AudioTrack: "3"}); !strings.Contains(fmt.Sprint(err), "no sound track") {
		t.Errorf("got %v", err)
	}
}
