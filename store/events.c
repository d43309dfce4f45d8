#include "store/events.h"

#include "base/clock.h"
#include "store/folder.h"

#include <fcntl.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void put_plain(struct event *event, const char *text)
{
    bytes_put(&event->text, text, strlen(text));
}

/* The length of the well-formed UTF-8 sequence of two bytes or more at `text`, or 0. */
static size_t multibyte_length(const unsigned char *text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    if (*text < 0xc0 || *text > 0xf4)
        return 0;
    size_t length = 2 + (*text >= 0xe0) + (*text >= 0xf0);
    uint32_t code = *text & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code >= smallest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

static void put_quoted(struct event *event, const char *text)
{
    put_plain(event, "\"");
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        char escape[8];
        size_t length = *at < 0x80 ? 1 : multibyte_length(at);
        if (*at == '"' || *at == '\\')
            put_plain(event, "\\");
        if (length == 0 || *at < ' ' || *at == 0x7f) {
            snprintf(escape, sizeof escape, "\\u%04x", length ? *at : 0xfffdU);
            put_plain(event, escape);
        } else {
            bytes_put(&event->text, at, length);
        }
        at += length ? length : 1;
    }
    put_plain(event, "\"");
}

static void put_key(struct event *event, const char *key)
{
    put_plain(event, event->text.size ? "," : "{");
    put_quoted(event, key);
    put_plain(event, ":");
}

struct event event_begin(const char *name)
{
    struct event event = {0};
    event_text(&event, "event", name);
    event_number(&event, "time", round(unix_seconds() * 1e3) / 1e3);
    return event;
}

void event_text(struct event *event, const char *key, const char *value)
{
    put_key(event, key);
    put_quoted(event, value);
}

void event_integer(struct event *event, const char *key, uint64_t value)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRIu64, value);
    put_key(event, key);
    put_plain(event, digits);
}

void event_number(struct event *event, const char *key, double value)
{
    char digits[40] = "null";
    /* The program's locale may write a comma for the point. */
    locale_t plain = isfinite(value) ? newlocale(LC_ALL_MASK, "C", NULL) : NULL;
    if (plain) {
        locale_t programs = uselocale(plain);
        snprintf(digits, sizeof digits, "%.15g", value);
        if (strtod(digits, NULL) != value)
            snprintf(digits, sizeof digits, "%.17g", value);
        uselocale(programs);
        freelocale(plain);
    }
    put_key(event, key);
    put_plain(event, digits);
}

static void append_line(int file, const struct bytes *line)
{
    struct stat status;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode) || status.st_nlink != 1 ||
        status.st_uid != geteuid() || !file_may_reach((uint64_t)status.st_size + line->size))
        return;
    /* The line starts with a newline, for use only if a full disk or a kill cut the last short. */
    char last = '\n';
    bool torn =
        status.st_size > 0 && pread(file, &last, 1, status.st_size - 1) == 1 && last != '\n';
    size_t skipped = torn ? 0 : 1;
    ssize_t written = write(file, line->data + skipped, line->size - skipped);
    (void)written;
}

void event_append(struct event *event, const char *directory)
{
    struct bytes line = {0};
    bytes_put_u8(&line, '\n');
    bytes_put(&line, event->text.data, event->text.size);
    bytes_put(&line, "}\n", 2);
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s/events.jsonl", directory);
    int flags = O_RDWR | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    int file = event->text.failed || line.failed ? -1 : open(path, flags, 0600);
    if (file >= 0) {
        append_line(file, &line);
        close(file);
    }
    bytes_free(&line);
    bytes_free(&event->text);
}
