package layered

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

const (
	asMPEG2 = "-c:v mpeg2video -q:v 2 -g 12 -bf 2 -c:a mp2"
	asOther = "-c:v ffv1 -c:a flac" // neither of which RTP carries
)

// clip has ffmpeg make a file with sound.
func clip(t testing.TB, name, size string, seconds float64, options string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	args := fmt.Sprintf("-v error -f lavfi -i testsrc2=r=25:s=%s,noise=alls=8:allf=t -f lavfi -i sine=r=48000 -t %v %s", size, seconds, options)
	testkit.Run(t, "ffmpeg", append(strings.Fields(args), path)...)
	return path
}

func prepare(t testing.TB, path string) (string, *Manifest) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "layers")
	manifest, err := Prepare(t.Context(), path, dir, func(float64) {})
	testkit.Must(t, err)
	return dir, manifest
}

// decode returns the luma of the pictures in each file, and fails on any complaint.
func decode(t testing.TB, paths ...string) (pictures [][]byte) {
	t.Helper()
	args, outputs := []string{"-v", "error", "-xerror"}, []string{}
	dir := t.TempDir()
	for i, path := range paths {
		args = append(args, "-threads", "1", "-err_detect", "explode", "-i", path)
		outputs = append(outputs, "-map", fmt.Sprint(i, ":v"), "-vf", "extractplanes=y", "-fps_mode", "drop", "-f", "rawvideo", filepath.Join(dir, fmt.Sprint(i)))
	}
	if complaints := testkit.Run(t, "ffmpeg", append(args, outputs...)...); complaints != "" {
		t.Fatalf("ffmpeg: %s", complaints)
	}
	for i := range paths {
		data, err := os.ReadFile(filepath.Join(dir, fmt.Sprint(i)))
		testkit.Must(t, err)
		pictures = append(pictures, data)
	}
	return pictures
}

func extract(t testing.TB, dir string, m *Manifest, level func() int) (path string, size int64) {
	t.Helper()
	var stream bytes.Buffer
	testkit.Must(t, Extract(&stream, dir, level))
	path = filepath.Join(t.TempDir(), map[media.Codec]string{media.H264: "level.h264", media.MPEGVideo: "level.m2v"}[m.Video.Codec])
	testkit.Must(t, os.WriteFile(path, stream.Bytes(), 0o600))
	return path, int64(stream.Len())
}

// shownKinds returns the kind of each picture, in the order of display.
func shownKinds(t testing.TB, dir string) (kinds []kind) {
	s, err := openStore(dir)
	testkit.Must(t, err)
	defer s.close()
	var all []entry
	for e := (entry{}); !errors.Is(s.next(&e), io.EOF); {
		if e.kind != sound {
			all = append(all, e)
		}
	}
	slices.SortFunc(all, func(a, b entry) int { return cmp.Compare(a.pts, b.pts) })
	for _, e := range all {
		kinds = append(kinds, e.kind)
	}
	return kinds
}

// measureLevels decodes all levels and returns the PSNR of the pictures that each keeps.
func measureLevels(t testing.TB, source, dir string, m *Manifest) (psnr [adapt.Levels]float64) {
	paths := []string{source}
	for i, level := range m.Levels {
		path, size := extract(t, dir, m, func() int { return i + 1 })
		if paths = append(paths, path); size != level.Bytes {
			t.Errorf("level %d has %d bytes, and the manifest says %d", i+1, size, level.Bytes)
		}
	}
	decoded, kinds := decode(t, paths...), shownKinds(t, dir)
	size := len(decoded[0]) / len(kinds)
	for i, level := range m.Levels {
		var squares, samples float64
		got := decoded[i+1]
		for n, kind := range kinds {
			kept := int(kind) <= level.Temporal
			if !kept && m.Video.Codec == media.H264 {
				continue
			} else if len(got) < size {
				t.Fatalf("level %d ends before picture %d", i+1, n)
			}
			for j := 0; j < size && kept; j++ {
				difference := float64(got[j]) - float64(decoded[0][n*size+j])
				squares, samples = squares+difference*difference, samples+1
			}
			got = got[size:]
		}
		if psnr[i] = 10 * math.Log10(255*255*samples/squares); len(got) > 0 {
			t.Errorf("level %d has too many pictures", i+1)
		}
	}
	return psnr
}

func TestEveryLevelDecodesAndFidelityPays(t *testing.T) {
	for name, options := range map[string]string{"mpeg2.ts": asMPEG2, "other.mkv": asOther} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source := clip(t, name, "96x64", 3, options)
			dir, m := prepare(t, source)
			psnr := measureLevels(t, source, dir, m)
			for temporal := 1; temporal <= Temporals; temporal++ {
				for fidelity := 2; fidelity <= Fidelities; fidelity++ {
					low, high := m.Number(fidelity-1, temporal)-1, m.Number(fidelity, temporal)-1
					if m.Levels[high].Bytes <= m.Levels[low].Bytes || psnr[high] <= psnr[low] {
						t.Errorf("%+v at %.1f dB is no better than %+v at %.1f dB", m.Levels[high], psnr[high], m.Levels[low], psnr[low])
					}
				}
			}
			if top := psnr[adapt.Levels-1]; top < 32 || m.Video.Codec == media.MPEGVideo && !math.IsInf(top, 1) {
				t.Errorf("the top level has %.1f dB", top)
			}

			var switching []string
			for seed := range uint64(6) {
				random, level := rand.New(rand.NewPCG(seed, 0)), adapt.Levels
				path, _ := extract(t, dir, m, func() int {
					if random.Uint64N(1+seed) == 0 {
						level = 1 + random.IntN(adapt.Levels)
					}
					return level
				})
				switching = append(switching, path)
			}
			decode(t, switching...)
		})
	}
}

// A picture whose reference was left out would decode without complaint, but wrongly.
func TestSwitchingShowsOnlyPicturesOfWholeLevels(t *testing.T) {
	for name, options := range map[string]string{"mpeg2.ts": asMPEG2, "other.mkv": asOther} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, m := prepare(t, clip(t, name, "48x32", 6, options))
			random := rand.New(rand.NewPCG(1, 0))
			fidelities := map[media.Codec]int{media.H264: Fidelities, media.MPEGVideo: 1}[m.Video.Codec] // MPEG-2 may blend them
			switching, _ := extract(t, dir, m, func() int {
				return m.Number(Fidelities-random.IntN(fidelities), Temporals-random.IntN(12)/10*(1+random.IntN(2)))
			})
			paths := []string{switching}
			for i := range fidelities {
				path, _ := extract(t, dir, m, func() int { return m.Number(Fidelities-i, Temporals) })
				paths = append(paths, path)
			}
			decoded := decode(t, paths...)
			whole, distinct := slices.Concat(decoded[1:]...), map[string]bool{}
			for picture := range slices.Chunk(decoded[0], 48*32) {
				if distinct[string(picture)] = true; !bytes.Contains(whole, picture) {
					t.Fatalf("picture %d is of no level", len(distinct))
				}
			}
			if len(distinct) < 30 || len(distinct) >= 150 {
				t.Errorf("%d different pictures of 150", len(distinct))
			}
		})
	}
}

// BenchmarkLevels layers standard-definition video, and prints the size and PSNR of each level.
func BenchmarkLevels(b *testing.B) {
	for name, options := range map[string]string{"mpeg2.ts": "-c:v mpeg2video -b:v 6M -g 12 -bf 2 -c:a mp2", "other.mkv": asOther} {
		b.Run(name, func(b *testing.B) {
			source := clip(b, name, "720x576", 6, options)
			var dir string
			var m *Manifest
			for b.Loop() {
				dir, m = prepare(b, source)
			}
			b.ReportMetric(float64(b.N)*m.Duration.Seconds()/b.Elapsed().Seconds(), "x-real-time")
			psnr, top := measureLevels(b, source, dir, m), float64(m.Levels[adapt.Levels-1].Bytes)
			fmt.Printf("\n%s: %.0f kbit/s; stored %.1f%% of the top level\n", name, top/125/m.Duration.Seconds(), 100*float64(m.DataBytes-m.AudioBytes)/top)
			for fidelity := 1; fidelity <= Fidelities; fidelity++ {
				fmt.Printf("fidelity %d", fidelity)
				for temporal := 1; temporal <= Temporals; temporal++ {
					i := m.Number(fidelity, temporal) - 1
					fmt.Printf(" | %3.0f%% %5.1f dB", 100*float64(m.Levels[i].Bytes)/top, psnr[i])
				}
				fmt.Println()
			}
		})
	}
}
