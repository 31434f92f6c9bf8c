package audio_test

import (
	"fmt"
	"log"
	"math"
	"time"

	"github.com/playoutd/playoutd/audio"
)

// Play a beep, and learn when it is heard.
func Example() {
	out, err := audio.Open(audio.Options{Device: "virtual", Rate: 48000, Channels: 1}) // or "auto"
	if err != nil {
		log.Fatal(err)
	}
	defer out.Close()

	beep := make([]float32, out.Rate()/10)
	for i := range beep {
		beep[i] = float32(0.5 * math.Sin(2*math.Pi*440*float64(i)/float64(out.Rate())))
	}
	start := out.Taken() + 2*out.Period()
	out.WriteAt(start, beep)

	for out.Err() == nil {
		if p, ok := out.NextPosition(); !ok {
			time.Sleep(5 * time.Millisecond)
		} else if p.Frame >= start {
			fmt.Println("playing on", out.Name()) // frame p.Frame is heard at p.At
			break
		}
	}
	// Output: playing on virtual
}

// Follow a sender whose clock is 100 ppm fast.
func ExampleResampler() {
	r := audio.NewResampler(2, 44100, 48000)
	r.SetStep(44100 * 1.0001 / 48000)
	out := make([]float32, 2*240)
	in := make([]float32, 2*r.Need(240))
	r.Process(in, out)
	fmt.Printf("took %d frames; the next output is the input at %.3f\n", len(in)/2, float64(len(in)/2)-r.Lag())
	// Output: took 220 frames; the next output is the input at 176.522
}
