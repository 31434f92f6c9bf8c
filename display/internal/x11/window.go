package x11

import (
	"cmp"
	"image"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// Events, and the masks that ask for them.
const (
	expose          = 12
	destroyNotify   = 17
	configureNotify = 22
	clientMessage   = 33

	exposureMask             = 1 << 15
	structureNotifyMask      = 1 << 17
	substructureRedirectMask = 1 << 20
)

// wakeInterval keeps the screen saver away.
const wakeInterval = 20 * time.Second

// Window is a black window with one rectangle of pixels in it, for one goroutine.
type Window struct {
	conn       *conn
	id, gc     uint32
	deleteAtom uint32
	size       image.Point
	canvas     canvas

	area, painted image.Rectangle // where the canvas goes, and where it last went
	prepared      bool            // the canvas is ahead of the window
	exposed       bool
	dismissed     bool
	copyTime      time.Duration // what the server needs for one canvas when nothing holds it up
	nextWake      syncengine.Time
}

// Open maps a window. It fills the screen unless a window manager is running.
func Open(display, title string) (*Window, error) {
	c, err := dial(display)
	if err != nil {
		return nil, err
	}
	w := &Window{conn: c, id: c.newID(), gc: c.newID(), size: c.server.size, canvas: newCanvas(c)}
	c.onEvent = w.handle
	c.request(getWindowAttributes, 0, "", c.server.root)
	managed := order.Uint32(c.reply()[32:])&substructureRedirectMask != 0
	if managed {
		width := min(w.size.X*2/3, 1280)
		w.size = image.Pt(width, width*9/16)
	}
	const inputOutput, backgroundAndEvents, graphicsExposures = 1, 1<<1 | 1<<11, 1 << 16
	c.request(createWindow, 0, "", w.id, c.server.root, 0, pair(w.size.X, w.size.Y), pair(0, inputOutput), 0,
		backgroundAndEvents, 0, exposureMask|structureNotifyMask)
	c.request(createGC, 0, "", w.gc, w.id, graphicsExposures, 0)
	w.introduce(title)
	if !managed {
		w.hidePointer()
	}
	c.request(mapWindow, 0, "", w.id)
	if err := c.sync(); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

// introduce names the window, and asks to be told when the user closes it.
func (w *Window) introduce(title string) {
	const atomType, stringType, wmName, wmClass = 4, 31, 39, 67
	c, class := w.conn, title+"\x00"+title+"\x00"
	c.request(changeProperty, 0, title, w.id, wmName, stringType, 8, uint32(len(title)))
	c.request(changeProperty, 0, class, w.id, wmClass, stringType, 8, uint32(len(class)))
	w.deleteAtom = c.atom("WM_DELETE_WINDOW")
	c.request(changeProperty, 0, "", w.id, c.atom("WM_PROTOCOLS"), atomType, 32, 1, w.deleteAtom)
}

func (w *Window) hidePointer() {
	const cursorAttribute = 1 << 14
	c := w.conn
	mask, gc, cursor := c.newID(), c.newID(), c.newID()
	c.request(createPixmap, 1, "", mask, w.id, pair(1, 1))
	c.request(createGC, 0, "", gc, mask, 0)
	c.request(polyFillRectangle, 0, "", mask, gc, 0, pair(1, 1))
	c.request(createCursor, 0, "", cursor, mask, mask, 0, 0, 0, 0)
	c.request(changeAttributes, 0, "", w.id, cursorAttribute, cursor)
}

func (w *Window) handle(event []byte) {
	switch event[0] &^ 0x80 { // the top bit marks one that a client sent
	case expose:
		w.exposed = true
	case configureNotify:
		size := image.Pt(int(order.Uint16(event[20:])), int(order.Uint16(event[22:])))
		w.area = w.area.Add(size.Div(2).Sub(w.size.Div(2))) // centred until the next picture is fitted
		w.size = size
	case clientMessage:
		w.dismissed = w.dismissed || order.Uint32(event[12:]) == w.deleteAtom
	case destroyNotify:
		w.dismissed = true
	}
}

// Size returns the window's size as of the last Show or Check.
func (w *Window) Size() image.Point { return w.size }

// Dismissed reports whether the user has closed the window.
func (w *Window) Dismissed() bool { return w.dismissed }

// Canvas returns the unpadded rows of pixels that Show will put in that area.
func (w *Window) Canvas(area image.Rectangle) ([]byte, error) {
	w.area, w.prepared = area, true
	return w.canvas.resize(area.Size())
}

// Show paints the canvas, and returns when its middle row reached the screen.
func (w *Window) Show() (syncengine.Time, error) {
	if w.area != w.painted {
		w.conn.request(clearArea, 0, "", w.id, 0, 0)
	}
	w.painted, w.prepared, w.exposed = w.area, false, false
	start := monotime.Now()
	w.canvas.put(w.id, w.gc, w.area.Min)
	err := w.sync()
	end := monotime.Now()
	// A slow round is mostly the wait for the server to run, before the copy.
	took := end.Sub(start)
	w.copyTime = min(took, cmp.Or(w.copyTime+w.copyTime/16, took))
	return end.Add(-w.copyTime / 2), err
}

// Check handles events, and repaints what other windows have uncovered.
func (w *Window) Check() error {
	err := w.sync()
	if err == nil && w.exposed && !w.prepared {
		_, err = w.Show()
	}
	return err
}

func (w *Window) sync() error {
	if now := monotime.Now(); now >= w.nextWake {
		w.conn.request(forceScreenSaver, 0, "")
		w.nextWake = now.Add(wakeInterval)
	}
	return w.conn.sync()
}

// Close hangs up, at which the server frees the window.
func (w *Window) Close() error {
	w.conn.err = errHungUp
	return cmp.Or(w.canvas.unmap(), w.conn.socket.Close())
}
