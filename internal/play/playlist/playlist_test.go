package playlist

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	name = filepath.Join(dir, name)
	testkit.Must(t, os.MkdirAll(filepath.Dir(name), 0o700))
	testkit.Must(t, os.WriteFile(name, []byte(text), 0o600))
	return name
}

func expand(t *testing.T, dir string, names ...string) (*Listing, string) {
	t.Helper()
	l, err := Expand(names)
	testkit.Must(t, err)
	var found []string
	for _, item := range l.Items {
		found = append(found, strings.TrimPrefix(Locate(item.Name, item.Folder), dir+"/"))
	}
	return l, strings.Join(found, "|")
}

func TestAFolderPlaysItsMediaInNaturalOrderAndIsWatched(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"clip10.mp4", "Clip2.MP4", "clip2 b.mp4", "clip01.jpg", "._clip2.mp4", "notes.txt", "x.mp4.part", "more/1.wav", ".Trashes/a.mp4"} {
		write(t, dir, name, "")
	}
	testkit.Must(t, os.Chtimes(dir+"/more", time.Time{}, time.Unix(1, 0)))
	l, found := expand(t, dir, dir+" for 3s")
	if found != "clip01.jpg|Clip2.MP4|clip2 b.mp4|clip10.mp4|more/1.wav" || l.Items[4].Length != 3*time.Second || l.Stale() {
		t.Errorf("found %s, %+v", found, l.Items)
	}
	if write(t, dir, "more/2.wav", ""); !l.Stale() {
		t.Error("a new file went unseen")
	}
}

func TestM3UAsPeopleSaveIt(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "Films/Caf\u0065\u0301 1.mp4", "")
	for _, entry := range []string{
		"Films/Café 1.mp4", `.\films\CAFÉ 1.mp4`, `"C:\Users\me\Films\Café 1.mp4"`, "Films/Caf%C3%A9%201.mp4",
		"file:///D:/Films/Caf%C3%A9%201.mp4", "Films\\Caf\xe9 1.mp4", "  /Volumes/stick/Films/Café 1.mp4\t",
	} {
		list := write(t, dir, "list.M3U", "#EXTM3U\r\n\r\n#EXTINF:-1,One\r\n"+entry+"\r\n#EXTINF:2.5 logo=\"a,b\",Door, east\r\nrtsp://door/a%20b\r\nlist.M3U")
		l, found := expand(t, dir, list)
		if found != "Films/Caf\u0065\u0301 1.mp4|rtsp://door/a%20b" || l.Items[0].Length != 0 || l.Items[1].Length != 2500*time.Millisecond || l.Items[1].Title != "Door, east" {
			t.Errorf("%q gave %q, %+v", entry, found, l.Items)
		}
	}
	if IsList(write(t, dir, "hls.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:2\n0.ts\n")) || !IsList(dir+"/list.M3U") {
		t.Error("an HLS index and a list were not told apart")
	}
	if _, err := Expand([]string{write(t, dir, "long.m3u", strings.Repeat("a.mp4\n", MaxItems+1))}); err == nil {
		t.Error("a list past the limit was taken")
	}
}

func TestAFileWaitsWhileItIsCopied(t *testing.T) {
	name, now := write(t, t.TempDir(), "a.mp4", ""), time.Now()
	began, later := now.Add(-time.Minute), now.Add(time.Minute)
	if !BeingCopied(name, began, now) || BeingCopied(name, began, later) || BeingCopied(name, now.Add(time.Second), now) {
		t.Error("the time of the last change was misjudged")
	}
	file, err := os.OpenFile(name, os.O_WRONLY, 0)
	testkit.Must(t, err)
	defer file.Close()
	if !BeingCopied(name, began, later) {
		t.Error("a stalled copy counts as done")
	}
}

func numbered(n int) (items []Item) {
	for i := range n {
		items = append(items, Item{Name: fmt.Sprint(i)})
	}
	return items
}

func TestShufflePlaysEachOnceARoundAndNoneTwiceRunning(t *testing.T) {
	for n := 2; n < 8; n++ {
		o := Order{Loop: true, Shuffle: true, Seed: uint64(n)}
		o.Set(numbered(n))
		place, last, orders := Start, -1, map[string]bool{}
		for range 50 {
			var round []int
			for range n {
				next, _ := o.After(place)
				if back, _ := o.Before(next); o.Index(next) == last || place != Start && back != place {
					t.Fatalf("of %d, %v follows %v, and leads back to %v", n, next, place, back)
				}
				place, last, round = next, o.Index(next), append(round, o.Index(next))
			}
			orders[fmt.Sprint(round)] = true
			if slices.Sort(round); len(slices.Compact(round)) != n {
				t.Fatalf("a round of %d played %v", n, round)
			}
		}
		if n > 2 && len(orders) < 4 {
			t.Errorf("%d items came in %d orders", n, len(orders))
		}
	}
}

func TestThePlaceOutlastsAChangeOfTheList(t *testing.T) {
	for items, want := range map[string]string{"0 new 1 2": "2", "0 1 new 2": "new", "0 2": "2", "0 1": ""} {
		var o Order
		o.Set(numbered(3))
		place, _ := o.At(0, 1)
		var changed []Item
		for name := range strings.FieldsSeq(items) {
			changed = append(changed, Item{Name: name})
		}
		o.Set(changed)
		if next, ok := o.After(place); ok != (want != "") || ok && changed[o.Index(next)].Name != want {
			t.Errorf("in %s, after 1 comes %v", items, next)
		}
	}
}

func TestAsRunKeepsTheLatest(t *testing.T) {
	var log AsRun
	for i := range AsRunLength + 7 {
		log.Add(Record{Seconds: float64(i)})
	}
	if r := log.Records(); len(r) != AsRunLength || r[0].Seconds != 7 || r[AsRunLength-1].Seconds != AsRunLength+6 {
		t.Errorf("%d records from %v", len(r), r[0])
	}
}
