package ffmpeg

/*
#include <malloc.h>

// This runs before Go starts its threads, each of which would take an arena.
__attribute__((constructor)) static void tune_heap(void) {
	// The chunks that threads cache pin pages all over an arena, so each arena
	// creeps up to a megabyte as decoders come and go. The default is 8 for each core.
	mallopt(M_ARENA_MAX, 2);
	// malloc_trim does not shrink the arenas of other threads. Only free does, above a
	// threshold that glibc keeps raising unless it is set, so each would hold megabytes.
	mallopt(M_TRIM_THRESHOLD, 128 << 10);
}
*/
import "C"

// TrimHeap gives the memory that closed decoders have freed back to the system.
func TrimHeap() { C.malloc_trim(0) }
