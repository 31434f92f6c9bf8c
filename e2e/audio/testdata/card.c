// An ALSA plug-in that plays in real time into a file, for tests.
//
// In its folder it appends to "played": for each write, the time at which the first frame
// is heard and the number of bytes, both int64_t, then the samples. It obeys these files:
//   unplugged   it does not open, and an open handle fails
//   no-display  it does not open, with ENOTSUPP, as in the kernel's vc4_hdmi_audio_startup
//   hung        calls into it do not return
// It appends a byte to "starts" at each start. It is stereo, or has the channels of its setting "map",
// which it tells only once it is prepared, as the kernel's hdmi-codec.c does.
#define _GNU_SOURCE
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/timerfd.h>

typedef struct {
	snd_pcm_ioplug_t plug;
	int folder;
	FILE *played;
	char map[64];
	int64_t origin; // when frame 0 is heard; 0 until started
} card;

static int64_t nanoseconds(void) {
	struct timespec ts;
	clock_gettime(CLOCK_MONOTONIC, &ts);
	return ts.tv_sec * 1000000000LL + ts.tv_nsec;
}

static int told(int folder, const char *order) { return faccessat(folder, order, F_OK, 0) == 0; }

static int on_prepare(snd_pcm_ioplug_t *plug) {
	card *self = plug->private_data;
	self->origin = 0;
	return told(self->folder, "unplugged") ? -ENODEV : 0;
}

static int on_start(snd_pcm_ioplug_t *plug) {
	card *self = plug->private_data;
	int starts = openat(self->folder, "starts", O_CREAT | O_WRONLY | O_APPEND, 0600), written = write(starts, "s", 1);
	close(starts);
	self->origin = nanoseconds();
	return written - 1;
}

static snd_pcm_chmap_t *on_chmap(snd_pcm_ioplug_t *plug) {
	return plug->state == SND_PCM_STATE_OPEN ? NULL : snd_pcm_chmap_parse_string(((card *)plug->private_data)->map);
}

static int on_stop(snd_pcm_ioplug_t *plug) { return 0; }

static snd_pcm_sframes_t on_pointer(snd_pcm_ioplug_t *plug) {
	card *self = plug->private_data;
	while (told(self->folder, "hung")) sleep(1);
	if (told(self->folder, "unplugged")) return -ENODEV;
	int64_t heard = self->origin ? (nanoseconds() - self->origin) * plug->rate / 1000000000 : 0;
	return heard > (int64_t)plug->appl_ptr ? -EPIPE : heard;
}

static snd_pcm_sframes_t on_transfer(snd_pcm_ioplug_t *plug, const snd_pcm_channel_area_t *areas,
                                     snd_pcm_uframes_t skip, snd_pcm_uframes_t count) {
	card *self = plug->private_data;
	int64_t width = areas->step / 8, head[] = {self->origin + plug->appl_ptr * 1000000000LL / plug->rate, count * width};
	if (self->origin) {
		fwrite(head, sizeof head, 1, self->played);
		fwrite((char *)areas->addr + skip * width, width, count, self->played);
		fflush(self->played);
	}
	return count;
}

static int on_poll(snd_pcm_ioplug_t *plug, struct pollfd *polled, unsigned count, unsigned short *result) {
	char expiries[8];
	if (read(polled->fd, expiries, sizeof expiries) < 0 && errno != EAGAIN) return -errno;
	snd_pcm_sframes_t space = snd_pcm_avail_update(plug->pcm);
	*result = 0;
	if (space < 0) *result = POLLERR;
	else if ((snd_pcm_uframes_t)space >= plug->period_size) *result = POLLOUT;
	return 0;
}

static int on_close(snd_pcm_ioplug_t *plug) {
	card *self = plug->private_data;
	fclose(self->played);
	close(self->folder);
	close(plug->poll_fd);
	free(self);
	return 0;
}

static const snd_pcm_ioplug_callback_t handlers = {
	.prepare = on_prepare, .start = on_start, .stop = on_stop, .pointer = on_pointer,
	.transfer = on_transfer, .poll_revents = on_poll, .close = on_close, .get_chmap = on_chmap,
};

static const char *setting(snd_config_t *definition, const char *key) {
	const char *value = "";
	if (snd_config_search(definition, key, &definition) == 0) snd_config_get_string(definition, &value);
	return value;
}

SND_PCM_PLUGIN_DEFINE_FUNC(testcard) {
	int folder = open(setting(conf, "folder"), O_DIRECTORY | O_CLOEXEC);
	if (folder < 0 || told(folder, "unplugged") || stream == SND_PCM_STREAM_CAPTURE) {
		close(folder);
		return -ENODEV;
	}
	if (told(folder, "no-display")) {
		close(folder);
		return -524;
	}
	card *self = calloc(1, sizeof *self);
	snprintf(self->map, sizeof self->map, "%s", *setting(conf, "map") ? setting(conf, "map") : "FL,FR");
	unsigned channels = 1;
	for (const char *c = self->map; *c; c++) channels += *c == ',';
	self->folder = folder;
	self->played = fdopen(openat(folder, "played", O_CREAT | O_WRONLY | O_APPEND, 0600), "a");
	snd_pcm_ioplug_t *plug = &self->plug;
	plug->version = SND_PCM_IOPLUG_VERSION;
	plug->flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA;
	plug->callback = &handlers;
	plug->private_data = self;
	plug->poll_events = POLLIN;
	plug->poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK);
	timerfd_settime(plug->poll_fd, 0, &(struct itimerspec){{0, 2013000}, {0, 1}}, NULL);
	int failure = snd_pcm_ioplug_create(plug, name, stream, mode);
	if (failure) return failure;

	const unsigned only[][2] = {
		{SND_PCM_IOPLUG_HW_ACCESS, SND_PCM_ACCESS_RW_INTERLEAVED},
		{SND_PCM_IOPLUG_HW_FORMAT, snd_pcm_format_value(setting(conf, "format"))},
		{SND_PCM_IOPLUG_HW_RATE, atoi(setting(conf, "rate"))},
		{SND_PCM_IOPLUG_HW_CHANNELS, channels},
	};
	for (int i = 0; i < 4; i++) snd_pcm_ioplug_set_param_list(plug, only[i][0], 1, &only[i][1]);
	snd_pcm_ioplug_set_param_minmax(plug, SND_PCM_IOPLUG_HW_BUFFER_BYTES, 1024, 1 << 18);
	snd_pcm_ioplug_set_param_minmax(plug, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 256, 1 << 16);
	*pcmp = plug->pcm;
	return 0;
}
SND_PCM_PLUGIN_SYMBOL(testcard);
