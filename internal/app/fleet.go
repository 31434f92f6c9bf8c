package app

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"

	"github.com/playoutd/playoutd/internal/app/fleet"
	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/app/mqtt"
)

// servePage serves the page and the API, by HTTPS if that is asked for, and announces them.
func (a *App) servePage(ctx context.Context, options httpapi.Options) (err error) {
	chain, key := a.Settings.HTTPSCert, a.Settings.HTTPSKey
	switch {
	case chain == "" && key != "":
		return errors.New("--https-key needs --https-cert")
	case chain == "" && a.Settings.HTTPS:
		if chain, err = httpapi.OwnCertificate(); err != nil {
			return err
		}
	}
	if chain != "" {
		if options.TLS, err = httpapi.LoadTLS(chain, key); err != nil {
			return err
		}
	}
	options.Beside = func(ctx context.Context, address net.Addr) {
		if options.TLS != nil {
			certificate, _ := options.TLS.GetCertificate(nil) // it has been loaded
			a.Log.Info("the page's certificate", "fingerprint", fmt.Sprintf("%x", sha256.Sum256(certificate.Certificate[0])))
		}
		if a.Settings.Unlisted {
			return
		}
		if err := fleet.Announce(ctx, address.(*net.TCPAddr).AddrPort(), options.TLS != nil); err != nil {
			a.Log.Warn("the page is not announced", "reason", errors.Unwrap(err))
		}
	}
	return httpapi.Serve(ctx, options)
}

func reportByMQTT(ctx context.Context, a *App) error {
	if a.Settings.MQTT == "" {
		return nil
	}
	client, err := mqtt.New(a.Settings.Status, httpapi.NewLocal(a.apiOptions()), a.Log)
	if err != nil {
		return a.playOnWithout("MQTT", err)
	}
	client.Run(ctx)
	return nil
}
