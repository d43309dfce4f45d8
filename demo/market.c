#include "demo/market.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_LINE = 1024 };

bool market_refuse(struct market *market, const char *why)
{
    if (market->line)
        snprintf(market->fault, sizeof market->fault, "%s:%ld: %s", market->path, market->line,
                 why);
    else
        snprintf(market->fault, sizeof market->fault, "%s: %s", market->path, why);
    return false;
}

/* Skips comments and blank lines. Returns how many numbers the line has: 0 at the end of the file,
 * and -1 if it holds anything else, or more than three. */
static int read_numbers(struct market *market, double numbers[3])
{
    char line[LONGEST_LINE];
    for (;;) {
        (void)fscanf(market->file, "%*[ \t\r]");
        int first = getc(market->file);
        if (first == EOF)
            return 0;
        market->line++;
        if (first != '%' && first != '\n') {
            ungetc(first, market->file);
            break;
        }
        while (first != '\n' && first != EOF)
            first = getc(market->file);
    }
    if (!fgets(line, sizeof line, market->file))
        return -1;
    int count = 0;
    char *at = line;
    for (char *end; count < 3; count++, at = end) {
        numbers[count] = strtod(at, &end);
        if (end == at)
            break;
    }
    return count == 0 || at[strspn(at, " \t\r\n")] ? -1 : count;
}

static bool is_whole(double number, double least, double most)
{
    return number >= least && number <= most && number == floor(number);
}

static bool read_banner(struct market *market)
{
    char line[LONGEST_LINE], layout[16], field[16], symmetry[16];
    market->line = 1;
    if (!fgets(line, sizeof line, market->file) || strncasecmp(line, "%%MatrixMarket", 14) != 0 ||
        sscanf(line, "%*s %*s %15s %15s %15s", layout, field, symmetry) != 3)
        return market_refuse(market, "it does not begin with a %%MatrixMarket line");
    market->is_array = strcasecmp(layout, "array") == 0;
    market->is_pattern = strcasecmp(field, "pattern") == 0;
    market->mirror_sign =
        (strcasecmp(symmetry, "symmetric") == 0) - (strcasecmp(symmetry, "skew-symmetric") == 0);
    if (!market->is_array && strcasecmp(layout, "coordinate") != 0)
        return market_refuse(market, "the format must be coordinate or array");
    if (strcasecmp(field, "real") != 0 && strcasecmp(field, "integer") != 0 &&
        (!market->is_pattern || market->is_array))
        return market_refuse(market, "the values must be real or integer, or a pattern");
    if (strcasecmp(symmetry, "general") != 0 && (!market->mirror_sign || market->is_array))
        return market_refuse(market,
                             "it must be general, or symmetric or skew-symmetric coordinates");
    return true;
}

bool market_open(struct market *market, const char *path)
{
    *market = (struct market){.path = path, .file = fopen(path, "r")};
    if (!market->file)
        return market_refuse(market, strerror(errno));
    if (!read_banner(market))
        return false;
    double sizes[3] = {0};
    if (read_numbers(market, sizes) != (market->is_array ? 2 : 3) ||
        !is_whole(sizes[0], 1, INT_MAX) || !is_whole(sizes[1], 1, INT_MAX) ||
        !is_whole(sizes[2], 0, 1e15))
        return market_refuse(market, "this line should give the matrix's size");
    market->rows = (int)sizes[0];
    market->columns = (int)sizes[1];
    market->entries = market->is_array ? (long)market->rows * market->columns : (long)sizes[2];
    return !market->mirror_sign || market->rows == market->columns ||
           market_refuse(market, "a symmetric matrix must be square");
}

bool market_next(struct market *market, struct market_entry *entry)
{
    if (market->owes_mirrored) {
        *entry = market->mirrored;
        market->owes_mirrored = false;
        return true;
    }
    double numbers[3] = {0};
    int count = read_numbers(market, numbers);
    long index = market->entries_read++;
    if (index == market->entries)
        return count != 0 && market_refuse(market, "there are more entries than the header says");
    if (count == 0)
        return market_refuse(market, "the file ends before its last entry");
    if (count != (market->is_array ? 1 : market->is_pattern ? 2 : 3))
        return market_refuse(market, "this line is not an entry");
    entry->value = market->is_pattern ? 1 : numbers[count - 1];
    if (!isfinite(entry->value))
        return market_refuse(market, "the value is not finite");
    if (!market->is_array &&
        (!is_whole(numbers[0], 1, market->rows) || !is_whole(numbers[1], 1, market->columns)))
        return market_refuse(market, "the entry lies outside the matrix");
    entry->row = market->is_array ? (int)(index % market->rows) : (int)numbers[0] - 1;
    entry->column = market->is_array ? (int)(index / market->rows) : (int)numbers[1] - 1;
    market->mirrored =
        (struct market_entry){entry->column, entry->row, market->mirror_sign * entry->value};
    market->owes_mirrored = market->mirror_sign && entry->row != entry->column;
    return true;
}

void market_close(struct market *market)
{
    if (market->file)
        fclose(market->file);
    market->file = NULL;
}
