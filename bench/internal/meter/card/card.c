// An ALSA card whose crystal never stops. What its DAC plays at tick n goes to
// slot n of a looped tape, a file that the meter maps too.
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/mman.h>
#include <sys/timerfd.h>

#define TAPE_FRAMES (1 << 17)
#define BUFFER_FRAMES (1 << 15)

typedef uint32_t frame; // two 16-bit samples

// The layout of the tape's file; see tape.go. Times are seconds of
// CLOCK_BOOTTIME, which stays put when a player gets its own monotonic clock.
struct tape {
	double epoch, ticks_per_second, away_from, away_until, step;
	frame slots[TAPE_FRAMES];
};

struct handle {
	snd_pcm_ioplug_t pcm;
	struct tape *tape;
	int64_t first_tick; // on which frame 0 plays; 0 while stopped
	int pulled;         // the card has been away, which ends every open handle
	frame early[BUFFER_FRAMES]; // written before the start
};

static double uptime(void) {
	struct timespec ts;
	clock_gettime(CLOCK_BOOTTIME, &ts);
	return (double)ts.tv_sec + (double)ts.tv_nsec * 1e-9;
}

static int64_t tick(const struct tape *t) { return (int64_t)((uptime() - t->epoch) * t->ticks_per_second); }

static int is_away(const struct tape *t) {
	double at = uptime();
	return t->away_from <= at && at < t->away_until;
}

// Puts frames on the tape, or silence if there are none. The past stays as it was.
static void record(struct handle *h, int64_t position, const frame *frames, int64_t count) {
	int64_t at = h->first_tick + position, gone = tick(h->tape) + 1 - at;
	for (int64_t i = gone > 0 ? gone : 0; i < count; i++) h->tape->slots[(at + i) % TAPE_FRAMES] = frames ? frames[i] : 0;
}

static int wake_each(struct handle *h, double seconds) {
	struct itimerspec timer = {.it_interval = {(time_t)seconds, (long)((seconds - (time_t)seconds) * 1e9) + 1}};
	timer.it_value = timer.it_interval;
	return timerfd_settime(h->pcm.poll_fd, 0, &timer, NULL);
}

static int card_stop(snd_pcm_ioplug_t *pcm) {
	struct handle *h = pcm->private_data;
	if (h->first_tick) record(h, 0, NULL, pcm->appl_ptr);
	h->first_tick = 0;
	return 0;
}

static int is_dead(struct handle *h) {
	if (!h->pulled && is_away(h->tape)) {
		h->pulled = 1;
		card_stop(&h->pcm);
	}
	return h->pulled;
}

static int card_prepare(snd_pcm_ioplug_t *pcm) {
	card_stop(pcm);
	return is_dead(pcm->private_data) ? -ENODEV : wake_each(pcm->private_data, 1e-3);
}

static int card_start(snd_pcm_ioplug_t *pcm) {
	struct handle *h = pcm->private_data;
	h->first_tick = tick(h->tape) + 1;
	record(h, 0, h->early, pcm->appl_ptr < BUFFER_FRAMES ? pcm->appl_ptr : BUFFER_FRAMES);
	return wake_each(h, pcm->period_size / h->tape->ticks_per_second);
}

static snd_pcm_sframes_t card_pointer(snd_pcm_ioplug_t *pcm) {
	struct handle *h = pcm->private_data;
	if (is_dead(h)) return -ENODEV;
	if (!h->first_tick) return pcm->hw_ptr;
	int64_t done = tick(h->tape) + 1 - h->first_tick, written = pcm->appl_ptr, step = h->tape->step;
	if (done > written) return pcm->state == SND_PCM_STATE_DRAINING ? written : -EPIPE;
	return done / step * step;
}

static snd_pcm_sframes_t card_transfer(snd_pcm_ioplug_t *pcm, const snd_pcm_channel_area_t *areas,
                                       snd_pcm_uframes_t from, snd_pcm_uframes_t count) {
	struct handle *h = pcm->private_data;
	const frame *frames = (const frame *)areas[0].addr + from;
	if (h->first_tick) record(h, pcm->appl_ptr, frames, count);
	else if (pcm->appl_ptr + count <= BUFFER_FRAMES) memcpy(h->early + pcm->appl_ptr, frames, count * sizeof(frame));
	return count;
}

static int card_events(snd_pcm_ioplug_t *pcm, struct pollfd *timer, unsigned timers, unsigned short *ready) {
	uint64_t expired;
	if (read(timer->fd, &expired, sizeof expired) < 0 && errno != EAGAIN) return -errno;
	snd_pcm_sframes_t free_frames = snd_pcm_avail_update(pcm->pcm);
	*ready = free_frames < 0 ? POLLERR : (free_frames >= (snd_pcm_sframes_t)pcm->period_size) * POLLOUT;
	return 0;
}

static int card_close(snd_pcm_ioplug_t *pcm) {
	struct handle *h = pcm->private_data;
	card_stop(pcm);
	close(pcm->poll_fd);
	munmap(h->tape, sizeof *h->tape);
	free(h);
	return 0;
}

static struct tape *map_tape(snd_config_t *definition) {
	const char *path;
	if (snd_config_search(definition, "tape", &definition) < 0 || snd_config_get_string(definition, &path) < 0) return MAP_FAILED;
	int file = open(path, O_RDWR | O_CLOEXEC);
	struct tape *t = mmap(NULL, sizeof *t, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	close(file);
	return t;
}

SND_PCM_PLUGIN_DEFINE_FUNC(meter) {
	static const snd_pcm_ioplug_callback_t operations = {
		.prepare = card_prepare, .start = card_start, .pointer = card_pointer, .transfer = card_transfer,
		.poll_revents = card_events, .stop = card_stop, .close = card_close,
	};
	static const unsigned interleaved[] = {SND_PCM_ACCESS_MMAP_INTERLEAVED, SND_PCM_ACCESS_RW_INTERLEAVED};
	static const unsigned s16 = SND_PCM_FORMAT_S16_LE;
	static const struct { int what; unsigned least, most; } ranges[] = {
		{SND_PCM_IOPLUG_HW_RATE, 48000, 48000},
		{SND_PCM_IOPLUG_HW_CHANNELS, 2, 2},
		{SND_PCM_IOPLUG_HW_PERIODS, 2, 64},
		{SND_PCM_IOPLUG_HW_PERIOD_BYTES, 128, 1 << 16},
		{SND_PCM_IOPLUG_HW_BUFFER_BYTES, 256, BUFFER_FRAMES * sizeof(frame)},
	};

	struct tape *t = stream == SND_PCM_STREAM_PLAYBACK ? map_tape(conf) : MAP_FAILED;
	if (t == MAP_FAILED) return -EINVAL;
	struct handle *h = is_away(t) ? NULL : calloc(1, sizeof *h);
	if (!h) {
		munmap(t, sizeof *t);
		return -ENODEV;
	}
	snd_pcm_ioplug_t *pcm = &h->pcm;
	h->tape = t;
	pcm->version = SND_PCM_IOPLUG_VERSION, pcm->name = "meter";
	pcm->flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA | SND_PCM_IOPLUG_FLAG_MONOTONIC;
	pcm->callback = &operations, pcm->private_data = h;
	pcm->poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK), pcm->poll_events = POLLIN;
	int failed = snd_pcm_ioplug_create(pcm, name, stream, mode);
	if (failed) {
		card_close(pcm);
		return failed;
	}
	snd_pcm_ioplug_set_param_list(pcm, SND_PCM_IOPLUG_HW_ACCESS, 2, interleaved);
	snd_pcm_ioplug_set_param_list(pcm, SND_PCM_IOPLUG_HW_FORMAT, 1, &s16);
	for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
		snd_pcm_ioplug_set_param_minmax(pcm, ranges[i].what, ranges[i].least, ranges[i].most);
	*pcmp = pcm->pcm;
	return 0;
}
SND_PCM_PLUGIN_SYMBOL(meter);
