package mdns

import (
	"net/netip"

	dns "golang.org/x/net/dns/dnsmessage"
)

const mostRecords = 64

// record is a PTR, SRV or A record.
type record struct {
	dns.ResourceHeader
	target  dns.Name
	port    uint16
	address netip.Addr
}

// packet is a parsed mDNS message. It is reused, so that a busy network costs no allocation.
type packet struct {
	dns.Header
	questions []dns.Question
	records   []record
}

func newPacket() packet {
	return packet{questions: make([]dns.Question, 0, mostRecords), records: make([]record, 0, mostRecords)}
}

// parse reads as far as the data makes sense, and there is room.
func (p *packet) parse(data []byte) {
	p.questions, p.records = p.questions[:0], p.records[:0]
	var parser dns.Parser
	var err error
	if p.Header, err = parser.Start(data); err != nil || p.OpCode != 0 || p.RCode != 0 {
		return
	}
	for q, err := parser.Question(); err == nil && len(p.questions) < mostRecords; q, err = parser.Question() {
		p.questions = append(p.questions, q)
	}
	for h, err := parser.AnswerHeader(); err == nil && p.keep(&parser, h); {
		h, err = parser.AnswerHeader()
	}
	if parser.SkipAllAuthorities() != nil {
		return
	}
	for h, err := parser.AdditionalHeader(); err == nil && p.keep(&parser, h); {
		h, err = parser.AdditionalHeader()
	}
}

func (p *packet) keep(parser *dns.Parser, h dns.ResourceHeader) bool {
	r := record{ResourceHeader: h}
	var err error
	switch h.Type {
	case dns.TypePTR:
		var body dns.PTRResource
		body, err = parser.PTRResource()
		r.target = body.PTR
	case dns.TypeSRV:
		var body dns.SRVResource
		body, err = parser.SRVResource()
		r.target, r.port = body.Target, body.Port
	case dns.TypeA:
		var body dns.AResource
		body, err = parser.AResource()
		r.address = netip.AddrFrom4(body.A)
	default:
		return parser.SkipAnswer() == nil || parser.SkipAdditional() == nil // whichever section this is
	}
	if err != nil || len(p.records) == mostRecords {
		return false
	}
	p.records = append(p.records, r)
	return true
}

// find returns the first live record of a name and type.
func (p *packet) find(name *dns.Name, kind dns.Type) *record {
	for i := range p.records {
		if r := &p.records[i]; r.Type == kind && r.TTL > 0 && same(&r.Name, name) {
			return r
		}
	}
	return nil
}

// members calls found for each other member of the group that a response lists.
func (p *packet) members(n *names, found func(netip.AddrPort)) {
	for i := range p.records {
		r := &p.records[i]
		if r.Type != dns.TypePTR || r.TTL == 0 || !same(&r.Name, &n.group) || same(&r.target, &n.instance) {
			continue
		}
		if service := p.find(&r.target, dns.TypeSRV); service != nil {
			if host := p.find(&service.target, dns.TypeA); host != nil {
				found(netip.AddrPortFrom(host.address, service.port))
			}
		}
	}
}

// unanswered returns the first question that this service has news for.
func (p *packet) unanswered(n *names) *dns.Question {
	for i := range p.questions {
		q := &p.questions[i]
		if class := q.Class &^ cacheFlush; class != dns.ClassINET && class != dns.ClassANY {
			continue
		}
		switch {
		case same(&q.Name, &n.instance) && (asksFor(q, dns.TypeSRV) || asksFor(q, dns.TypeTXT)),
			same(&q.Name, &n.host) && asksFor(q, dns.TypeA),
			(same(&q.Name, &n.group) || same(&q.Name, &n.kind)) && asksFor(q, dns.TypePTR) && !p.knows(&q.Name, &n.instance),
			same(&q.Name, &n.all) && asksFor(q, dns.TypePTR) && !p.knows(&q.Name, &n.kind):
			return q
		}
	}
	return nil
}

// knows says whether a query already holds a pointer with half its life left (RFC 6762, section 7.1).
func (p *packet) knows(name, target *dns.Name) bool {
	for i := range p.records {
		if r := &p.records[i]; r.Type == dns.TypePTR && r.TTL >= otherLife/2 && same(&r.Name, name) && same(&r.target, target) {
			return true
		}
	}
	return false
}

// asksAsWeWould says that a query makes our own needless (RFC 6762, section 7.3).
func (p *packet) asksAsWeWould(n *names) bool {
	return len(p.questions) == 1 && len(p.records) == 0 && p.questions[0] == dns.Question{Name: n.group, Type: dns.TypePTR, Class: dns.ClassINET}
}
