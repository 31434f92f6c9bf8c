package meter

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/pion/rtp/codecs"
)

const (
	frameRate  = 30
	loopFrames = loopSeconds * frameRate
	// The bottom twelfth of each picture is a band of cells that spell its number.
	bandShare, bandCells = 12, 16
	payloadBytes         = 1200
)

// Clip describes the programme's pictures: H.264, with a keyframe each second.
type Clip struct {
	Width, Height, BFrames int
	// Heavy adds noise, and takes ten times the usual 4 bits a second for each pixel.
	Heavy bool
}

// picture is a frame's number in the loop, and its RTP payloads.
type picture struct {
	number   int
	payloads [][]byte
}

func bandBits(number uint8) uint16 { return uint16(^number)<<8 | uint16(number) }

// load returns one loop of pictures in decoding order, and a file that holds the same.
func (c Clip) load(ctx context.Context, cache string) (pictures []picture, path string, err error) {
	base := filepath.Join(cache, fmt.Sprintf("clip-%dx%d-b%d-%v", c.Width, c.Height, c.BFrames, c.Heavy))
	if err := makeOnce(base+".index", c.encoder(ctx, base), base+".new"); err != nil {
		return nil, "", err
	}
	index, err := os.ReadFile(base + ".index")
	if err != nil {
		return nil, "", err
	}
	stream, err := os.ReadFile(base + ".h264")
	if err != nil {
		return nil, "", err
	}
	for line := range strings.Lines(string(index)) {
		var p picture
		var ignored, size int
		if _, err := fmt.Sscanf(line, "0, %d, %d, %d, %d", &ignored, &p.number, &ignored, &size); err == nil && size <= len(stream) {
			p.payloads, stream = new(codecs.H264Payloader).Payload(payloadBytes, stream[:size]), stream[size:]
			pictures = append(pictures, p)
		}
	}
	if len(pictures) != loopFrames || len(stream) > 0 {
		return nil, "", fmt.Errorf("%s.index does not match its clip; delete it", base)
	}
	return pictures, base + ".ts", nil
}

func (c Clip) encoder(ctx context.Context, base string) *exec.Cmd {
	var bands []byte
	for number := range uint8(loopFrames) {
		for cell := range bandCells {
			bands = append(bands, -byte(bandBits(number)>>cell&1))
		}
	}
	scene, bitRate := fmt.Sprintf("testsrc2=size=%dx%d:rate=%d:duration=%d", c.Width, c.Height, frameRate, loopSeconds), 4*c.Width*c.Height
	if c.Heavy {
		scene, bitRate = scene+",noise=alls=15:allf=t", 10*bitRate
	}
	arguments := strings.Fields(fmt.Sprintf(`-v error -y -f lavfi -i %s -f rawvideo -pixel_format gray -video_size %dx1 -framerate %d -i pipe:
		-filter_complex [1:v]scale=%d:%d:flags=neighbor[band];[0:v][band]overlay=y=main_h-overlay_h,format=yuv420p[out] -map [out]
		-c:v libx264 -preset veryfast -b:v %d -g %d -sc_threshold 0 -bf %d -b_strategy 0 -b-pyramid none -f tee`,
		scene, bandCells, frameRate, c.Width, c.Height/bandShare, bitRate, frameRate, c.BFrames))
	encoder := exec.CommandContext(ctx, "ffmpeg", append(arguments, fmt.Sprintf("%[1]s.h264|%[1]s.ts|[f=framecrc]%[1]s.new", filepath.Base(base)))...)
	encoder.Dir, encoder.Stdin = filepath.Dir(base), bytes.NewReader(bands)
	return encoder
}
