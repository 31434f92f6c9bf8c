package main

import (
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/play/director"
)

type scheduleCommand struct {
	Config string `default:"/etc/playoutd/playoutd.toml" placeholder:"FILE" help:"The settings, as for run."`
	From   string `placeholder:"YYYY-MM-DD" help:"The first day. By default today."`
	Days   uint16 `default:"7" help:"How many days to print."`
}

func (c *scheduleCommand) Run() error {
	settings, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	return director.PrintSchedule(os.Stdout, &settings, c.From, time.Now(), int(c.Days))
}
