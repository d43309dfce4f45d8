/* Any value of any variable gives usable settings, or an error that names the variable. */
#include "config/settings.h"
#include "tests/fuzz/fuzz.h"

#include <stdio.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct settings settings;
    char *text = text_of(data, size), *assignment;
    struct error error;
    for (size_t i = 0; setting_at(i); i++) {
        REQUIRE(asprintf(&assignment, "%s=%s", setting_at(i)->name, text) > 0);
        if (settings_read(&settings, (char *[]){assignment, "TLC_LOCAL_DIR=/l", NULL}, &error))
            REQUIRE(settings.mtti > 0 && settings.store.keep > 0 &&
                    *settings.store.directory == '/');
        else
            REQUIRE(strstr(error.text, setting_at(i)->name));
        free(assignment);
    }
    settings_read(&settings, (char *[]){text, NULL}, &error);
    free(text);
    return 0;
}
