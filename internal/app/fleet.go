package app

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"github.com/playoutd/playoutd/internal/app/fleet"
	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/app/mqtt"
)

// checkFleet makes no certificate, which would belong to whoever checks.
func (a *App) checkFleet() error {
	_, err := a.givenCertificate()
	return cmp.Or(err, mqtt.Check(a.Settings.Status))
}

// givenCertificate returns nil if the user has none.
func (a *App) givenCertificate() (*tls.Config, error) {
	switch {
	case a.Settings.HTTPSCert != "":
		return httpapi.LoadTLS(a.Settings.HTTPSCert, a.Settings.HTTPSKey)
	case a.Settings.HTTPSKey != "":
		return nil, errors.New("--https-key needs --https-cert")
	}
	return nil, nil
}

// servePage serves the page and the API, by HTTPS if that is asked for, and announces them.
func (a *App) servePage(ctx context.Context, options httpapi.Options) (err error) {
	if options.TLS, err = a.givenCertificate(); err == nil && options.TLS == nil && a.Settings.HTTPS {
		options.TLS, err = httpapi.OwnTLS()
	}
	if err != nil {
		return err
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
