package mdns

import (
	"net/netip"
	"slices"
	"testing"
)

var (
	ours      = Service{ID: "01", Label: "hall.left", Port: 5110, Group: "wall", Tag: "aa"}
	fellow    = Service{ID: "02", Label: "hall", Port: 5111, Group: "wall", Tag: "aa"}
	outsider  = Service{ID: "03", Label: "bar", Port: 5110, Group: "bar", Tag: "bb"}
	theirHost = netip.MustParseAddr("192.0.2.2")
)

func membersIn(data []byte) (found []netip.AddrPort) {
	p, names := newPacket(), ours.names()
	p.parse(data)
	p.members(&names, func(address netip.AddrPort) { found = append(found, address) })
	return found
}

func TestOnlyLiveFellowsAreFound(t *testing.T) {
	if found := membersIn(fellow.announcement(theirHost, otherLife)); !slices.Equal(found, []netip.AddrPort{netip.AddrPortFrom(theirHost, 5111)}) {
		t.Errorf("a fellow's announcement gives %v", found)
	}
	for name, data := range map[string][]byte{
		"a goodbye":     fellow.announcement(theirHost, 0),
		"our own":       ours.announcement(theirHost, otherLife),
		"another group": outsider.announcement(theirHost, otherLife),
	} {
		if found := membersIn(data); found != nil {
			t.Errorf("%s gives %v", name, found)
		}
	}
}

func TestOnlyOurGroupsQueryIsAnswered(t *testing.T) {
	p, names := newPacket(), ours.names()
	if p.parse(fellow.query()); p.unanswered(&names) == nil {
		t.Error("a fellow's query goes unanswered")
	}
	if p.parse(outsider.query()); p.unanswered(&names) != nil {
		t.Error("another group's query is answered")
	}
}

func FuzzPacket(f *testing.F) {
	f.Add(fellow.query())
	f.Add(fellow.announcement(theirHost, otherLife))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, names := newPacket(), ours.names()
		p.parse(data)
		if question := p.unanswered(&names); question != nil && len(ours.legacyAnswer(theirHost, p.ID, *question)) == 0 {
			t.Error("the answer cannot be packed")
		}
		if len(membersIn(data)) > mostRecords || len(p.questions) > mostRecords {
			t.Error("the packet outgrew its room")
		}
	})
}
