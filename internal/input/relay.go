package input

import (
	"cmp"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strconv"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/relayclient"
	"github.com/playoutd/playoutd/internal/media"
)

func init() { schemes["relay"] = openRelay }

func openRelay(name string, _ config.Input, _ *slog.Logger) (media.Source, error) {
	u, err := url.Parse(name)
	if err == nil && u.Hostname() != "" {
		port := cmp.Or(u.Port(), strconv.Itoa(relayclient.DefaultPort))
		if number, err := strconv.ParseUint(port, 10, 16); err == nil && number > 0 {
			return &relayclient.Source{Address: net.JoinHostPort(u.Hostname(), port)}, nil
		}
	}
	return nil, fmt.Errorf("%s names no host and port; write it as relay://HOST:%d", Redact(name), relayclient.DefaultPort)
}
