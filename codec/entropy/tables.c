#include "codec/entropy/tables.h"

#include <pthread.h>
#include <string.h>

/* A symbol at distance d from zero has the weight (1 + d^2 / width)^-power. */
static const struct shape_of_table {
    double width;
    int power;
} shapes[2 * SCALE_TABLES] = {
    {0.55, 4},  {1, 6},     {1.35, 6},  {1.6, 6},   {1.95, 6},  {2.3, 6},   {4.3, 8},   {6.1, 8},
    {18, 16},   {30, 16},   {52, 16},   {90, 16},   {170, 16},  {580, 32},  {1140, 32}, {0.01, 1},
    {0.011, 1}, {0.012, 1}, {0.016, 1}, {0.021, 1}, {0.035, 1}, {0.056, 1}, {0.1, 1},   {0.18, 1},
    {0.28, 1},  {0.4, 1},   {0.8, 1},   {1.7, 1},   {3.7, 1},   {7.5, 1},
};

static struct table tables[2 * SCALE_TABLES];

static void fill_frequencies(uint16_t *frequency, int index)
{
    double weights[SYMBOLS], total = 0;
    for (int symbol = 0; symbol < SYMBOLS; symbol++) {
        /* Unshifted symbols stand for 0, -1, 1, -2, ...; shifted ones for ranges of magnitudes. */
        int magnitude = (symbol + 1) / 2;
        double distance = index % SCALE_TABLES < LAST_UNSHIFTED_SCALE ? magnitude : symbol + 0.5;
        double base = 1 + distance * distance / shapes[index].width;
        weights[symbol] = symbol == ESCAPE ? 16 : 1;
        for (int i = 0; i < shapes[index].power; i++)
            weights[symbol] /= base;
        total += weights[symbol];
    }
    frequency[0] = SLOTS;
    for (int symbol = 1; symbol < SYMBOLS; symbol++) {
        frequency[symbol] = (uint16_t)(1 + (int)(weights[symbol] / total * (SLOTS - SYMBOLS)));
        frequency[0] -= frequency[symbol];
    }
}

static void build_tables(void)
{
    for (int index = 0; index < 2 * SCALE_TABLES; index++) {
        struct table *table = &tables[index];
        fill_frequencies(table->frequency, index);
        unsigned start = 0;
        for (int symbol = 0; symbol < SYMBOLS; symbol++) {
            unsigned frequency = table->frequency[symbol];
            table->start[symbol] = (uint16_t)start;
            for (int byte = 0; byte < 2; byte++) {
                table->frequency_bytes[byte][symbol] = (uint8_t)(frequency >> 8 * byte);
                table->start_bytes[byte][symbol] = (uint8_t)(start >> 8 * byte);
            }
            memset(table->symbol + start, symbol, frequency);
            start += frequency;
        }
    }
}

const struct table *entropy_tables(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_tables);
    return tables;
}
