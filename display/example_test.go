package display_test

import (
	"fmt"
	"log"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/syncengine"
)

func Example() {
	screen, err := display.Open(display.Options{
		Device: "virtual", // "auto" finds a real screen
		Tap:    func(p *display.Picture, _ syncengine.Time) { fmt.Println(p.RGB(0, 0)) },
	})
	if err != nil {
		log.Fatal(err)
	}
	picture := display.NewPicture(display.YUV420, 64, 36)
	picture.SetRGB(0, 0, 255, 255, 255)
	if err := screen.Prepare(picture); err != nil {
		log.Fatal(err)
	}
	// A player sleeps here until the picture is nearly due.
	if _, err := screen.Flip(); err != nil {
		log.Fatal(err)
	}
	screen.Close()
	// Output: 255 255 255
}
