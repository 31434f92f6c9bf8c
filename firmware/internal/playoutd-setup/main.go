// Command playoutd-setup applies the system settings of the image's boot partition
// at each start, runs its updates, and prints the sample files that the image ships.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/firmware/internal/update"
	"github.com/playoutd/playoutd/internal/config"
)

const bootFolder = "/boot/firmware"

func main() {
	if err := command(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func command(args []string) error {
	if len(args) == 2 && args[0] == "install" {
		return update.New().Install(args[1])
	}
	switch strings.Join(args, " ") {
	case "sample playoutd.toml":
		fmt.Print(config.Sample())
	case "sample system.toml":
		fmt.Print(sampleSystem())
	case "apply":
		hostname, err := apply(bootFolder, "/run", defaultHostname("/"))
		if err := errors.Join(err, unix.Sethostname([]byte(hostname))); err != nil {
			fmt.Println(err) // the rest was applied, and the slate shows this
		}
	case "confirm":
		return update.New().Confirm()
	case "pull":
		return pull()
	default:
		return errors.New("usage: playoutd-setup apply | confirm | pull | install BUNDLE | sample playoutd.toml | sample system.toml")
	}
	return nil
}

// pull checks update-url for ever, and at once on SIGHUP.
func pull() error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, unix.SIGHUP)
	s, err := loadSystem(bootFolder)
	if err != nil {
		return err
	}
	window, err := update.ParseWindow(s.UpdateWindow)
	if err != nil {
		return err
	}
	update.New().Pull(context.Background(), s.UpdateURL, window, turn("/"), hangups)
	return nil
}
