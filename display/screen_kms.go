package display

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/syncengine"
)

// kmsScreen is one card, with a head for each display that is lit.
type kmsScreen struct {
	card, name string
	device     *kms.Device
	heads      []*head
	onModeset  func(connector string)
}

func kmsName(path string) string { return "kms:" + strings.TrimPrefix(path, "/dev/dri/") }

var connectorName = regexp.MustCompile(`^[A-Za-z][A-Za-z-]*-\d+$`)

// openKMS opens a list of connectors, the card named 1, card1 or /dev/dri/card1, or for "" the best display.
func openKMS(options Options, which string) (Screen, error) {
	mode, _ := kms.ParseMode(options.Mode) // Open has checked it
	wish := kms.Wish{Mode: mode}
	if names := strings.Split(strings.ReplaceAll(which, " ", ""), ","); connectorName.MatchString(names[0]) {
		wish.Connectors = names
		if err := checkConnectors(names, options.Layout); err != nil {
			return nil, err
		}
	}
	if which == "" || wish.Connectors != nil {
		return searchCards(options, wish)
	}
	if strings.Trim(which, "0123456789") == "" {
		which = "card" + which
	}
	if !filepath.IsAbs(which) {
		which = filepath.Join("/dev/dri", which)
	}
	screen, err := openCard(options, which, wish)
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, kms.ErrNoOutputs):
		return nil, fmt.Errorf("%w; `playoutd devices` lists the cards and connectors", err)
	case errors.Is(err, fs.ErrPermission):
		return nil, err
	}
	return screen, absent(err)
}

func checkConnectors(names []string, layout Layout) error {
	if len(names) > 2 || len(names) == 2 && (strings.EqualFold(names[0], names[1]) || names[1] == "") {
		return fmt.Errorf("cannot play on %q; name one connector or two different ones", strings.Join(names, ","))
	}
	if layout.after(len(names)-1).check() != nil {
		return fmt.Errorf("the wall has no tile left for %s; --tile gives the first connector's, and the second shows the next", names[1])
	}
	return nil
}

// searchCards takes a display that is known to be there, on any card, before one that may be.
func searchCards(options Options, wish kms.Wish) (Screen, error) {
	reason := errors.New("this machine has no graphics card with outputs in /dev/dri")
	var misnamed error
	var undetected []string
	cards, found := kms.Cards(), false
	for _, wish.Detected = range []bool{wish.Connectors == nil, false} {
		for _, path := range cards {
			switch screen, err := openCard(options, path, wish); {
			case err == nil:
				return screen, nil
			case errors.Is(err, kms.ErrNoConnector):
				misnamed = err
			case !errors.Is(err, kms.ErrNoOutputs):
				if reason, found = err, true; wish.Detected && errors.Is(err, kms.ErrUnplugged) {
					undetected = append(undetected, path)
				}
			}
		}
		cards = undetected
	}
	if misnamed != nil && !found {
		return nil, fmt.Errorf("%w; `playoutd devices` lists them, and two must be on one card", misnamed)
	}
	return nil, absent(reason)
}

func openCard(options Options, path string, wish kms.Wish) (Screen, error) {
	device, err := kms.Open(path, wish)
	if err != nil {
		return nil, fmt.Errorf("card %q: %w", path, err)
	}
	k := &kmsScreen{card: kmsName(path), device: device, onModeset: options.OnModeset}
	for _, output := range device.Outputs {
		k.heads = append(k.heads, &head{stage: stage{layout: options.Layout.after(output.Position), converter: options.Converter}, output: output})
	}
	k.modeSet()
	return k, nil
}

func (k *kmsScreen) modeSet() {
	var outputs []string
	for _, h := range k.heads {
		outputs = append(outputs, h.output.String())
	}
	k.name = fmt.Sprintf("%s (%s)", k.card, strings.Join(outputs, "; "))
	if k.onModeset != nil {
		k.onModeset(k.heads[0].output.Connector())
	}
}

func (k *kmsScreen) Prepare(p *Picture) error {
	err := absent(k.device.Poll())
	for _, h := range k.heads {
		if err == nil {
			err = h.prepare(p)
		}
	}
	return err
}

func (k *kmsScreen) Flip() (syncengine.Time, error) {
	shown, err := k.device.Flip()
	return shown, absent(err)
}

func (k *kmsScreen) Check() error {
	modeset, err := k.device.Check()
	if modeset {
		k.modeSet()
	}
	return absent(err)
}

func (k *kmsScreen) Path() (string, error)  { return k.heads[0].path, k.heads[0].refusal }
func (k *kmsScreen) Refresh() time.Duration { return k.heads[0].output.Refresh() }
func (k *kmsScreen) Name() string           { return k.name }
func (k *kmsScreen) Close() error           { return k.device.Close() }
