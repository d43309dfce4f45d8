#include "mpiwrap/call.h"

#include <string.h>

struct call_state call_state;
THREAD_LOCAL bool call_is_nested;
THREAD_LOCAL bool call_on_main_thread;

static struct watch {
    const char *name;
    uint64_t calls_left;
    void (*hit)(void);
} watches[WATCH_COUNT];

void call_watch(int which, const char *name, uint64_t ordinal, void (*hit)(void))
{
    watches[which] = (struct watch){name, ordinal, hit};
    call_state.watching = true;
}

static void (*observe)(const char *name);

void call_observe(void (*observer)(const char *name))
{
    observe = observer;
    call_state.watching = true;
}

void call_check_watches(const char *name)
{
    if (!call_on_main_thread)
        return;
    if (observe)
        observe(name);
    bool any_left = observe != NULL;
    for (struct watch *watch = watches; watch < watches + WATCH_COUNT; watch++) {
        if (watch->calls_left && strcmp(watch->name, name) == 0 && --watch->calls_left == 0)
            watch->hit();
        any_left |= watch->calls_left > 0;
    }
    call_state.watching = any_left;
}
