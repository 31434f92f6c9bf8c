package ffmpeg

// #include <malloc.h>
import "C"

// TrimHeap gives the memory that closed decoders have freed back to the system.
func TrimHeap() { C.malloc_trim(0) }
