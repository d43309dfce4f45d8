#include "store/owner.h"

#include "base/clock.h"
#include "base/hash.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SILENCE_SECONDS = 4,      /* watched without a beat: dead */
    CLOCK_SKEW_SECONDS = 120, /* a last beat older than this needs no watching */
    RECORD_SIZE = 24,
};

static const double look_seconds = 0.02;

struct process {
    uint64_t host;  /* 0: unknown */
    uint64_t start; /* tells a process from a later one with its number */
    uint32_t pid;
    uint32_t launcher; /* its parent; 0 for a lone rank, which may well outlive its shell */
};

static struct file_name owner_name(uint32_t generation)
{
    return file_name_of((struct checkpoint_id){0}, FILE_OWNER, generation);
}

static bool read_text(const char *path, char *text, size_t size)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t length = read(file, text, size - 1);
    close(file);
    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

/* The same for processes that see each other's numbers: one boot, one PID namespace. */
static uint64_t this_host(void)
{
    char boot[64];
    struct stat namespace;
    if (!read_text("/proc/sys/kernel/random/boot_id", boot, sizeof boot) ||
        stat("/proc/self/ns/pid", &namespace) != 0)
        return 0;
    return hash_string(boot, namespace.st_ino);
}

/* False if there is no such process, or only its corpse. */
static bool find_process(uint32_t pid, struct process *process)
{
    enum { STATE_FIELD = 3, PARENT_FIELD = 4, START_FIELD = 22 }; /* of proc(5) */
    char path[32];
    char text[1024];
    snprintf(path, sizeof path, "/proc/%u/stat", pid);
    const char *space = read_text(path, text, sizeof text) ? strrchr(text, ')') : NULL;
    *process = (struct process){.host = this_host(), .pid = pid};
    for (int field = STATE_FIELD; space && (space = strchr(space + 1, ' ')); field++) {
        if (field == STATE_FIELD && (space[1] == 'Z' || space[1] == 'X'))
            return false;
        if (field == PARENT_FIELD)
            process->launcher = (uint32_t)strtoul(space, NULL, 10);
        if (field == START_FIELD) {
            process->start = strtoull(space, NULL, 10);
            return true;
        }
    }
    return false;
}

/* Opening the file anew makes NFS fetch its time anew. False if the file is gone. */
static bool read_owner(const struct folder *folder, uint32_t generation, struct process *process,
                       double *beat)
{
    struct file_name name = owner_name(generation);
    int file = folder_open_file(folder, &name, O_RDONLY, NULL, NULL);
    if (file < 0)
        return false;
    uint8_t record[RECORD_SIZE];
    struct reader reader =
        reader_of(record, file_read(file, record, sizeof record, 0, NULL) ? sizeof record : 0);
    process->host = reader_u64(&reader);
    process->start = reader_u64(&reader);
    process->pid = reader_u32(&reader);
    process->launcher = reader_u32(&reader);
    struct stat status = {0};
    fstat(file, &status);
    *beat = (double)status.st_mtim.tv_sec + 1e-9 * (double)status.st_mtim.tv_nsec;
    close(file);
    return true;
}

static uint32_t newest_generation(const struct folder *folder)
{
    struct bytes list = {0};
    folder_list(folder, &list, NULL);
    uint32_t newest = 0;
    for (size_t i = 0; i < BYTES_COUNT(list, struct file_name); i++) {
        const struct file_name *name = &BYTES_ITEMS(list, struct file_name)[i];
        if (name->kind == FILE_OWNER && name->number > newest)
            newest = name->number;
    }
    bytes_free(&list);
    return newest;
}

bool owner_is_running(const struct folder *folder, double patience, uint32_t *generation)
{
    *generation = newest_generation(folder);
    struct process owner;
    double beat;
    double last_beat = NAN;
    double heard = clock_seconds();
    for (; read_owner(folder, *generation, &owner, &beat); sleep_seconds(look_seconds)) {
        double now = clock_seconds();
        struct process found;
        if (owner.host && owner.host == this_host()) {
            if (!find_process(owner.pid, &found) || found.start != owner.start)
                return false;
            /* A rank that has lost its launcher is what is left of a killed job. */
            if (now >= patience)
                return !owner.launcher || found.launcher == owner.launcher;
        } else if (unix_seconds() - beat > CLOCK_SKEW_SECONDS || now - heard > SILENCE_SECONDS) {
            return false;
        } else if (beat != last_beat) {
            if (now >= patience && !isnan(last_beat))
                return true;
            last_beat = beat;
            heard = now;
        }
    }
    return false;
}

static void touch(void *ownership)
{
    futimens(((struct ownership *)ownership)->file, NULL);
}

/* If this fails, others go by the beat. */
static void describe_self(int file, int ranks)
{
    struct process self;
    if (!find_process((uint32_t)getpid(), &self))
        return;
    struct bytes record = {0};
    bytes_put_u64(&record, self.host);
    bytes_put_u64(&record, self.start);
    bytes_put_u32(&record, self.pid);
    bytes_put_u32(&record, ranks > 1 ? self.launcher : 0);
    file_write(file, record.data, record.size, 0, NULL);
    bytes_free(&record);
}

void owner_forget(const struct folder *folder, uint32_t generation)
{
    struct bytes list = {0};
    folder_list(folder, &list, NULL);
    for (size_t i = 0; i < BYTES_COUNT(list, struct file_name); i++) {
        const struct file_name *name = &BYTES_ITEMS(list, struct file_name)[i];
        if (name->kind == FILE_OWNER && name->number <= generation)
            folder_remove(folder, name);
    }
    bytes_free(&list);
}

enum claim owner_claim(struct ownership *ownership, const struct folder *folder,
                       uint32_t generation, int ranks, struct error *error)
{
    *ownership = (struct ownership){.folder = folder, .name = owner_name(generation + 1)};
    ownership->file =
        folder_open_file(folder, &ownership->name, O_WRONLY | O_CREAT | O_EXCL, NULL, error);
    if (ownership->file < 0 && errno != EEXIST)
        return CLAIM_FAILED;
    ownership->held = ownership->file >= 0;
    if (ownership->held)
        describe_self(ownership->file, ranks);
    if (!ownership->held || newest_generation(folder) > ownership->name.number) {
        owner_release(ownership);
        error_set(error, "another job has taken %s", folder->path);
        return CLAIM_LOST;
    }
    owner_forget(folder, generation);
    ticker_start(&ownership->heart, touch, ownership);
    return CLAIM_WON;
}

static bool file_is_in_place(const struct ownership *ownership)
{
    struct stat mine;
    struct stat named;
    return ownership->held && fstat(ownership->file, &mine) == 0 &&
           fstatat(ownership->folder->descriptor, ownership->name.text, &named,
                   AT_SYMLINK_NOFOLLOW) == 0 &&
           mine.st_ino == named.st_ino;
}

bool owner_still_holds(const struct ownership *ownership)
{
    struct file_name successor = owner_name(ownership->name.number + 1);
    return file_is_in_place(ownership) && !folder_has(ownership->folder, &successor, NULL);
}

void owner_release(struct ownership *ownership)
{
    ticker_stop(&ownership->heart);
    bool ours = file_is_in_place(ownership);
    /* Closed first, since NFS keeps an open file under another name. */
    if (ownership->held)
        close(ownership->file);
    if (ours)
        folder_remove(ownership->folder, &ownership->name);
    *ownership = (struct ownership){0};
}
