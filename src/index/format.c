#include "index/format.h"

#include "base/bits.h"
#include "base/checksum.h"

#include <inttypes.h>

kf_header kf_header_for(kf_kmer_spec kmer, const kf_filter_spec *spec)
{
    kf_header header = {
        .version = KF_FIRST_VERSION,
        .type = (uint8_t)spec->type,
        .k = (uint8_t)kmer.k,
        .flags = (kmer.canonical ? KF_FLAG_CANONICAL : 0) | (spec->counts ? KF_FLAG_COUNTS : 0) |
                 (spec->type == KMERFILT_STATIC && !spec->segmented ? KF_FLAG_BUMPED : 0) |
                 (spec->labelled ? KF_FLAG_LABELS : 0),
        .shard_bits = (uint8_t)spec->shard_bits,
        .fpr = kf_type_can(spec->type, false, KF_IS_EXACT) ? 0 : spec->fpr,
        .planned_keys = spec->capacity,
    };
    memcpy(header.magic, KF_INDEX_MAGIC, sizeof header.magic);
    return header;
}

static bool uses_reserved_bytes(const kf_header *header)
{
    return !(header->flags & KF_FLAG_LABELS) && (header->label_bytes || header->label_checksum);
}

uint32_t kf_least_version(const kf_header *header)
{
    enum { LAST_FIRST_TYPE = KMERFILT_EXACT, FIRST_FLAGS = KF_FLAG_CANONICAL | KF_FLAG_COUNTS };
    bool as_first = header->type <= LAST_FIRST_TYPE && !(header->flags & ~FIRST_FLAGS) &&
                    header->min_match == 0 && !uses_reserved_bytes(header);
    return as_first ? KF_FIRST_VERSION : KF_EXTENSIBLE_VERSION;
}

void kf_header_normalise(kf_header *header)
{
    if (header->version == KF_FIRST_VERSION)
        header->min_match = header->label_bytes = header->label_checksum = 0;
}

kf_filter_spec kf_header_spec(const kf_header *header, kf_cpu cpu)
{
    return (kf_filter_spec){.type = header->type,
                            .counts = header->flags & KF_FLAG_COUNTS,
                            .fpr = header->fpr,
                            .shard_bits = header->shard_bits,
                            .capacity = header->planned_keys,
                            .cpu = cpu,
                            .segmented = header->type == KMERFILT_STATIC && !(header->flags & KF_FLAG_BUMPED),
                            .labelled = header->flags & KF_FLAG_LABELS};
}

kf_shard_range kf_header_shards(const kf_header *header)
{
    uint64_t shards = (uint64_t)1 << header->shard_bits;
    if (header->parts == 0)
        return (kf_shard_range){0, shards};
    uint64_t first = shards * (header->part - 1) / header->parts;
    return (kf_shard_range){first, shards * header->part / header->parts - first};
}

uint64_t kf_table_bytes(uint64_t shards)
{
    return kf_round_up(sizeof(kf_header) + shards * sizeof(kf_entry), KF_SHARD_ALIGNMENT) - sizeof(kf_header);
}

uint64_t kf_header_checksum(const kf_header *header)
{
    return kf_checksum(KF_CPU_PORTABLE, header, offsetof(kf_header, checksum));
}

/* What the header asks for that this release does not know, or null. */
static const char *unknown_feature(const kf_header *header)
{
    if (header->flags & ~KF_KNOWN_FLAGS)
        return "a flag";
    if (header->type >= KF_TYPES || !kf_filter_ops_for(header->type, header->flags & KF_FLAG_COUNTS))
        return "a type";
    if (header->flags & KF_FLAG_LABELS &&
        (header->flags & KF_FLAG_COUNTS || !kf_type_can(header->type, false, KF_CAN_LABEL)))
        return "a type with labels";
    return header->version >= KF_EXTENSIBLE_VERSION && uses_reserved_bytes(header) ? "a field" : NULL;
}

static bool settings_are_valid(const kf_header *h)
{
    bool exact = kf_type_can(h->type, false, KF_IS_EXACT);
    bool k_is_valid = exact ? h->k >= 1 && h->k <= KF_MAX_INVERTIBLE_K : h->k <= KF_MAX_K;
    bool rate_is_valid = exact ? h->fpr == 0 : h->fpr >= KF_MIN_FPR && h->fpr <= KF_MAX_FPR;
    bool shards_are_valid = h->shard_bits <= KF_MAX_SHARD_BITS && (h->k > 0 || h->shard_bits == 0);
    bool part_is_valid = h->part <= h->parts && (h->part > 0) == (h->parts > 0);
    kf_header known = *h;
    kf_header_normalise(&known);
    bool additions_are_valid =
        h->version >= kf_least_version(&known) &&
        (!(h->flags & KF_FLAG_BUMPED) || h->type == KMERFILT_STATIC) &&
        (known.min_match == 0 || (known.min_match >= h->k && known.min_match <= UINT32_MAX));
    bool labels_are_valid =
        !(h->flags & KF_FLAG_LABELS) ||
        (h->k > 0 && !kf_header_spec(h, KF_CPU_PORTABLE).segmented && h->label_bytes <= h->file_bytes);
    return additions_are_valid && labels_are_valid && k_is_valid && rate_is_valid && shards_are_valid &&
           part_is_valid && h->planned_keys <= 2 * KF_MAX_KEYS && h->asked_capacity <= KF_MAX_KEYS &&
           h->short_length < KF_LONG_SEQUENCE;
}

kf_status kf_header_check(const kf_header *header, uint64_t file_bytes, kf_error *err)
{
    if (file_bytes == 0)
        return kf_fail(err, KF_ERR_DATA, "not a kmerfilt index: the file is empty");
    if (memcmp(header->magic, KF_INDEX_MAGIC, KF_MIN(file_bytes, sizeof header->magic)) != 0)
        return kf_fail_with_remedy(err, KF_ERR_DATA, KF_REMEDY_BUILD_INDEX, "not a kmerfilt index");
    if (file_bytes < sizeof *header)
        return kf_fail(err, KF_ERR_DATA, "the index is truncated within its header; copy or build it again");
    if (header->version > KF_NEWEST_VERSION)
        return kf_fail(err, KF_ERR_DATA,
                       "the index has format version %" PRIu32
                       ", newer than the %d that this kmerfilt reads; upgrade kmerfilt",
                       header->version, KF_NEWEST_VERSION);
    if (header->checksum != kf_header_checksum(header))
        return kf_fail(err, KF_ERR_DATA,
                       "the index is corrupt: its header fails its checksum; copy or build it again");
    const char *unknown = unknown_feature(header);
    if (unknown && header->version >= KF_EXTENSIBLE_VERSION)
        return kf_fail(
            err, KF_ERR_DATA,
            "the index was made by a newer kmerfilt: it has %s that this one does not know; upgrade kmerfilt",
            unknown);
    if (header->version == 0 || unknown || !settings_are_valid(header) ||
        header->file_bytes < sizeof *header + kf_table_bytes(kf_header_shards(header).count))
        return kf_fail(err, KF_ERR_DATA, "the index is corrupt: its header has impossible settings");
    if (header->file_bytes != file_bytes)
        return kf_fail(err, KF_ERR_DATA,
                       "the index is %s: it has %" PRIu64 " bytes, not %" PRIu64 "; copy or build it again",
                       file_bytes < header->file_bytes ? "truncated" : "corrupt", file_bytes,
                       header->file_bytes);
    return KF_OK;
}

static bool entry_is_valid(const kf_filter_spec *spec, const kf_entry *entry, const kf_entry *first)
{
    const kf_filter_ops *ops = kf_filter_ops_for(spec->type, spec->counts);
    kf_shard shard = kf_entry_shard(entry, NULL);
    bool like_first = entry->bytes == first->bytes &&
                      memcmp(entry->parameters, first->parameters, sizeof entry->parameters) == 0;
    enum { MOST_KEYS_PER_BYTE = 256 };
    /* The bounds on keys and capacity are loose; they only keep sums from overflowing. */
    return entry->bytes > 0 && entry->bytes % KF_SHARD_ALIGNMENT == 0 && (ops->sorted || like_first) &&
           entry->stats.keys / MOST_KEYS_PER_BYTE <= entry->bytes &&
           entry->stats.capacity <= 2 * KF_MAX_KEYS && entry->stats.fpr >= 0 && entry->stats.fpr <= 1 &&
           ops->valid(spec, &shard);
}

kf_status kf_table_check(const kf_header *header, const kf_entry *table, kf_error *err)
{
    kf_shard_range range = kf_header_shards(header);
    kf_filter_spec spec = kf_header_spec(header, KF_CPU_PORTABLE);
    uint64_t bytes = kf_table_bytes(range.count), offset = sizeof *header + bytes;
    if (kf_checksum(KF_CPU_PORTABLE, table, bytes) != header->table_checksum)
        return kf_fail(err, KF_ERR_DATA,
                       "the index is corrupt: its shard table fails its checksum; copy or build it again");
    for (uint64_t i = 0; i < range.count; offset += table[i++].bytes)
        if (table[i].offset != offset || table[i].bytes > header->file_bytes - offset ||
            !entry_is_valid(&spec, &table[i], table))
            return kf_fail(err, KF_ERR_DATA,
                           "the index is corrupt: shard %" PRIu64 " has an impossible size or place",
                           range.first + i);
    if (offset != header->file_bytes - header->label_bytes)
        return kf_fail(err, KF_ERR_DATA, "the index is corrupt: its shards do not fill the file");
    return KF_OK;
}

kf_entry kf_entry_for(const kf_filter_spec *spec, const kf_shard *shard)
{
    kf_entry entry = {.bytes = shard->bytes, .checksum = kf_checksum(spec->cpu, shard->data, shard->bytes)};
    kf_filter_ops_for(spec->type, spec->counts)->measure(spec, shard, &entry.stats);
    /* Some types take the capacity from a parameter that nothing else checks. */
    entry.stats.capacity = KF_MIN(entry.stats.capacity, 2 * KF_MAX_KEYS);
    memcpy(entry.parameters, shard->parameters, sizeof entry.parameters);
    return entry;
}

kf_shard kf_entry_shard(const kf_entry *entry, void *data)
{
    kf_shard shard = {.data = data, .bytes = entry->bytes};
    memcpy(shard.parameters, entry->parameters, sizeof shard.parameters);
    return shard;
}

kf_shard_stats kf_table_stats(const kf_entry *table, uint64_t shards)
{
    kf_shard_stats total = {0};
    for (uint64_t i = 0; i < shards; i++) {
        total.keys += table[i].stats.keys;
        total.capacity += table[i].stats.capacity;
        total.fpr += table[i].stats.fpr / (double)shards;
    }
    return total;
}
