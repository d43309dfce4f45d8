/* Any bytes give a whole registration, or an error with file and line. */
#include "config/registration.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct registration registration;
    struct error error;
    if (!registration_parse(&registration, "f", data, size, &error)) {
        char *end;
        REQUIRE(strncmp(error.text, "f:", 2) == 0 && strtol(error.text + 2, &end, 10) > 0 &&
                end[2]);
        return 0;
    }
    for (size_t i = 0; i < registration.vector_count; i++)
        REQUIRE(*registration.vectors[i].name && registration.vectors[i].at.kind != PLACE_NONE);
    return 0;
}
