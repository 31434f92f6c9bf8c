package main

import (
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/display"
)

type devicesCommand struct{}

func (devicesCommand) Run() error {
	cards, err := audio.Devices()
	if err != nil {
		return err
	}
	screens := display.Devices()
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Sound devices, for --audio:")
	for _, card := range cards {
		fmt.Fprintf(table, "  %s\t%s\n", card.Name, card.Description)
	}
	if len(cards) == 0 {
		fmt.Fprintln(table, "  none found; wav:PATH writes a file")
	}
	fmt.Fprintln(table, "Screens, for --video:")
	for _, screen := range screens {
		fmt.Fprintf(table, "  %s\t%s\n", screen.Name, strings.ReplaceAll(screen.Description, "\n", "\n  \tfor --mode: "))
	}
	if len(screens) == 0 {
		fmt.Fprintln(table, "  none found; y4m:PATH writes a file")
	}
	return table.Flush()
}
