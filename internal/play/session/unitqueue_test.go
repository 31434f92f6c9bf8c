package session

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestQueueReturnsWhatWentInAndReusesItsPages(t *testing.T) {
	q, random := newUnitQueue(queuePages), rand.NewChaCha8([32]byte{})
	var held [][]byte
	highest := int32(0)
	for range 2000 {
		if len(held) < 8 && (len(held) == 0 || random.Uint64()%2 == 0) {
			data := make([]byte, random.Uint64()%(4*pageBytes))
			_, _ = random.Read(data)
			q.push(AccessUnit{}, data)
			held, highest = append(held, data), max(highest, q.free)
		} else if _, data := q.pop([]byte{}); bytes.Equal(data, held[0]) {
			held = held[1:]
		} else {
			t.Fatal("a picture came out changed")
		}
	}
	if highest > 8*4 {
		t.Errorf("eight small pictures touched %d pages", highest)
	}
}
