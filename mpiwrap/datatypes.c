#include "mpiwrap/datatypes.h"

#include <stdlib.h>

enum { MAX_NESTING = 32 };

/* No buffer is this long, so such a displacement is an address. */
#define LARGEST_DISPLACEMENT (INT64_C(1) << 40)

/* What MPI_Type_get_contents gives. */
struct contents {
    int combiner, integer_count, address_count, type_count;
    int *integers;
    MPI_Aint *addresses;
    MPI_Datatype *types;
};

static bool get_envelope(MPI_Datatype type, struct contents *contents)
{
#if MPI_VERSION >= 4
    MPI_Count integers, addresses, large_counts, types;
    REAL(Type_get_envelope_c)
    (type, &integers, &addresses, &large_counts, &types, &contents->combiner);
    if (large_counts)
        return false;
#endif
    REAL(Type_get_envelope)
    (type, &contents->integer_count, &contents->address_count, &contents->type_count,
     &contents->combiner);
    return true;
}

static bool is_of_fortran_kind(int combiner)
{
    return combiner == MPI_COMBINER_F90_REAL || combiner == MPI_COMBINER_F90_COMPLEX ||
           combiner == MPI_COMBINER_F90_INTEGER;
}

/* The standard counts the types of MPI_Type_create_f90_real and its kin as predefined. */
void datatype_release(MPI_Datatype type)
{
    struct contents contents;
    if (!get_envelope(type, &contents) ||
        (contents.combiner != MPI_COMBINER_NAMED && !is_of_fortran_kind(contents.combiner)))
        REAL(Type_free)(&type);
}

static bool allocate_contents(struct contents *contents)
{
    contents->integers = calloc(contents->integer_count + 3, sizeof(int));
    contents->addresses = calloc(contents->address_count + 2, sizeof(MPI_Aint));
    contents->types = calloc(contents->type_count + 1, sizeof(MPI_Datatype));
    return contents->integers && contents->addresses && contents->types;
}

static void free_contents(struct contents *contents, int types_held)
{
    for (int i = 0; i < types_held; i++)
        datatype_release(contents->types[i]);
    free(contents->integers);
    free(contents->addresses);
    free(contents->types);
}

static bool is_buildable(int combiner)
{
    return combiner != MPI_COMBINER_DARRAY && !is_of_fortran_kind(combiner);
}

bool datatype_put(struct bytes *record, MPI_Datatype type)
{
    struct contents contents;
    if (!get_envelope(type, &contents) || !is_buildable(contents.combiner))
        return false;
    bytes_put_u32(record, (uint32_t)contents.combiner);
    if (contents.combiner == MPI_COMBINER_NAMED) {
        bytes_put_u32(record, (uint32_t)CONVERT(Type_c2f, type));
        return true;
    }
    if (!allocate_contents(&contents)) {
        free_contents(&contents, 0);
        return false;
    }
    REAL(Type_get_contents)
    (type, contents.integer_count, contents.address_count, contents.type_count, contents.integers,
     contents.addresses, contents.types);
    bytes_put_varint(record, contents.integer_count);
    bytes_put_varint(record, contents.address_count);
    bytes_put_varint(record, contents.type_count);
    bool whole = true;
    for (int i = 0; i < contents.integer_count; i++)
        bytes_put_u32(record, (uint32_t)contents.integers[i]);
    for (int i = 0; i < contents.address_count; i++) {
        whole = whole && labs(contents.addresses[i]) < LARGEST_DISPLACEMENT;
        bytes_put_u64(record, (uint64_t)contents.addresses[i]);
    }
    for (int i = 0; whole && i < contents.type_count; i++)
        whole = datatype_put(record, contents.types[i]);
    free_contents(&contents, contents.type_count);
    return whole;
}

/* The layout of the arguments is that of the MPI standard's table for MPI_Type_get_contents. */
static bool build(const struct contents *contents, MPI_Datatype *type)
{
    const int *i = contents->integers;
    const MPI_Aint *a = contents->addresses;
    MPI_Datatype old = contents->types[0];
    long n = i[0], integers = contents->integer_count, addresses = contents->address_count;
    switch (contents->combiner) {
    case MPI_COMBINER_DUP:
        return REAL(Type_dup)(old, type) == MPI_SUCCESS;
    case MPI_COMBINER_CONTIGUOUS:
        return REAL(Type_contiguous)(i[0], old, type) == MPI_SUCCESS;
    case MPI_COMBINER_VECTOR:
        return REAL(Type_vector)(i[0], i[1], i[2], old, type) == MPI_SUCCESS;
    case MPI_COMBINER_HVECTOR:
        return REAL(Type_create_hvector)(i[0], i[1], a[0], old, type) == MPI_SUCCESS;
    case MPI_COMBINER_RESIZED:
        return REAL(Type_create_resized)(old, a[0], a[1], type) == MPI_SUCCESS;
    case MPI_COMBINER_INDEXED:
        return integers == 2 * n + 1 &&
               REAL(Type_indexed)(i[0], i + 1, i + 1 + n, old, type) == MPI_SUCCESS;
    case MPI_COMBINER_HINDEXED:
        return integers == n + 1 && addresses == n &&
               REAL(Type_create_hindexed)(i[0], i + 1, a, old, type) == MPI_SUCCESS;
    case MPI_COMBINER_INDEXED_BLOCK:
        return integers == n + 2 &&
               REAL(Type_create_indexed_block)(i[0], i[1], i + 2, old, type) == MPI_SUCCESS;
    case MPI_COMBINER_HINDEXED_BLOCK:
        return addresses == n &&
               REAL(Type_create_hindexed_block)(i[0], i[1], a, old, type) == MPI_SUCCESS;
    case MPI_COMBINER_STRUCT:
        return integers == n + 1 && addresses == n && contents->type_count == n &&
               REAL(Type_create_struct)(i[0], i + 1, a, contents->types, type) == MPI_SUCCESS;
    case MPI_COMBINER_SUBARRAY:
        return integers == 3 * n + 2 &&
               REAL(Type_create_subarray)(i[0], i + 1, i + 1 + n, i + 1 + 2 * n, i[1 + 3 * n], old,
                                          type) == MPI_SUCCESS;
    default:
        return false;
    }
}

static bool read_nested(struct reader *record, MPI_Datatype *type, int nesting)
{
    struct contents contents = {.combiner = (int)reader_u32(record)};
    if (contents.combiner == MPI_COMBINER_NAMED) {
        *type = CONVERT(Type_f2c, (MPI_Fint)reader_u32(record));
        return !record->failed;
    }
    contents.integer_count = (int)(reader_count(record) & INT32_MAX / 2);
    contents.address_count = (int)(reader_count(record) & INT32_MAX / 2);
    contents.type_count = (int)(reader_count(record) & INT32_MAX / 2);
    bool whole = allocate_contents(&contents) && nesting < MAX_NESTING;
    int types_held = 0;
    for (int i = 0; whole && i < contents.integer_count; i++)
        contents.integers[i] = (int)reader_u32(record);
    for (int i = 0; whole && i < contents.address_count; i++)
        contents.addresses[i] = (MPI_Aint)reader_u64(record);
    while (whole && types_held < contents.type_count) {
        whole = read_nested(record, &contents.types[types_held], nesting + 1);
        types_held += whole;
    }
    whole = whole && !record->failed && build(&contents, type);
    free_contents(&contents, types_held);
    return whole;
}

bool datatype_read(struct reader *record, MPI_Datatype *type)
{
    return read_nested(record, type, 0);
}
