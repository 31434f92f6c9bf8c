package probe

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/rtp/sap"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// Announced is a result for each stream that SAP announces.
type Announced []Result

// ListAnnounced listens to SAP for a time.
func ListAnnounced(ctx context.Context, settings config.Input, timeout time.Duration) (Announced, error) {
	ctx, stop := context.WithTimeout(ctx, timeout)
	defer stop()
	streams, err := sap.List(ctx, settings.Interface)
	all := Announced{}
	for _, stream := range streams {
		result := Result{Source: "sap://" + strings.ReplaceAll(stream.Name, "%", "%25"), Tracks: []Track{}}
		session, _ := sdp.Parse(stream.SDP) // it is then listed with no tracks
		for _, track := range session.Tracks() {
			result.Tracks = append(result.Tracks, describe(track))
		}
		all = append(all, result)
	}
	if err == nil && len(all) == 0 {
		err = fmt.Errorf("no stream was announced in %s; some devices wait 30 s, so try --timeout 35s, or choose the network with --interface", timeout)
	}
	return all, err
}

func (all Announced) String() string {
	var text strings.Builder
	for _, result := range all {
		fmt.Fprintf(&text, "%s\n%s\n", result.Source, result)
	}
	return text.String()
}
