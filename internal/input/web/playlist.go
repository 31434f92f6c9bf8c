package web

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	mostEntries = 50_000 // a day of 2 s segments
	mostHeight  = 1080   // of a variant, unless there is no other
)

var errMalformedEntry = errors.New("the list has a malformed address; check the server")

// playlist is an M3U or PLS list, or either kind of HLS playlist (RFC 8216 section 4).
type playlist struct {
	url *url.URL

	segments []segment     // or a plain list's entries
	first    int64         // the first one's media sequence number
	target   time.Duration // zero unless it is a media playlist
	ended    bool

	variants, renditions []attributes // a variant's URI is among its attributes
}

// part is a resource, or a range of its bytes.
type part struct {
	uri            string
	offset, length int64
	key            key
}

// key is an EXT-X-KEY.
type key struct{ method, uri, iv string }

type segment struct {
	part
	duration           time.Duration
	discontinuity, gap bool
	header             *part // EXT-X-MAP
}

type attributes map[string]string

var attributePattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`([A-Z0-9-]+)=("[^"]*"|[^,]*)`) })

func attributesOf(text string) attributes {
	a := attributes{}
	for _, match := range attributePattern().FindAllStringSubmatch(text, 32) {
		a[match[1]] = strings.Trim(match[2], `"`)
	}
	return a
}

// number reads a decimal integer, and gives zero for anything else.
func number(text string) int64 {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 62)
	if err != nil {
		return 0
	}
	return int64(n)
}

func seconds(text string) time.Duration {
	text, _, _ = strings.Cut(text, ",")
	d, _ := time.ParseDuration(strings.TrimSpace(text) + "s") // zero if it is malformed
	return min(max(d, 0), time.Hour)
}

// rangeOf reads LENGTH[@OFFSET], and returns the offset first. With no offset, the range starts at next.
func rangeOf(text string, next int64) (int64, int64) {
	length, offset, found := strings.Cut(text, "@")
	if found {
		next = number(offset)
	}
	return next, number(length)
}

func (c *client) readList(body *response) (*playlist, error) {
	var text bytes.Buffer
	if err := body.readAll(&text, "playlist", mostListBytes, 2*c.patience); err != nil {
		return nil, err
	}
	return parsePlaylist(text.String(), body.Request.URL)
}

func parsePlaylist(text string, from *url.URL) (*playlist, error) {
	p, isPLS := &playlist{url: from}, startsWith([]byte(text[:min(len(text), 64)]), "[playlist]")
	var next segment
	var variant attributes
	var rangeEnd int64
	for line := range strings.FieldsFuncSeq(strings.TrimPrefix(text, "\ufeff"), func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = strings.TrimSpace(line)
		switch tag, value, _ := strings.Cut(line, ":"); {
		case isPLS:
			if key, uri, _ := strings.Cut(line, "="); strings.HasPrefix(strings.ToLower(key), "file") {
				p.segments = append(p.segments, segment{part: part{uri: strings.TrimSpace(uri)}})
			}
		case tag == "#EXTINF":
			next.duration = seconds(value)
		case tag == "#EXT-X-TARGETDURATION":
			p.target = max(seconds(value), time.Second)
		case tag == "#EXT-X-MEDIA-SEQUENCE":
			p.first = number(value)
		case tag == "#EXT-X-ENDLIST" || line == "#EXT-X-PLAYLIST-TYPE:VOD":
			p.ended = true
		case tag == "#EXT-X-DISCONTINUITY":
			next.discontinuity = true
		case tag == "#EXT-X-GAP":
			next.gap = true
		case tag == "#EXT-X-BYTERANGE":
			next.offset, next.length = rangeOf(value, rangeEnd)
			rangeEnd = next.offset + next.length
		case tag == "#EXT-X-MAP":
			a := attributesOf(value)
			offset, length := rangeOf(a["BYTERANGE"], 0)
			next.header = &part{a["URI"], offset, length, next.key}
		case tag == "#EXT-X-KEY":
			a := attributesOf(value)
			next.key = key{a["METHOD"], a["URI"], a["IV"]}
		case tag == "#EXT-X-MEDIA":
			p.renditions = append(p.renditions, attributesOf(value))
		case tag == "#EXT-X-STREAM-INF":
			variant = attributesOf(value)
		case line == "" || line[0] == '#':
		case variant != nil:
			variant["URI"] = line
			p.variants, variant = append(p.variants, variant), nil
		default:
			next.uri = line
			p.segments, next = append(p.segments, next), segment{part: part{key: next.key}, header: next.header}
		}
		if len(p.segments) > mostEntries || len(p.variants)+len(p.renditions) > mostEntries/100 {
			return nil, fmt.Errorf("the playlist from %s is too long: the limit is %d entries; check the address", from.Host, mostEntries)
		}
	}
	return p, nil
}

func (p *playlist) isHLS() bool { return p.target > 0 || len(p.variants) > 0 }

// bestVariant prefers a picture that any board decodes, and then the highest bit rate.
func (p *playlist) bestVariant() attributes {
	excess := func(a attributes) int64 {
		_, height, _ := strings.Cut(a["RESOLUTION"], "x")
		return max(number(height)-mostHeight, 0)
	}
	candidates := p.variants
	if slices.ContainsFunc(candidates, attributes.hasPicture) {
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(a attributes) bool { return !a.hasPicture() })
	}
	return slices.MinFunc(candidates, func(a, b attributes) int {
		return cmp.Or(cmp.Compare(excess(a), excess(b)), cmp.Compare(number(b["BANDWIDTH"]), number(a["BANDWIDTH"])))
	})
}

// hasPicture is true of a variant unless all its codecs are known to be sound.
func (a attributes) hasPicture() bool {
	return slices.ContainsFunc(strings.Split(a["CODECS"], ","), func(codec string) bool {
		return !startsWith([]byte(codec), "mp4a", "ac-3", "ec-3", "opus", "flac")
	})
}

// soundFor returns the rendition that a variant's sound comes from, or nil if it lists none.
func (p *playlist) soundFor(variant attributes, choice string) (chosen attributes, err error) {
	place := 0
	for _, r := range p.renditions {
		if r["TYPE"] != "AUDIO" || r["GROUP-ID"] != variant["AUDIO"] {
			continue
		}
		language, _, _ := strings.Cut(r["LANGUAGE"], "-")
		if place++; choice != "" && (choice == fmt.Sprint(place) || strings.EqualFold(choice, r["LANGUAGE"]) || strings.EqualFold(choice, language)) {
			return r, nil
		} else if chosen == nil || r["DEFAULT"] == "YES" {
			chosen = r
		}
	}
	if chosen != nil && choice != "" {
		return nil, fmt.Errorf("there is no sound track %q among the %d; give a place from 1, or the playlist's LANGUAGE", choice, place)
	}
	return chosen, nil
}
