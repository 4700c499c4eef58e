/* An input opened once and never rewound, as blocks of decoded text: decompressed by content (gzip,
 * BGZF, zstd, xz, bzip2), turned from UTF-16 into UTF-8, and without a byte-order mark.
 *
 * A block is made in two steps. kf_source_fetch is serial and does as little as the format allows;
 * kf_source_load is parallel, and reads a plain file, inflates BGZF or copies what was decoded ahead. */
#pragma once

#include "base/context.h"
#include "seqio/codec/block.h"

typedef struct kf_source kf_source;

/* Opens a file, FIFO or "-", without waiting for a FIFO's writer. Loads may run on `threads` threads. */
KF_MUST_USE kf_status kf_source_open(kf_source **source, const char *path, unsigned threads, kf_error *err);

/* For two sources read in step, before they are started. If both are pipes, one program may be filling
 * both: waiting on one then drains the other, within a bound, so that the program is never stuck.
 * Each may be fetched on a thread of its own, but neither may be closed meanwhile. */
KF_MUST_USE kf_status kf_source_link(kf_source *first, kf_source *second, kf_error *err);

/* Before the start: bounds the window of xz and zstd data, which is held whole. */
void kf_source_limit_window(kf_source *source, uint64_t bytes);

/* Before the start: lets the idle threads of the context's team, if it has one, decode ahead in this much
 * memory. `files` share those threads. The source must then be closed before the team ends. */
void kf_source_decode_ahead(kf_source *source, const kf_context *context, unsigned files, uint64_t memory);

/* The time that fetches have spent on parallel work, or waiting for it, since the last call. */
double kf_source_task_seconds(kf_source *source);

/* Reads the first bytes, to learn the compression and the encoding. */
KF_MUST_USE kf_status kf_source_start(kf_source *source, kf_error *err);

/* Shows the text that comes next: at least `want` bytes, or all that is left. It stays until the next peek
 * or fetch, which starts with the same bytes unless they are skipped. No load may be under way. */
KF_MUST_USE kf_status kf_source_peek(kf_source *source, size_t want, const char **text, size_t *size,
                                     kf_error *err);

/* For after a start that failed: shows the text that came before a fault in compressed data, if any did. */
void kf_source_salvage(kf_source *source, const char **text, size_t *size);

/* Starts the source, and shows all its text as kf_source_peek does, for a table or list. `*text` is null if
 * it is none: if it opens as FASTA and FASTQ do, which sets `*holds_sequences`, has a zero byte, or is as
 * large as `most_bytes`. */
KF_MUST_USE kf_status kf_source_whole_text(kf_source *source, size_t most_bytes, const char **text,
                                           size_t *size, bool *holds_sequences, kf_error *err);

/* Passes over bytes that the last peek has shown. */
void kf_source_skip(kf_source *source, size_t size);

/* The next `want` bytes of text, which may be 0; fewer only in the last block. BGZF may give up
 * to 64 KiB more. A full block need not know that it is last: an empty one then follows. */
KF_MUST_USE kf_status kf_source_fetch(kf_source *source, kf_block *block, size_t want, kf_error *err);

KF_MUST_USE kf_status kf_source_load(kf_source *source, kf_block *block, unsigned worker, kf_error *err);

/* Whether the input has ended, and did so in BGZF without its end marker. That is how bcl2fastq2 writes whole
 * files, but also how a file looks that was cut between two blocks. */
bool kf_source_lacks_end_marker(const kf_source *source);

/* The error for such an input, if its format needs the marker or its text ends inside a record. */
kf_status kf_source_fail_unmarked(const kf_source *source, kf_error *err);

/* For after a fault in the text, which `err` describes, when nothing more will be fetched. A compressed
 * stream's checksum comes after its text, so this reads a file on, a bounded way. If it is damaged, that
 * becomes the message and the result is true. */
bool kf_source_blame_damage(kf_source *source, kf_error *err);

/* The compression's name if text has been fetched that no checksum has vouched for yet; else null. */
const char *kf_source_unverified(const kf_source *source);

/* The path, or "stdin". Every error of a source starts with it. */
const char *kf_source_name(const kf_source *source);

/* Bytes of the file, as stored, that have been fetched. Any thread may ask. */
uint64_t kf_source_position(const kf_source *source);

/* Accepts null. */
void kf_source_close(kf_source *source);
