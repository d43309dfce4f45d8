#include "store/part.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void part_add(struct part *part, enum section_kind kind, const char *name, uint64_t raw_size,
              struct bytes *data)
{
    struct section *sections =
        data->failed ? NULL : realloc(part->sections, (part->section_count + 1) * sizeof *sections);
    if (!sections) {
        part->failed = true;
        bytes_free(data);
        return;
    }
    part->sections = sections;
    struct section *section = &sections[part->section_count++];
    *section = (struct section){.kind = kind, .raw_size = raw_size, .data = *data};
    snprintf(section->name, sizeof section->name, "%s", name);
    *data = (struct bytes){0};
}

const struct section *part_find(const struct part *part, enum section_kind kind, const char *name)
{
    for (size_t i = 0; i < part->section_count; i++) {
        const struct section *section = &part->sections[i];
        if (section->kind == kind && strncmp(section->name, name, sizeof section->name - 1) == 0)
            return section;
    }
    return NULL;
}

void part_free(struct part *part)
{
    for (size_t i = 0; i < part->section_count; i++)
        bytes_free(&part->sections[i].data);
    free(part->sections);
    bytes_free(&part->label.identity);
    *part = (struct part){0};
}

const char *resume_mode_name(enum resume_mode mode)
{
    static const char *const names[] = {"exact", "continue", "restart"};
    return names[mode];
}
