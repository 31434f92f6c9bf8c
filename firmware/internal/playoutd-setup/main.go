// Command playoutd-setup applies the system settings of the image's boot
// partition at each start, and prints the sample files that the image ships.
package main

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/config"
)

func main() {
	switch strings.Join(os.Args[1:], " ") {
	case "sample playoutd.toml":
		fmt.Print(config.Sample())
	case "sample system.toml":
		fmt.Print(sampleSystem())
	case "apply":
		hostname, err := apply("/boot/firmware", "/run/playoutd-setup")
		if err != nil {
			fmt.Println(err) // the rest was applied, and the slate shows this
		}
		if err := unix.Sethostname([]byte(hostname)); err != nil {
			fmt.Println("cannot set the host name:", err)
		}
	default:
		fmt.Fprintln(os.Stderr, "usage: playoutd-setup apply | sample playoutd.toml | sample system.toml")
		os.Exit(2)
	}
}
