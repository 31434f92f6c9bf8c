package ffmpeg

// #include <malloc.h>
import "C"

// malloc_trim does not shrink the arenas of other threads. Only free does, above a
// threshold that glibc keeps raising unless it is set, so each would hold megabytes.
func init() { C.mallopt(C.M_TRIM_THRESHOLD, 128<<10) }

// TrimHeap gives the memory that closed decoders have freed back to the system.
func TrimHeap() { C.malloc_trim(0) }
