package app

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestTheLastLineSaysWhyNothingWasPresented(t *testing.T) {
	var written strings.Builder
	log := slog.New(slog.NewTextHandler(&written, nil))
	settings := config.Defaults()
	settings.Audio, settings.Video = "virtual", "none"
	testkit.Must(t, Run(t.Context(), Options{Settings: settings, Log: log, Daemon: true, Problem: errors.New("the camera is off"), Duration: 50 * time.Millisecond}))
	if line := written.String(); !strings.Contains(line, "nothing was presented") || !strings.HasSuffix(line, "reason=\"the camera is off\"\n") {
		t.Error(line)
	}
}
