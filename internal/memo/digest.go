package memo

import (
	"crypto/sha256"
	"encoding/binary"
	"sync"
)

// A Digest is a key that holds no token and no part of a request, and always has one size.
type Digest [sha256.Size]byte

// maxPooledBytes is twice the longest token.
const maxPooledBytes = 128 << 10

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// NewDigest puts each part after its length, so that no two lists of parts read the same.
// Within a cache, the number of fields must not vary.
func NewDigest(list []string, fields ...string) Digest {
	buffer := buffers.Get().(*[]byte)
	text := (*buffer)[:0]
	for _, parts := range [...][]string{fields, list} {
		for _, part := range parts {
			text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
		}
	}
	sum := sha256.Sum256(text)
	if clear(text); cap(text) <= maxPooledBytes {
		*buffer = text
		buffers.Put(buffer)
	}
	return sum
}
