package mdns

import (
	"bytes"
	"cmp"
	"net/netip"
	"strings"

	dns "golang.org/x/net/dns/dnsmessage"
)

const (
	serviceType = "_playoutd._udp.local."
	allServices = "_services._dns-sd._udp.local."

	// Lives in seconds (RFC 6762, sections 10 and 6.7).
	hostLife, otherLife, legacyLife = 120, 4500, 10
	// cacheFlush marks a record that only one host has. In a question it asks for a unicast answer.
	cacheFlush = 1 << 15
)

// Service is what a member announces.
type Service struct {
	// ID is random, so the names made from it need no probing for conflicts.
	ID, Label string
	Port      uint16
	// Tag is the subtype under which the members of Group are listed.
	Group, Tag string
	// Type is that of a service other than a group's, which then has no Group.
	Type string
	// Only, if valid, is the one address at which the service can be reached.
	Only netip.Addr
}

// names are a service's DNS names.
type names struct{ kind, all, group, instance, host dns.Name }

func (s Service) names() names {
	label := strings.TrimSpace(strings.ReplaceAll(s.Label, ".", "-") + " " + s.ID)
	kind := cmp.Or(s.Type, serviceType)
	return names{
		kind: dns.MustNewName(kind), all: dns.MustNewName(allServices),
		group:    dns.MustNewName("_" + s.Tag + "._sub." + kind),
		instance: dns.MustNewName(label + "." + kind),
		host:     dns.MustNewName("playoutd-" + s.ID + ".local."),
	}
}

func same(a, b *dns.Name) bool { return bytes.EqualFold(a.Data[:a.Length], b.Data[:b.Length]) }

// records returns all of a service's records on a link, living longest seconds at most.
func (s Service) records(address netip.Addr, longest uint32) []dns.Resource {
	n := s.names()
	record := func(name dns.Name, kind dns.Type, life uint32, body dns.ResourceBody) dns.Resource {
		class := dns.ClassINET
		if kind != dns.TypePTR && longest != legacyLife {
			class |= cacheFlush
		}
		return dns.Resource{Header: dns.ResourceHeader{Name: name, Type: kind, Class: class, TTL: min(life, longest)}, Body: body}
	}
	text := []string{"txtvers=1"}
	if s.Group != "" {
		text = append(text, "group="+s.Group)
	}
	records := []dns.Resource{
		record(n.group, dns.TypePTR, otherLife, &dns.PTRResource{PTR: n.instance}),
		record(n.kind, dns.TypePTR, otherLife, &dns.PTRResource{PTR: n.instance}),
		record(n.instance, dns.TypeSRV, hostLife, &dns.SRVResource{Port: s.Port, Target: n.host}),
		record(n.instance, dns.TypeTXT, otherLife, &dns.TXTResource{TXT: text}),
		record(n.host, dns.TypeA, hostLife, &dns.AResource{A: address.As4()}),
	}
	if longest == 0 {
		return records // other players may still offer the type
	}
	return append(records, record(n.all, dns.TypePTR, otherLife, &dns.PTRResource{PTR: n.kind}))
}

// announcement answers any question at once, for the records are few. With no life it is a goodbye.
func (s Service) announcement(address netip.Addr, life uint32) []byte {
	return pack(dns.Message{Header: dns.Header{Response: true, Authoritative: true}, Answers: s.records(address, life)})
}

func (s Service) query() []byte {
	return pack(dns.Message{Questions: []dns.Question{{Name: s.names().group, Type: dns.TypePTR, Class: dns.ClassINET}}})
}

// legacyAnswer is for a plain resolver, which wants its question back (RFC 6762, section 6.7).
func (s Service) legacyAnswer(address netip.Addr, id uint16, question dns.Question) []byte {
	m := dns.Message{Header: dns.Header{ID: id, Response: true, Authoritative: true}, Questions: []dns.Question{question}}
	for _, r := range s.records(address, legacyLife) {
		if same(&r.Header.Name, &question.Name) && asksFor(&question, r.Header.Type) {
			m.Answers = append(m.Answers, r)
		} else if r.Header.Type != dns.TypePTR {
			m.Additionals = append(m.Additionals, r)
		}
	}
	return pack(m)
}

func asksFor(q *dns.Question, kind dns.Type) bool { return q.Type == kind || q.Type == dns.TypeALL }

func pack(m dns.Message) []byte {
	packet, _ := m.Pack() // the names are ours, or equal to ours
	return packet
}
