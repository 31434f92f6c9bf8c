package fleet

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const atOnce = 64

// Player is one row of a listing.
type Player struct {
	Name    string      `json:"name"`
	Address string      `json:"address"`
	State   stats.State `json:"state"`
	Reason  string      `json:"reason"`
	Source  string      `json:"source"`
	Version string      `json:"version"`
	// Changed says that it carried out the command.
	Changed bool   `json:"changed,omitempty"`
	Error   string `json:"error,omitempty"`
}

func (p *Player) note(status *httpapi.Status, err error) {
	if err != nil {
		p.Error = err.Error()
		return
	}
	p.Name, p.State, p.Reason, p.Source, p.Version = cmp.Or(status.Name, status.Host), status.State, status.Reason, status.Source, status.Version
}

// Client reaches players.
type Client struct {
	Token string
	TLS   *tls.Config
	// OnlyTLS keeps the token from every player that TLS does not vouch for.
	OnlyTLS bool
	Timeout time.Duration // for a status
}

func (c Client) remote(address string) httpapi.Remote {
	return httpapi.Remote{URL: address, Token: c.Token, Transport: tlstrust.Transport("http", c.TLS)}
}

// List asks each player for its status, and sorts them by name.
func (c Client) List(ctx context.Context, urls []string) []Player {
	players := []Player{}
	for _, address := range slices.Compact(slices.Sorted(slices.Values(urls))) {
		players = append(players, Player{Address: address})
	}
	forEach(players, func(p *Player) {
		ctx, stop := context.WithTimeout(ctx, c.Timeout)
		defer stop()
		if c.OnlyTLS && !strings.HasPrefix(p.Address, "https://") {
			p.note(nil, errors.New("it was not asked, since --tls-trust cannot vouch for plain HTTP; give it --https"))
		} else {
			p.note(c.remote(p.Address).Status(ctx))
		}
	})
	slices.SortStableFunc(players, func(a, b Player) int { return cmp.Compare(a.Name, b.Name) })
	return players
}

// Apply gives a command to each player that answered List.
func (c Client) Apply(ctx context.Context, players []Player, command httpapi.Command) {
	forEach(players, func(p *Player) {
		if p.Error == "" {
			p.note(c.remote(p.Address).Apply(ctx, command))
			p.Changed = p.Error == ""
		}
	})
}

func forEach(players []Player, visit func(*Player)) {
	var running sync.WaitGroup
	places := make(chan struct{}, atOnce)
	for i := range players {
		places <- struct{}{}
		running.Go(func() { visit(&players[i]); <-places })
	}
	running.Wait()
}

// Print writes a table.
func Print(w io.Writer, players []Player) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tADDRESS\tSTATE\tSOURCE\tVERSION\tREASON")
	for _, p := range players {
		cells := []string{p.Name, p.Address, string(p.State), p.Source, p.Version, p.Reason}
		if p.Error != "" {
			cells[5] = "FAILED: " + p.Error
		} else if p.Changed {
			cells[5] = strings.TrimSuffix("changed; "+p.Reason, "; ")
		}
		for i, cell := range cells {
			cells[i] = httpapi.Printable(cmp.Or(cell, "-"))
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

// WriteCertificates writes those that players present, unchecked, as a file for --tls-trust. It sends no token.
func (c Client) WriteCertificates(ctx context.Context, w io.Writer, urls []string) (err error) {
	for _, address := range slices.Sorted(slices.Values(urls)) {
		u, malformed := url.Parse(address)
		if malformed != nil || u.Scheme != "https" {
			err = errors.Join(err, fmt.Errorf("%s has no certificate; give it --https", address))
			continue
		}
		ctx, stop := context.WithTimeout(ctx, c.Timeout)
		conn, failure := tlstrust.Dial(ctx, u.Host, "http", &tls.Config{InsecureSkipVerify: true})
		if stop(); failure == nil {
			leaf := conn.ConnectionState().PeerCertificates[0]
			conn.Close()
			_, failure = fmt.Fprintf(w, "# %q at %s, SHA-256 %x\n%s", leaf.Subject.CommonName, address, sha256.Sum256(leaf.Raw),
				pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: leaf.Raw}))
		}
		err = errors.Join(err, failure)
	}
	return err
}
