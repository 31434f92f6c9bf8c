// The memory that a writer and a device share. It holds no pointers, since each
// process maps it at its own address.
#include <stdint.h>

enum { RING_MAX_CHANNELS = 16, RING_POSITIONS = 256 };

struct position {
	int64_t frame, at, slipped;
};

struct ring {
	int32_t rate, channels, capacity; // fixed; capacity is in frames

	// Stored by the writer.
	float gain;
	int64_t written, positions_read;

	// Stored by the device.
	int64_t taken, period, underruns, positions_written;
	int64_t thread; // id of the thread that drains, for a watchdog
	struct position positions[RING_POSITIONS];

	// Private to the device.
	int32_t sounding, slipped;
	float level;             // the gain on its way to the wanted one
	int32_t rising, falling; // frames into the fade in, and left of the fade out
	float last[RING_MAX_CHANNELS], tail[RING_MAX_CHANNELS];

	// There follow capacity frames of float, and a byte for each: 0 where the writer left a gap.
};

// Notes when the next frame to be drained leaves the DAC.
void ring_observe(struct ring *r, int64_t at);

// Fills out with the next frames.
void ring_drain(struct ring *r, float *out, int frames);

// Says that the device ran dry and has played silence since the last drain.
void ring_slip(struct ring *r);

// Rounds samples to 16 bits in int16_t, or to 24 or 32 bits at the top of int32_t.
void ring_quantise(void *out, const float *in, int samples, int bits);
