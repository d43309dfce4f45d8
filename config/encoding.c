#include "config/encoding.h"

#include "base/export.h"

#include <iconv.h>
#include <string.h>

static bool starts_with(const uint8_t *data, size_t size, const char *prefix, size_t length)
{
    return size >= length && memcmp(data, prefix, length) == 0;
}

/* By its byte-order mark, or else by the zero half of a first character from ASCII. */
static const char *wide_encoding(const uint8_t *data, size_t size)
{
    if (starts_with(data, size, "\xff\xfe\0\0", 4))
        return "UTF-32LE";
    if (starts_with(data, size, "\0\0\xfe\xff", 4))
        return "UTF-32BE";
    if (starts_with(data, size, "\xff\xfe", 2) || (size >= 2 && data[0] && !data[1]))
        return "UTF-16LE";
    if (starts_with(data, size, "\xfe\xff", 2) || (size >= 2 && !data[0] && data[1]))
        return "UTF-16BE";
    return NULL;
}

static bool convert(const char *encoding, const void *contents, size_t size, struct bytes *utf8,
                    struct error *error)
{
    size_t room = 2 * size;
    char *in = (char *)contents, *out = bytes_extend(utf8, room);
    if (!out)
        return failure(error, "out of memory");
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return failure(error, "this system cannot read %s; save the file as UTF-8", encoding);
    bool whole = iconv(converter, &in, &size, &out, &room) != (size_t)-1;
    iconv_close(converter);
    utf8->size -= room;
    return whole ||
           failure(error, "the file starts as %s but is not; save it as UTF-8 text", encoding);
}

static bool make_plain(const uint8_t *data, size_t size, struct bytes *text, struct error *error)
{
    static const char *const replacements[][2] = {
        {"\r\n", "\n"},  {"\r", "\n"},     {"\x1a", ""},     {"\ufeff", ""},  {"\u200b", ""},
        {"\u00a0", " "}, {"\u202f", " "},  {"\u2009", " "},  {"\u3000", " "}, {"\u2018", "'"},
        {"\u2019", "'"}, {"\u201c", "\""}, {"\u201d", "\""}, {"\u2212", "-"}, {"\u2013", "-"},
    };
    for (size_t at = 0; at < size;) {
        if (!data[at])
            return failure(error, "not a text file: it holds a zero byte");
        size_t i = data[at] >= ' ' && data[at] <= '~' ? COUNT_OF(replacements) : 0;
        while (i < COUNT_OF(replacements) &&
               !starts_with(data + at, size - at, replacements[i][0], strlen(replacements[i][0])))
            i++;
        if (i == COUNT_OF(replacements)) {
            bytes_put_u8(text, data[at++]);
            continue;
        }
        if (*replacements[i][1])
            bytes_put_u8(text, (uint8_t)*replacements[i][1]);
        at += strlen(replacements[i][0]);
    }
    bytes_put_u8(text, 0);
    return !text->failed || failure(error, "out of memory");
}

bool decode_text(const void *contents, size_t size, struct bytes *text, struct error *error)
{
    const char *encoding = wide_encoding(contents, size);
    if (!encoding)
        return make_plain(contents, size, text, error);
    struct bytes utf8 = {0};
    bool decoded = convert(encoding, contents, size, &utf8, error) &&
                   make_plain(utf8.data, utf8.size, text, error);
    bytes_free(&utf8);
    return decoded;
}
