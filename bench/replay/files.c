#include <fcntl.h>

#include "bench/replay/author.h"

#define ROOT_FILE 0

static int add_file(struct author *author, uint32_t origin, enum file_type type)
{
    int file = ARRAY_ADD(author->files, (struct file_state){.resized = origin == NONE});
    return file < 0 ? file
                    : ARRAY_ADD(author->playbook->files, (struct playbook_file){origin, type, 0});
}

int files_init(struct author *author)
{
    author->entries = MAP_OF(uint32_t);
    return add_file(author, NAME_ROOT, FILE_DIRECTORY);
}

static void grow(struct author *author, struct file_state *state, uint64_t grown)
{
    struct need *most = &author->playbook->growth;
    grown = MIN(grown, UINT64_MAX / PLAYBOOK_STEP_LIMIT * 8);
    author->live.bytes += grown - TAKE_LEAVING(state->grown, grown);
    most->bytes = MAX(most->bytes, author->live.bytes);
    most->files = MAX(most->files, author->live.files);
}

/* Where a name is in its directory. */
struct place {
    uint32_t directory;
    uint64_t hash;
};

static int locate(struct author *author, uint32_t name, struct place *place)
{
    if (name == NAME_ROOT)
        return -ENAMETOOLONG;
    struct name own = author->playbook->paths.all.items[name];
    int directory = files_find(author, own.parent, FILE_DIRECTORY);
    *place = (struct place){(uint32_t)directory, own.hash};
    return MIN(directory, 0);
}

static int put(struct author *author, struct place place, uint32_t file)
{
    uint32_t *entry = map_put(&author->entries, place.directory, place.hash);
    if (entry)
        *entry = file;
    return entry ? 0 : -ENOMEM;
}

int files_enter(struct author *author, uint32_t name, uint32_t file)
{
    struct place place;
    int result = locate(author, name, &place);
    if (result < 0)
        return result;
    const uint32_t *old = map_get(&author->entries, place.directory, place.hash);
    if (old && *old != NONE && *old != file) {
        author->live.files -= author->live.files > 0;
        grow(author, &author->files.items[*old], 0);
    }
    return put(author, place, file);
}

int files_make(struct author *author, uint32_t name, enum file_type type)
{
    int file = add_file(author, NONE, type);
    if (file < 0)
        return file;
    author->live.files++;
    grow(author, &author->files.items[file], 0);
    return (name == NONE ? 0 : files_enter(author, name, (uint32_t)file)) ?: file;
}

static int supply(struct author *author, uint32_t name, enum file_type type)
{
    int file = files_make(author, name, type);
    struct step step = {.op = OP_MKNOD,
                        .name = name,
                        .target = NONE,
                        .handle = NONE,
                        .mode = (uint32_t)file,
                        .flags = STEP_SUPPLIED};
    return file < 0 ? file : order_add(author, step, (struct claim){NONE, .renames = true}) ?: file;
}

int files_find(struct author *author, uint32_t name, enum file_type type)
{
    struct playbook *playbook = author->playbook;
    struct place place;
    if (name == NAME_ROOT)
        return ROOT_FILE;
    int result = locate(author, name, &place);
    if (result < 0)
        return result;
    const uint32_t *entry = map_get(&author->entries, place.directory, place.hash);
    if (entry && *entry != NONE) {
        /* Most requests do not tell a file's type, so a regular one is only a guess. */
        if (playbook->files.items[*entry].type == FILE_REGULAR || type == FILE_DIRECTORY)
            playbook->files.items[*entry].type = type;
        return (int)*entry;
    }
    uint32_t above = playbook->files.items[place.directory].origin;
    if (entry || above == NONE)
        return supply(author, name, type);
    int origin = paths_add_child(&playbook->paths, above, playbook->paths.all.items[name].leaf);
    int file = origin < 0 ? origin : add_file(author, (uint32_t)origin, type);
    return file < 0 ? file : put(author, place, (uint32_t)file) ?: file;
}

int files_rename(struct author *author, uint32_t from, uint32_t to, bool exchange)
{
    struct place source, target;
    int file = files_find(author, from, FILE_REGULAR);
    int other = exchange ? files_find(author, to, FILE_REGULAR) : 0;
    if (file < 0 || other < 0)
        return MIN(file, other);
    int result = locate(author, from, &source) ?: locate(author, to, &target);
    if (result < 0 || from == to)
        return result;
    if (exchange)
        return put(author, source, (uint32_t)other) ?: put(author, target, (uint32_t)file);
    return put(author, source, NONE) ?: files_enter(author, to, (uint32_t)file);
}

int files_miss(struct author *author, uint32_t name)
{
    struct place place;
    int result = locate(author, name, &place);
    if (result < 0 || map_get(&author->entries, place.directory, place.hash))
        return result;
    return put(author, place, NONE);
}

static int by_place(const void *a, const void *b)
{
    const struct playbook_extent *first = a, *second = b;
    if (first->file != second->file)
        return first->file < second->file ? -1 : 1;
    return (first->offset > second->offset) - (first->offset < second->offset);
}

static void merge_extents(struct author *author)
{
    struct playbook *playbook = author->playbook;
    struct playbook_extent *extents = playbook->extents.items;
    uint32_t kept = 0;
    if (extents)
        qsort(extents, playbook->extents.count, sizeof *extents, by_place);
    for (uint32_t i = 0; extents && i < playbook->extents.count; i++) {
        if (kept && extents[kept - 1].file == extents[i].file &&
            extents[i].offset <= extents[kept - 1].end)
            extents[kept - 1].end = MAX(extents[kept - 1].end, extents[i].end);
        else
            extents[kept++] = extents[i];
    }
    author->merged_extents = playbook->extents.count = kept;
}

static int touch(struct author *author, uint32_t file, uint64_t offset, uint64_t end)
{
    struct playbook *playbook = author->playbook;
    if (playbook->extents.count > 2 * author->merged_extents + 65536)
        merge_extents(author);
    struct playbook_extent extent = {file, offset - offset % BLOCK_BYTES,
                                     roundup(end, BLOCK_BYTES)};
    int number = ARRAY_ADD(playbook->extents, extent);
    return MIN(number, 0);
}

/* The least that the file measured before a request. A block trace tells no sizes, and there
 * nothing is appended. */
static uint64_t size_before(const struct op_record *op)
{
    uint64_t end = record_bytes(op) ? op->offset + record_bytes(op) : 0;
    if (op->op == OP_TRUNCATE || op->op == OP_FALLOCATE)
        return 0;
    if (op->file_size > INT64_MAX)
        return end;
    return op->op == OP_WRITE && op->file_size <= end ? op->offset : MAX(op->file_size, end);
}

int files_use(struct author *author, uint32_t file, const struct op_record *op)
{
    struct playbook_file *first = &author->playbook->files.items[file];
    struct file_state *state = &author->files.items[file];
    if (!state->resized)
        state->size = first->first_size = MAX(first->first_size, size_before(op));
    uint64_t bytes = op->op == OP_FALLOCATE ? op->size : record_bytes(op);
    uint64_t end = op->offset + bytes, size = state->size;
    if (op->op == OP_TRUNCATE)
        size = op->offset;
    else if (bytes && !(op->op == OP_FALLOCATE && op->mode & FALLOC_FL_KEEP_SIZE))
        size = MAX(size, end);
    bool resizes = size != state->size || op->op == OP_TRUNCATE;
    state->resized |= resizes;
    state->size = size;
    uint64_t added = op->op == OP_READ ? 0 : bytes;
    grow(author, state, MIN(state->grown + added, size - MIN(size, first->first_size)));
    if (record_bytes(op) && op->offset < first->first_size)
        return touch(author, file, op->offset, end) ?: resizes;
    return resizes;
}

void files_finish(struct author *author)
{
    struct playbook *playbook = author->playbook;
    merge_extents(author);
    for (uint32_t i = 0; i < playbook->extents.count; i++) {
        struct playbook_extent *extent = &playbook->extents.items[i];
        extent->end = MIN(extent->end, playbook->files.items[extent->file].first_size);
    }
}
