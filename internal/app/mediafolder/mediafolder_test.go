package mediafolder

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestAnUploadAppearsWholeOrNotAtAll(t *testing.T) {
	f := &Folder{Path: filepath.Join(t.TempDir(), "media"), free: func(string) int64 { return Reserve + 10 }}
	const name = `<b>Café & "1".mp4`
	holds := func(want string, files int) {
		t.Helper()
		got, _ := os.ReadFile(filepath.Join(f.Path, name))
		if all, _ := os.ReadDir(f.Path); string(got) != want || len(all) != files {
			t.Fatalf("it holds %q among %v", got, all)
		}
	}
	testkit.Must(t, f.Store(name, 3, strings.NewReader("old")))

	body, sender := io.Pipe()
	stored := make(chan error)
	go func() { stored <- f.Store(name, 8, body) }()
	_, _ = sender.Write([]byte("ne"))
	if l, _ := f.List(); len(l.Files) != 1 || !errors.Is(f.Store("b.mp4", 3, nil), ErrNoRoom) {
		t.Errorf("an upload under way is listed, or its room is given twice: %+v", l)
	}
	holds("old", 2)
	if sender.Close(); <-stored == nil {
		t.Error("a short upload was taken")
	}
	holds("old", 1)

	testkit.Must(t, os.WriteFile(filepath.Join(f.Path, draftPrefix+"1"), nil, 0o600))
	testkit.Must(t, f.Store(name, 10, strings.NewReader("0123456789")))
	holds("0123456789", 1)
	testkit.Must(t, f.Remove(name))
	holds("", 0)
}

func TestNothingLeavesTheFolder(t *testing.T) {
	dir := t.TempDir()
	f, outside := &Folder{Path: filepath.Join(dir, "media")}, filepath.Join(dir, "kept.mp4")
	testkit.Must(t, errors.Join(os.WriteFile(outside, []byte("kept"), 0o600), os.Mkdir(f.Path, 0o700), os.Symlink(outside, f.Path+"/link.mp4")))
	for _, name := range []string{"../kept.mp4", outside, `..\a.mp4`, "", "..", ".a.mp4", "a\n.mp4", "playoutd.toml", "\xff.mp4", strings.Repeat("a", 300) + ".mp4"} {
		if !errors.Is(f.Store(name, 1, strings.NewReader("x")), ErrBadName) || !errors.Is(f.Remove(name), ErrBadName) {
			t.Errorf("%q was taken", name)
		}
	}
	testkit.Must(t, f.Store("link.mp4", 1, strings.NewReader("x")))
	if text, _ := os.ReadFile(outside); string(text) != "kept" || !errors.Is(f.Store("a.mp4", MaxBytes+1, nil), ErrTooLarge) {
		t.Errorf("the file outside holds %q, or there is no limit", text)
	}
}
