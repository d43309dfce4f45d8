#include "cli/output.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

void put_text(json_t *object, const char *key, const char *text)
{
    json_t *value = json_string(text);
    char *ascii = value ? NULL : strdup(text);
    for (char *at = ascii; at && *at; at++)
        if (*at & 0x80)
            *at = '?';
    json_object_set_new(object, key, value ? value : json_string(ascii));
    free(ascii);
}

void put_number(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, isfinite(value) ? json_real(value) : json_null());
}

void put_integer(json_t *object, const char *key, uint64_t value)
{
    json_object_set_new(object, key, json_integer((json_int_t)value));
}

json_t *put_array(json_t *object, const char *key)
{
    json_object_set_new(object, key, json_array());
    return json_object_get(object, key);
}

json_t *append_object(json_t *array)
{
    json_t *object = json_object();
    return json_array_append_new(array, object) == 0 ? object : NULL;
}

const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

double number_at(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

void print_json(const json_t *document)
{
    json_dumpf(document, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    putchar('\n');
}

void print_plain(const char *text)
{
    for (; *text; text++)
        putchar((unsigned char)*text < ' ' || *text == '\x7f' ? '?' : *text);
}

struct formatted format_time(double seconds)
{
    struct formatted out = {"unknown"};
    struct tm local;
    if (seconds > 0 && seconds < 1e11 && localtime_r(&(time_t){(time_t)seconds}, &local))
        strftime(out.text, sizeof out.text, "%Y-%m-%d %H:%M:%S", &local);
    return out;
}

struct formatted format_percent(double fraction)
{
    struct formatted out;
    snprintf(out.text, sizeof out.text, "%.32s%%", format_number(100 * fraction, 3).text);
    return out;
}

void show_progress(const char *what, size_t done, size_t total)
{
    if (!isatty(STDERR_FILENO))
        return;
    fputs("\r\x1b[K", stderr);
    if (done < total)
        fprintf(stderr, "tlc: %s %zu of %zu", what, done + 1, total);
}

bool output_open(struct output_file *file, const char *path, struct error *error)
{
    *file = (struct output_file){.stream = stdout, .path = path};
    struct stat status;
    if (strcmp(path, "-") == 0)
        return true;
    if (lstat(path, &status) != 0 || S_ISREG(status.st_mode))
        snprintf(file->temporary, sizeof file->temporary, "%s.%d.tmp", path, getpid());
    file->stream = *file->temporary ? fopen(file->temporary, "wx") : fopen(path, "w");
    return file->stream || failure(error, "cannot write %s: %s", path, strerror(errno));
}

bool output_commit(struct output_file *file, struct error *error)
{
    bool written = fflush(file->stream) == 0 && !ferror(file->stream);
    if (file->stream != stdout)
        written &= fclose(file->stream) == 0;
    if (written && (!*file->temporary || rename(file->temporary, file->path) == 0))
        return true;
    error_set(error, "cannot write %s: %s", file->path, strerror(errno));
    if (*file->temporary)
        unlink(file->temporary);
    return false;
}

void output_discard(struct output_file *file)
{
    if (file->stream != stdout)
        fclose(file->stream);
    if (*file->temporary)
        unlink(file->temporary);
}
