package repair

// FrameType says what depends on a frame. Its values are used on the wire.
type FrameType uint8

// The frame types. A B frame that others refer to is a Reference.
const (
	Unknown    FrameType = iota // treated as a reference
	Key                         // decoding can start here
	Reference                   // later frames may refer to it, up to the next Key
	Disposable                  // nothing refers to it
)
