#include "seqio/codec/ahead.h"

#include "base/bits.h"

#include <stdlib.h>

/* An entry of a block's `gaps`. */
typedef struct {
    kf_segment *segment;
    const char *text;
    size_t offset, size;
} gap;

kf_segment *kf_ahead_take(kf_ahead *ahead, size_t size)
{
    if (!ahead->tasks.context)
        kf_task_queue_start(&ahead->tasks, ahead->context);
    kf_segment **link = &ahead->allocated;
    while (*link && ((*link)->taken || (*link)->copies > 0))
        link = &(*link)->next_allocated;
    if (!*link)
        *link = calloc(1, size);
    kf_segment *segment = *link;
    if (segment) {
        segment->taken = true;
        segment->opened = false;
        segment->size = segment->memory.size = segment->side_data.size = 0;
        ahead->taken++;
    }
    return segment;
}

void kf_ahead_enqueue(kf_ahead *ahead, kf_segment *segment)
{
    segment->next = NULL;
    if (ahead->first)
        ahead->last->next = segment;
    else
        ahead->first = segment;
    ahead->last = segment;
}

void kf_ahead_release(kf_ahead *ahead, kf_segment *segment)
{
    kf_task_cancel(&ahead->tasks, &segment->task);
    if (segment == ahead->first)
        ahead->first = segment->next;
    segment->taken = false;
    ahead->taken--;
}

kf_status kf_ahead_hand_out(kf_ahead *ahead, kf_block *block, size_t want, kf_error *err)
{
    /* A small share of a block is copied at once, so that a block keeps few segments from being used again.
     */
    enum { MOST_SEGMENTS_PER_BLOCK = 8 };
    kf_segment *segment = ahead->first;
    gap left = {segment, segment->text, block->text.size, KF_MIN(segment->size, want - block->text.size)};
    if (left.size > want / MOST_SEGMENTS_PER_BLOCK) {
        KF_TRY(kf_buffer_append(&block->gaps, &left, sizeof left, err));
        segment->copies++;
    } else if (left.size > 0) {
        memcpy(block->text.data + left.offset, left.text, left.size);
    }
    block->text.size += left.size;
    segment->size -= left.size;
    if (segment->size == 0)
        kf_ahead_release(ahead, segment);
    else
        segment->text += left.size;
    return KF_OK;
}

void kf_ahead_copy(kf_block *block)
{
    for (size_t i = 0; i < block->gaps.size / sizeof(gap); i++) {
        const gap *left = (const gap *)block->gaps.data + i;
        memcpy(block->text.data + left->offset, left->text, left->size);
        left->segment->copies--;
    }
    block->gaps.size = 0;
}

unsigned kf_ahead_depth(const kf_ahead *ahead, uint64_t segment_bytes, unsigned wanted)
{
    /* Segments that have been given back stay in memory until the blocks in flight have been loaded. */
    uint64_t in_flight = kf_pipeline_slots(ahead->context->threads) * ahead->context->batch_bytes;
    uint64_t fitting = ahead->memory / segment_bytes, held = 1 + in_flight / segment_bytes;
    return (unsigned)KF_MIN(wanted, fitting - KF_MIN(fitting, held));
}

void kf_ahead_free(kf_ahead *ahead)
{
    kf_task_queue_stop(&ahead->tasks);
    while (ahead->allocated) {
        kf_segment *segment = ahead->allocated;
        ahead->allocated = segment->next_allocated;
        kf_buffer_free(&segment->memory);
        kf_buffer_free(&segment->side_data);
        free(segment);
    }
}
