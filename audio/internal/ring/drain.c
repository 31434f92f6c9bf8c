// The device's side of the ring. Nothing here locks, blocks or allocates.
#include <math.h>

#include "ring.h"

#define LOAD(field) __atomic_load_n(&(field), __ATOMIC_ACQUIRE)
#define STORE(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELEASE)

enum { FADES_PER_SECOND = 200, GAIN_SWEEPS_PER_SECOND = 50 };

// An S-curve from 0 to 1.
static float ease(float x) { return x * x * (3 - 2 * x); }

void ring_observe(struct ring *r, int64_t at) {
	int64_t n = r->positions_written;
	if (n - LOAD(r->positions_read) == RING_POSITIONS) return; // a slip waits for the next free place
	r->positions[n % RING_POSITIONS] = (struct position){r->taken, at, r->slipped};
	r->slipped = 0;
	STORE(r->positions_written, n + 1);
}

void ring_slip(struct ring *r) {
	r->slipped = 1;
	r->sounding = r->rising = r->falling = 0;
	STORE(r->underruns, r->underruns + 1);
}

// Starts to fade from the last frame played. Running dry counts as an underrun if it cut sound off.
static void fall(struct ring *r, int dry) {
	int audible = 0;
	for (int c = 0; c < r->channels; c++) audible |= (r->tail[c] = r->last[c]) != 0;
	if (dry && audible) STORE(r->underruns, r->underruns + 1);
	r->rising = 0;
	r->falling = r->rate / FADES_PER_SECOND;
}

void ring_drain(struct ring *r, float *out, int frames) {
	const int channels = r->channels, fade = r->rate / FADES_PER_SECOND;
	const float *samples = (const float *)(r + 1);
	const uint8_t *filled = (const uint8_t *)(samples + r->capacity * channels);
	const int64_t ready = LOAD(r->written) - r->taken;
	const float slew = (float)GAIN_SWEEPS_PER_SECOND / r->rate;
	float gain;
	__atomic_load(&r->gain, &gain, __ATOMIC_RELAXED);

	int slot = r->taken % r->capacity;
	for (int i = 0; i < frames; i++, out += channels) {
		int sounding = i < ready && filled[slot];
		if (r->sounding && !sounding) fall(r, i >= ready);
		if (!r->sounding) r->level = gain; // the fade in is ramp enough
		r->sounding = sounding;

		float off = gain - r->level;
		r->level = off > slew ? r->level + slew : off < -slew ? r->level - slew : gain;
		float scale = r->level, rest = 0;
		if (sounding && r->rising < fade) scale *= ease((float)++r->rising / fade);
		if (r->falling) rest = ease((float)--r->falling / fade);
		for (int c = 0; c < channels; c++) {
			float x = sounding ? samples[slot * channels + c] * scale : 0;
			r->last[c] = out[c] = (isfinite(x) ? x : 0) + r->tail[c] * rest;
		}
		if (++slot == r->capacity) slot = 0;
	}
	STORE(r->taken, r->taken + frames);
}

void ring_quantise(void *out, const float *in, int samples, int bits) {
	const double full = 1u << (bits - 1);
	for (int i = 0; i < samples; i++) {
		double x = in[i] * full;
		x = x < -full ? -full : x > full - 1 ? full - 1 : x;
		int32_t rounded = x + copysign(0.5, x);
		if (bits == 16) ((int16_t *)out)[i] = rounded;
		else ((int32_t *)out)[i] = (uint32_t)rounded << (32 - bits);
	}
}
