#include <dlfcn.h>
#include <stdio.h>

#include "libav.h"

enum { LIBRARIES = 4 };
static void *_Atomic handles[LIBRARIES];

// Returns NULL, or a reason that the caller frees.
char *libav_open(int index, const char *soname) {
	void *handle = dlopen(soname, RTLD_LAZY | RTLD_LOCAL);
	if (!handle)
		return strdup(dlerror());
	handles[index] = handle;
	return NULL;
}

// Looks in the loaded libraries and in those that they need.
void *libav_find(const char *name) {
	for (int i = 0; i < LIBRARIES; i++) {
		void *symbol = handles[i] ? dlsym(handles[i], name) : NULL;
		if (symbol)
			return symbol;
	}
	return NULL;
}

// A soname promises its functions, so only a missing call to load fails here.
void *libav_symbol(const char *name) {
	void *symbol = libav_find(name);
	if (symbol)
		return symbol;
	fprintf(stderr, "no loaded FFmpeg library has %s\n", name);
	abort();
}
