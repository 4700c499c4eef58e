#include "seqio/hts/cram_container.h"

#include <libdeflate.h>
#include <string.h>

enum {
    FIRST_VERSION_WITH_CRC = 3,
    END_MARKER_POSITION = 0x454f46, /* "EOF" */
    UNCOMPRESSED = 0,
    COMPRESSION_HEADER = 1,
    SUBSTITUTION_MATRIX_BYTES = 5,
};

/* Reading past the end gives zeros, and sets `overrun`. */
typedef struct {
    const uint8_t *at, *end;
    bool overrun;
} cursor;

static void skip(cursor *c, uint64_t size)
{
    c->overrun |= size > (size_t)(c->end - c->at);
    c->at = c->overrun ? c->end : c->at + size;
}

static uint8_t take_byte(cursor *c)
{
    uint8_t byte = c->at < c->end ? *c->at : 0;
    skip(c, 1);
    return byte;
}

static uint32_t take_word(cursor *c)
{
    uint32_t word = 0;
    for (unsigned shift = 0; shift < 32; shift += 8)
        word |= (uint32_t)take_byte(c) << shift;
    return word;
}

/* A number whose first byte has a leading one for each byte that follows, of which there are at most `most`.
 */
static uint64_t take_number(cursor *c, unsigned most, unsigned *following)
{
    uint8_t first = take_byte(c);
    for (*following = 0; *following < most && first & 0x80 >> *following;)
        ++*following;
    uint64_t value = first & 0xffU >> *following;
    for (unsigned i = 0; i < *following; i++)
        value = value << 8 | take_byte(c);
    return value;
}

static uint32_t take_itf8(cursor *c)
{
    enum { MOST_FOLLOWING = 4 };
    unsigned following;
    uint64_t value = take_number(c, MOST_FOLLOWING, &following);
    /* Of a fifth byte, only the low half counts. */
    return (uint32_t)(following == MOST_FOLLOWING ? value >> 8 << 4 | (value & 15) : value);
}

static uint64_t take_ltf8(cursor *c)
{
    enum { MOST_FOLLOWING = 8 };
    return take_number(c, MOST_FOLLOWING, &(unsigned){0});
}

/* Takes the CRC that follows the bytes from `start`, in the versions that have one. */
static bool take_crc(cursor *c, const uint8_t *start, unsigned version)
{
    if (version < FIRST_VERSION_WITH_CRC)
        return true;
    uint32_t actual = libdeflate_crc32(0, start, (size_t)(c->at - start));
    return take_word(c) == actual;
}

kf_cram_verdict kf_cram_read_header(const char *data, size_t size, unsigned version,
                                    kf_cram_container *container)
{
    const uint8_t *start = (const uint8_t *)data;
    cursor c = {start, start + size};
    uint32_t block_bytes = take_word(&c);
    *container =
        (kf_cram_container){.sequence = (int32_t)take_itf8(&c), .needs_reference = true, .sorted = true};
    uint32_t position = take_itf8(&c);
    take_itf8(&c); /* The span on the reference. */
    container->records = take_itf8(&c);
    take_ltf8(&c); /* The records before it. */
    container->bases = take_ltf8(&c);
    take_itf8(&c); /* The number of blocks. */
    uint32_t slices = take_itf8(&c);
    if (!c.overrun && slices > block_bytes)
        return KF_CRAM_CORRUPT;
    for (; slices > 0 && !c.overrun; slices--)
        take_itf8(&c);
    bool sound = take_crc(&c, start, version);
    if (c.overrun)
        return KF_CRAM_CUT_SHORT;
    container->header_bytes = (size_t)(c.at - start);
    container->bytes = container->header_bytes + block_bytes;
    container->is_end_marker = container->records == 0 && container->sequence == KF_CRAM_UNALIGNED &&
                               position == END_MARKER_POSITION;
    return sound ? KF_CRAM_SOUND : KF_CRAM_CORRUPT;
}

/* The map that opens a compression header. Each entry has a two-letter key. */
static void read_preservation_map(cursor c, kf_cram_container *container)
{
    take_itf8(&c); /* Its size. */
    for (uint32_t entries = take_itf8(&c); entries > 0 && !c.overrun; entries--) {
        char key[3] = {0};
        key[0] = (char)take_byte(&c);
        key[1] = (char)take_byte(&c);
        if (strcmp(key, "AP") == 0) /* Positions are stored as differences. */
            container->sorted = take_byte(&c);
        else if (strcmp(key, "RR") == 0)
            container->needs_reference = take_byte(&c);
        else if (strcmp(key, "TD") == 0) /* The lists of tags. */
            skip(&c, take_itf8(&c));
        else
            skip(&c, strcmp(key, "SM") == 0 ? SUBSTITUTION_MATRIX_BYTES : 1);
    }
}

typedef struct {
    uint8_t method, content;
    uint32_t size;
} block_header;

static block_header take_block_header(cursor *c)
{
    block_header header;
    header.method = take_byte(c);
    header.content = take_byte(c);
    take_itf8(c); /* The content's ID. */
    header.size = take_itf8(c);
    take_itf8(c); /* Its size once decompressed. */
    return header;
}

static cursor at_blocks(const char *data, const kf_cram_container *container)
{
    return (cursor){(const uint8_t *)data + container->header_bytes,
                    (const uint8_t *)data + container->bytes};
}

size_t kf_cram_first_block_end(const char *data, const kf_cram_container *container)
{
    cursor c = at_blocks(data, container);
    uint32_t size = take_block_header(&c).size;
    return (size_t)(c.at - (const uint8_t *)data) + size;
}

kf_cram_verdict kf_cram_check_blocks(const char *data, unsigned version, kf_cram_container *container)
{
    for (cursor c = at_blocks(data, container); c.at < c.end;) {
        const uint8_t *start = c.at;
        block_header block = take_block_header(&c);
        const uint8_t *payload = c.at;
        skip(&c, block.size);
        if (block.content == COMPRESSION_HEADER && block.method == UNCOMPRESSED)
            read_preservation_map((cursor){payload, c.at}, container);
        if (!take_crc(&c, start, version) || c.overrun)
            return KF_CRAM_CORRUPT;
    }
    return KF_CRAM_SOUND;
}
