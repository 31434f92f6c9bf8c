package app

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/play/player"
)

func TestTheLastLineSaysWhyNothingWasPresented(t *testing.T) {
	var written strings.Builder
	log := slog.New(slog.NewTextHandler(&written, nil))
	p, err := player.New(player.Options{Settings: config.Defaults(), Log: log, Source: player.Source{Problem: errors.New("the camera is off")}})
	testkit.Must(t, err)
	ctx, end := context.WithCancel(t.Context())
	end()
	Watch(ctx, p, log, nil)
	if line := written.String(); !strings.Contains(line, "nothing was presented") || !strings.HasSuffix(line, "reason=\"the camera is off\"\n") {
		t.Error(line)
	}
}
