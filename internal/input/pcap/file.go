package pcap

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const (
	gzipMagic   = "\x1f\x8b"
	pcapngMagic = "\n\r\r\n"
)

// Is reports whether a file that starts with head is a capture, gzipped or not.
func Is(head []byte) bool {
	if unzipped, err := gzip.NewReader(bytes.NewReader(head)); err == nil {
		head, _ = io.ReadAll(io.LimitReader(unzipped, 4)) // too little is no capture
	}
	switch string(head[:min(4, len(head))]) {
	case pcapngMagic, "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1":
		return true
	}
	return false
}

// frames reads the records of a pcap or pcapng file.
type frames struct {
	gopacket.ZeroCopyPacketDataSource
	link layers.LinkType // of every record, unless each names its own
}

func openFrames(file io.Reader) (frames, error) {
	buffered := bufio.NewReaderSize(file, 1<<16)
	if head, _ := buffered.Peek(len(gzipMagic)); string(head) == gzipMagic {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return frames{}, err
		}
		buffered = bufio.NewReader(unzipped)
	}
	if head, _ := buffered.Peek(len(pcapngMagic)); string(head) == pcapngMagic {
		reader, err := pcapgo.NewNgReader(buffered, pcapgo.NgReaderOptions{WantMixedLinkType: true, SkipUnknownVersion: true})
		return frames{ZeroCopyPacketDataSource: reader}, err
	}
	reader, err := pcapgo.NewReader(buffered)
	if err != nil {
		return frames{}, err
	}
	return frames{reader, reader.LinkType()}, nil
}

// walk gives visit each datagram of a capture until it returns false. The
// error says how the file is damaged; what came before the damage was visited.
func walk(file io.Reader, visit func(*datagram) bool) (skipped omissions, err error) {
	records, err := openFrames(file)
	if err != nil {
		return skipped, errors.New("its header is cut short or damaged")
	}
	d := &decoder{visit: visit}
	var previous time.Time
	for !d.stopped {
		data, info, err := records.ZeroCopyReadPacketData()
		switch {
		case errors.Is(err, io.EOF) && len(data) == 0:
			return d.skipped, nil
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			return d.skipped, fmt.Errorf("it is truncated after packet %d", d.current.record)
		case err != nil:
			return d.skipped, fmt.Errorf("it is damaged after packet %d", d.current.record)
		}
		link := records.link
		if len(info.AncillaryData) > 0 {
			link, _ = info.AncillaryData[0].(layers.LinkType)
		}
		// A long step either way is the capturing machine's clock being set.
		switch gap := info.Timestamp.Sub(previous); {
		case gap < -time.Second || gap > 10*time.Minute:
			previous = info.Timestamp
		case gap > 0:
			previous, d.current.at = info.Timestamp, d.current.at+gap
		}
		d.current.record++
		d.frame(link, data)
	}
	return d.skipped, nil
}
