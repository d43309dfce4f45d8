/* A user's name, a line end and a symbol: matching them stays within both, and a symbol fits
 * its own name. */
#include "preload/program/symbols/names.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = text_of(data, size), *symbol = text;
    struct query query = query_of(strsep(&symbol, "\n"));
    /* The C++ run-time's demangler is not ours to test. */
    if (symbol && strncmp(symbol, "_Z", 2) != 0) {
        struct nearest nearest = {0};
        nearest_offer_symbol(&nearest, &query, symbol);
        enum fit fit = query_fit(&query, symbol);
        bool is_plain = !symbol[strspn(symbol, "abcdefghijklmnopqrstuvwxyzMOD0123456789_.")];
        REQUIRE(fit == FIT_WHOLE || !is_plain || strcmp(query.name, symbol) != 0);
    }
    free(text);
    return 0;
}
