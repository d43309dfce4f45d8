#include "store/recover.h"

#include "base/log.h"
#include "store/exchange.h"
#include "store/options.h"
#include "store/parity.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct search {
    const struct recovery *recovery;
    struct bytes image; /* empty until found and verified */
    struct error error;
    struct bytes duties;   /* of struct piece: this node's files that this rank serves */
    struct bytes parities; /* of struct parity */
    struct exchange exchange;
};

static size_t slice_at(uint64_t size, uint64_t offset)
{
    return size - offset < EXCHANGE_SLICE ? size - offset : EXCHANGE_SLICE;
}

/* Keeps the first sign of damage, which says more than a file that is merely elsewhere. */
static void read_from(struct search *search, const struct folder *folder, bool is_last_hope)
{
    const struct recovery *recovery = search->recovery;
    struct file_name name = image_locate(folder, &recovery->stamp);
    struct error error;
    if (!search->image.size &&
        !image_read(folder, &name, &recovery->stamp, recovery->pace, &search->image, &error) &&
        !search->error.text[0] && (is_last_hope || folder_has(folder, &name, NULL)))
        search->error = error;
}

static void look_on_this_node(struct search *search)
{
    read_from(search, &search->recovery->folders->node, false);
}

static void look_on_shared(struct search *search)
{
    read_from(search, &search->recovery->folders->shared, true);
}

/* One rank of each node lists its folder, and the files are dealt out among the node's ranks. */
static void deal_duties(struct search *search)
{
    const struct recovery *recovery = search->recovery;
    struct bytes files = {0};
    struct bytes pieces = {0};
    if (recovery->node->rank == 0)
        folder_list(&recovery->folders->node, &files, NULL);
    for (size_t i = 0; i < BYTES_COUNT(files, struct file_name); i++) {
        const struct file_name *name = &BYTES_ITEMS(files, struct file_name)[i];
        if (checkpoint_id_equal(name->id, recovery->stamp.id) && !name->temporary)
            bytes_put(&pieces, &(struct piece){name->kind, name->number}, sizeof(struct piece));
    }
    team_share_bytes(recovery->node, &pieces);
    for (size_t i = (size_t)recovery->node->rank; i < BYTES_COUNT(pieces, struct piece);
         i += (size_t)recovery->node->size)
        bytes_put(&search->duties, &BYTES_ITEMS(pieces, struct piece)[i], sizeof(struct piece));
    bytes_free(&pieces);
    bytes_free(&files);
}

static const void *serve_file(void *context, struct piece piece, uint64_t offset, size_t size,
                              void *scratch)
{
    const struct recovery *recovery = ((struct search *)context)->recovery;
    struct file_name name = file_name_of(recovery->stamp.id, piece.kind, piece.number);
    int file = folder_open_file(&recovery->folders->node, &name, O_RDONLY, NULL, NULL);
    if (file < 0)
        return NULL;
    bool read = file_read(file, scratch, size, offset, recovery->pace);
    close(file);
    return read ? scratch : NULL;
}

static void keep_if_sound(struct search *search, struct bytes *image, bool complete)
{
    if (complete && format_verify(image, &search->recovery->stamp, NULL))
        search->image = *image;
    else
        bytes_free(image);
}

static void accept_offer(struct search *search, const struct offer *offer)
{
    struct bytes image = {0};
    bool read = bytes_extend(&image, offer->size);
    for (uint64_t at = 0; read && at < offer->size; at += EXCHANGE_SLICE)
        read = exchange_read(&search->exchange, offer->from, offer->piece, at, image.data + at,
                             slice_at(offer->size, at));
    keep_if_sound(search, &image, read);
}

static void look_on_other_nodes(struct search *search)
{
    const struct recovery *recovery = search->recovery;
    deal_duties(search);
    if (!exchange_begin(&search->exchange, recovery->team, serve_file, search))
        return;
    struct bytes sent = {0};
    struct bytes received = {0};
    for (size_t i = 0; i < BYTES_COUNT(search->duties, struct piece); i++) {
        struct piece piece = BYTES_ITEMS(search->duties, struct piece)[i];
        struct file_name name = file_name_of(recovery->stamp.id, piece.kind, piece.number);
        struct offer offer = {
            .from = recovery->team->rank, .to = (int)piece.number, .piece = piece};
        if ((piece.kind == FILE_PART || piece.kind == FILE_COPY) &&
            piece.number < (uint32_t)recovery->team->size &&
            folder_has(&recovery->folders->node, &name, &offer.size))
            bytes_put(&sent, &offer, sizeof offer);
    }
    exchange_offers(&search->exchange, &sent, &received);
    for (size_t i = 0; i < BYTES_COUNT(received, struct offer) && !search->image.size; i++)
        accept_offer(search, &BYTES_ITEMS(received, struct offer)[i]);
    exchange_end(&search->exchange);
    bytes_free(&sent);
    bytes_free(&received);
}

static const struct bytes *find_parity(const struct search *search, uint32_t number)
{
    for (size_t i = 0; i < BYTES_COUNT(search->parities, struct parity); i++) {
        const struct parity *parity = &BYTES_ITEMS(search->parities, struct parity)[i];
        if (parity->number == number)
            return &parity->symbols;
    }
    return NULL;
}

/* A rank serves its own part, wherever it found it, and the parity that it was dealt. */
static const void *serve_memory(void *context, struct piece piece, uint64_t offset, size_t size,
                                void *scratch)
{
    (void)scratch;
    const struct search *search = context;
    const struct bytes *held =
        piece.kind == FILE_PART ? &search->image : find_parity(search, piece.number);
    return held && offset <= held->size && size <= held->size - offset ? held->data + offset : NULL;
}

/* Reads the parity file, and offers it to every rank of its lane. */
static void offer_parity(struct search *search, uint32_t number, struct bytes *offers)
{
    const struct recovery *recovery = search->recovery;
    struct stamp stamp = {recovery->stamp.problem, recovery->stamp.id, FILE_PARITY, number};
    struct file_name name = file_name_of(stamp.id, FILE_PARITY, number);
    struct bytes image;
    struct parity parity;
    if (!image_read(&recovery->folders->node, &name, &stamp, recovery->pace, &image, NULL) ||
        !parity_decode(&image, number, &parity))
        return;
    bytes_put(&search->parities, &parity, sizeof parity);
    if (search->parities.failed) {
        bytes_free(&parity.symbols);
        return;
    }
    for (int member = 0; member < parity.lane.member_count; member++) {
        struct offer offer = {recovery->team->rank,
                              parity.lane.ranks[member],
                              {FILE_PARITY, number},
                              parity.symbols.size,
                              parity.lane};
        if (offer.to >= 0 && offer.to < recovery->team->size)
            bytes_put(offers, &offer, sizeof offer);
    }
}

/* What a rank that has lost its part knows of its lane. */
struct rebuilding {
    struct search *search;
    struct lane lane;
    int me;
    const struct offer *parity[LANE_MOST_MEMBERS];
    bool has_part[LANE_MOST_MEMBERS];
    uint8_t *slice;
};

static void survey_lane(struct rebuilding *rebuilding, const struct bytes *offers)
{
    struct search *search = rebuilding->search;
    const struct team *team = search->recovery->team;
    for (size_t i = 0; i < BYTES_COUNT(*offers, struct offer); i++) {
        const struct offer *offer = &BYTES_ITEMS(*offers, struct offer)[i];
        rebuilding->parity[parity_member(offer->piece.number)] = offer;
        rebuilding->lane = offer->lane;
    }
    for (int member = 0; member < rebuilding->lane.member_count; member++) {
        int rank = rebuilding->lane.ranks[member];
        uint8_t first_byte;
        if (rank == team->rank)
            rebuilding->me = member;
        else
            rebuilding->has_part[member] =
                rank < 0 || (rank < team->size &&
                             exchange_read(&search->exchange, rank, (struct piece){FILE_PART, 0}, 0,
                                           &first_byte, 1));
    }
}

/* Adds the first `size` bytes of `symbol`, held by `holder`, to `sum`. */
static bool add_symbol(const struct rebuilding *rebuilding, int holder, int symbol, uint8_t weight,
                       uint8_t *sum, size_t size)
{
    const struct lane *lane = &rebuilding->lane;
    int chunk = symbol - lane_parity_count(lane);
    uint64_t start = (uint64_t)(chunk < 0 ? symbol : chunk) * lane_chunk_size(lane);
    int rank = chunk < 0 ? rebuilding->parity[holder]->from : lane->ranks[holder];
    struct piece piece =
        chunk < 0 ? rebuilding->parity[holder]->piece : (struct piece){FILE_PART, 0};
    size = chunk < 0 ? size : lane_stored(lane, holder, chunk, 0, size);
    for (size_t at = 0; at < size; at += EXCHANGE_SLICE) {
        if (!exchange_read(&rebuilding->search->exchange, rank, piece, start + at,
                           rebuilding->slice, slice_at(size, at)))
            return false;
        stripe_add(sum + at, weight, rebuilding->slice, (int)slice_at(size, at));
    }
    return true;
}

static bool rebuild_chunk(const struct rebuilding *rebuilding, int chunk, struct bytes *image)
{
    const struct lane *lane = &rebuilding->lane;
    int wanted = lane_parity_count(lane) + chunk;
    size_t size = lane_stored(lane, rebuilding->me, chunk, 0, lane_chunk_size(lane));
    if (size == 0)
        return true;
    int known[LANE_MOST_MEMBERS];
    int count = 0;
    for (int symbol = 0; symbol < lane->member_count && count < lane_data_count(lane); symbol++) {
        int holder = lane_holder(lane, rebuilding->me, wanted, symbol);
        if (symbol < lane_parity_count(lane) ? rebuilding->parity[holder] != NULL
                                             : rebuilding->has_part[holder])
            known[count++] = symbol;
    }
    uint8_t *sum = count == lane_data_count(lane) ? bytes_extend(image, size) : NULL;
    if (!sum)
        return false;
    memset(sum, 0, size);
    uint8_t weights[LANE_MOST_MEMBERS];
    stripe_weights(lane, known, wanted, weights);
    for (int i = 0; i < count; i++)
        if (!add_symbol(rebuilding, lane_holder(lane, rebuilding->me, wanted, known[i]), known[i],
                        weights[i], sum, size))
            return false;
    return true;
}

static void rebuild(struct search *search, const struct bytes *offers)
{
    struct rebuilding rebuilding = {.search = search, .slice = malloc(EXCHANGE_SLICE)};
    survey_lane(&rebuilding, offers);
    struct bytes image = {0};
    bool rebuilt = rebuilding.slice;
    for (int chunk = 0; rebuilt && chunk < lane_data_count(&rebuilding.lane); chunk++)
        rebuilt = rebuild_chunk(&rebuilding, chunk, &image);
    keep_if_sound(search, &image, rebuilt);
    free(rebuilding.slice);
}

static void look_in_parity(struct search *search)
{
    if (!stripe_is_built() ||
        !exchange_begin(&search->exchange, search->recovery->team, serve_memory, search))
        return;
    struct bytes sent = {0};
    struct bytes received = {0};
    for (size_t i = 0; i < BYTES_COUNT(search->duties, struct piece); i++) {
        struct piece piece = BYTES_ITEMS(search->duties, struct piece)[i];
        if (piece.kind == FILE_PARITY)
            offer_parity(search, piece.number, &sent);
    }
    exchange_offers(&search->exchange, &sent, &received);
    if (!search->image.size && received.size)
        rebuild(search, &received);
    exchange_end(&search->exchange);
    for (size_t i = 0; i < BYTES_COUNT(search->parities, struct parity); i++)
        bytes_free(&BYTES_ITEMS(search->parities, struct parity)[i].symbols);
    bytes_free(&search->parities);
    bytes_free(&sent);
    bytes_free(&received);
}

/* Each is collective. */
static const struct {
    unsigned levels;
    void (*look)(struct search *search);
    const char *name;
} places[] = {
    {AT_NODES, look_on_this_node, "their own node"},
    {AT_NODES, look_on_other_nodes, "other nodes"},
    {AT_SHARED, look_on_shared, "the shared level"},
    {AT_RS, look_in_parity, "Reed-Solomon parity"},
};

bool recover(const struct recovery *recovery, struct bytes *image, struct error *error)
{
    const struct team *team = recovery->team;
    unsigned levels = recovery->node ? recovery->levels : recovery->levels & AT_SHARED;
    struct search search = {.recovery = recovery};
    uint64_t found = 0;
    for (size_t i = 0; i < sizeof places / sizeof *places && found < (uint64_t)team->size; i++) {
        if (!(levels & places[i].levels))
            continue;
        places[i].look(&search);
        uint64_t before = found;
        found = search.image.size > 0;
        team_sum(team, &found, 1);
        if (recovery->report && (levels & AT_NODES) && i > 0 && found > before)
            log_info("checkpoint %" PRIu64 ": %" PRIu64 " of %d parts came from %s",
                     recovery->stamp.id.sequence, found - before, team->size, places[i].name);
    }
    bytes_free(&search.duties);
    *image = search.image;
    if (found == (uint64_t)team->size)
        return true;
    if (!search.error.text[0])
        error_set(&search.error, "the part of rank %d is on none of this job's nodes", team->rank);
    if (recovery->levels & AT_NODES)
        error_set(&search.error, "%s, and no level can make up for it", search.error.text);
    team_agree(team, search.image.size > 0, &search.error);
    *error = search.error;
    bytes_free(image);
    return false;
}
