package packet

import (
	"reflect"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
)

// FuzzSubscription checks that whatever is read is within bounds, and is written back the same.
func FuzzSubscription(f *testing.F) {
	f.Add((&Subscribe{Child: 1, Leave: true, Cookie: 2, Description: 3, ResumeCount: 1, Resume: [media.MaxTracks]Position{{4, 5}}}).Append(nil))
	f.Add(Cookie{1, true, 2}.Append(nil))
	f.Add(DescriptionPart{1, 2, 1, DescriptionPartBytes + 3, []byte("a=x")}.Append(nil))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		for m := range Compound(datagram).Messages {
			var read, again any
			if s, ok := m.Subscribe(); ok {
				written, _ := Compound(s.Append(nil)).first()
				read = s
				again, _ = written.Subscribe()
			} else if c, ok := m.Cookie(); ok {
				written, _ := Compound(c.Append(nil)).first()
				read = c
				again, _ = written.Cookie()
			} else if d, ok := m.DescriptionPart(); ok {
				written, _ := Compound(d.Append(nil)).first()
				read = d
				again, _ = written.DescriptionPart()
				if d.Part*DescriptionPartBytes+len(d.Text) > d.Length || d.Length > media.MaxSDPBytes {
					t.Errorf("out of bounds: %+v", d)
				}
			}
			if !reflect.DeepEqual(read, again) {
				t.Errorf("%+v came back as %+v", read, again)
			}
		}
	})
}
