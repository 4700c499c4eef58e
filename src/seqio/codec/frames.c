#include "seqio/codec/frames.h"

#include "base/bits.h"

/* A larger frame would leave no room to decode several at once. */
enum { MEMORY_OVER_FRAME = 4 };

static void decode_frame(kf_queued_task *task)
{
    kf_frame *frame = (kf_frame *)task;
    kf_segment *segment = &frame->segment;
    frame->lacked_memory = kf_buffer_renew(&segment->memory, frame->most_text, &(kf_error){0}) != KF_OK;
    frame->failed = frame->lacked_memory || !frame->framing->decode(frame);
    segment->text = segment->memory.data;
    segment->size = segment->memory.size;
}

static bool has_room(const kf_decoding *decoding)
{
    const kf_ahead *ahead = &decoding->ahead;
    return !ahead->first ||
           (kf_raw_may_read_ahead(&decoding->raw) &&
            ahead->taken < kf_ahead_depth(ahead, decoding->largest_frame, ahead->context->threads + 2));
}

static kf_status send_frame(kf_decoding *decoding, const kf_framing *framing, kf_error *err)
{
    kf_ahead *ahead = &decoding->ahead;
    kf_frame *frame = (kf_frame *)kf_ahead_take(ahead, framing->frame_size);
    if (!frame)
        return kf_decoding_no_memory(decoding, err);
    frame->framing = framing;
    if (frame->oversized)
        kf_buffer_free(&frame->segment.memory);
    frame->offset = decoding->raw.taken;
    frame->stored = frame->shared = frame->work_bytes = 0;
    frame->oversized = false;
    uint64_t most_bytes = KF_MIN(ahead->memory / MEMORY_OVER_FRAME, kf_raw_most_ahead(&decoding->raw));
    KF_TRY(framing->find(decoding, frame, most_bytes, err));
    if (frame->stored == 0) {
        decoding->out_of_frames = true;
        kf_ahead_release(ahead, &frame->segment);
        return KF_OK;
    }
    KF_TRY(kf_buffer_append(&frame->segment.side_data, kf_raw_data(&decoding->raw),
                            frame->stored + frame->shared, err));
    kf_raw_take(&decoding->raw, frame->stored);
    if (!frame->oversized || !decoding->largest_frame)
        decoding->largest_frame =
            KF_MAX(decoding->largest_frame, frame->stored + frame->most_text + frame->work_bytes);
    frame->segment.task.run = decode_frame;
    kf_ahead_enqueue(ahead, &frame->segment);
    kf_task_submit(&ahead->tasks, &frame->segment.task, false);
    return KF_OK;
}

static kf_status put_back_all(kf_decoding *decoding, kf_error *err)
{
    kf_ahead *ahead = &decoding->ahead;
    const kf_frame *first = (const kf_frame *)ahead->first;
    if (first->framing->rewind)
        first->framing->rewind(decoding, first);
    kf_buffer stored = {0};
    kf_status status = KF_OK;
    for (kf_segment *segment; status == KF_OK && (segment = ahead->first);) {
        kf_ahead_release(ahead, segment);
        status = kf_buffer_append(&stored, segment->side_data.data, ((const kf_frame *)segment)->stored, err);
    }
    if (status == KF_OK)
        status = kf_raw_put_back(&decoding->raw, &stored, err);
    kf_buffer_free(&stored);
    return status;
}

kf_status kf_frames_step(kf_decoding *decoding, const kf_framing *framing, kf_block *block, size_t want,
                         kf_error *err)
{
    kf_ahead *ahead = &decoding->ahead;
    while (!decoding->out_of_frames && has_room(decoding))
        KF_TRY(send_frame(decoding, framing, err));
    kf_frame *frame = (kf_frame *)ahead->first;
    if (frame && !frame->segment.opened) {
        kf_task_await(&ahead->tasks, &frame->segment.task);
        frame->segment.opened = true;
        if (frame->lacked_memory)
            return kf_decoding_no_memory(decoding, err);
        if (frame->failed)
            KF_TRY(put_back_all(decoding, err));
        else if (framing->accept)
            KF_TRY(framing->accept(decoding, frame, err));
    }
    if (ahead->first)
        return kf_ahead_hand_out(ahead, block, want, err);
    decoding->out_of_frames = false;
    decoding->step_ahead = NULL;
    return KF_OK;
}
