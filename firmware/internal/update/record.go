package update

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
)

type outcome string

const (
	installing outcome = "installing"
	trial      outcome = "trial"
	updated    outcome = "updated"
	rolledBack outcome = "rolled-back"
	failed     outcome = "failed"
)

// record is what one system tells the next about the last update. Other
// versions read it, so its fields may only be added to.
type record struct {
	Generation uint64
	Outcome    outcome
	Version    string
	Reason     string
	From       string    // the slot that installed it
	Before     []ability // what worked there
	Rejected   []string  // the latest versions that were rolled back
}

// The record has two copies, each a CRC-32 and JSON, written in turn so that a
// power cut spares one. They lie before the first partition, where every card
// has room; boot.cmd drops what it does not know from the boot state.
var recordOffsets = [2]int64{2 << 20, 6 << 20}

const (
	recordSize   = 16 << 10
	mostRejected = 32
)

// readRecord returns the newer whole copy, or an empty record.
func readRecord(card string) (newest record) {
	file, err := os.Open(card)
	if err != nil {
		return newest
	}
	defer file.Close()
	block := make([]byte, recordSize)
	for _, offset := range recordOffsets {
		var r record
		if _, err := file.ReadAt(block, offset); err == nil && binary.LittleEndian.Uint32(block) == crc32.ChecksumIEEE(block[4:]) &&
			json.Unmarshal(bytes.TrimRight(block[4:], "\x00"), &r) == nil && r.Generation > newest.Generation {
			newest = r
		}
	}
	return newest
}

func writeRecord(card string, r record) error {
	r.Generation = readRecord(card).Generation + 1
	r.Reason = fmt.Sprintf("%.500s", r.Reason)
	r.Rejected = r.Rejected[max(0, len(r.Rejected)-mostRejected):]
	text, err := json.Marshal(r)
	if err != nil {
		return err
	}
	block := make([]byte, recordSize)
	if copy(block[4:], text) < len(text) {
		return errors.New("the version's name is too long")
	}
	binary.LittleEndian.PutUint32(block, crc32.ChecksumIEEE(block[4:]))
	file, err := os.OpenFile(card, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = file.WriteAt(block, recordOffsets[r.Generation%2])
	return errors.Join(err, file.Sync(), file.Close())
}
