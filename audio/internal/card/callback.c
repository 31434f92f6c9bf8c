// The PortAudio callback. It takes no lock, does no I/O and allocates nothing.
#define _GNU_SOURCE
#include <portaudio.h>
#include <sched.h>
#include <time.h>
#include <unistd.h>

#include "../ring/ring.h"

// The binding passes this variable to Pa_OpenStream.
extern PaStreamCallback *paStreamCallback;

enum { PRIORITY = 40, CHUNK = 256 }; // the priority is below that of the kernel's interrupt threads

static struct ring *ring;
static int bits;
static double nominal_delay;
static int64_t runs_dry; // when the card will have played all that it was given

static int callback(const void *input, void *output, unsigned long frames, const PaStreamCallbackTimeInfo *times,
                    PaStreamCallbackFlags flags, void *user) {
	// PortAudio read the card's delay before this, so the sum of the two is never early.
	struct timespec clock;
	clock_gettime(CLOCK_MONOTONIC, &clock);
	int64_t now = clock.tv_sec * INT64_C(1000000000) + clock.tv_nsec;
	double delay = times->outputBufferDacTime - times->currentTime;
	if (!(delay > 0 && delay < 5)) delay = nominal_delay;
	int64_t at = now + (int64_t)(delay * 1e9);

	if (!ring->thread) {
		sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){PRIORITY}); // where allowed
		__atomic_store_n(&ring->thread, gettid(), __ATOMIC_RELEASE);
	} else if (flags & paOutputUnderflow || now > runs_dry) { // the flag depends on the wall clock
		ring_slip(ring);
	}
	runs_dry = at + frames * INT64_C(1000000000) / ring->rate;
	if ((int64_t)frames > ring->period) __atomic_store_n(&ring->period, frames, __ATOMIC_RELEASE);

	ring_observe(ring, at);
	for (char *out = output; frames;) {
		float chunk[CHUNK * RING_MAX_CHANNELS];
		int n = frames < CHUNK ? frames : CHUNK, samples = n * ring->channels;
		ring_drain(ring, chunk, n);
		ring_quantise(out, chunk, samples, bits);
		out += samples * (bits == 16 ? 2 : 4);
		frames -= n;
	}
	return paContinue;
}

void install_callback(void) { paStreamCallback = callback; }

void aim_callback(void *r, int sample_bits, double delay) {
	ring = r;
	bits = sample_bits;
	nominal_delay = delay;
}
