#include "seqio/codec/frames.h"

#include "base/bits.h"

/* A larger frame would leave no room to decode several at once. */
enum { MEMORY_OVER_FRAME = 4 };

static void decode_frame(kf_errand *errand)
{
    kf_frame *frame = (kf_frame *)errand;
    kf_parcel *parcel = &frame->parcel;
    frame->lacked_memory = kf_buffer_renew(&parcel->memory, frame->most_text, &(kf_error){0}) != KF_OK;
    frame->failed = frame->lacked_memory || !frame->framing->decode(frame);
    parcel->text = parcel->memory.data;
    parcel->size = parcel->memory.size;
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
    if (frame->outsized)
        kf_buffer_free(&frame->parcel.memory);
    frame->offset = decoding->raw.taken;
    frame->stored = frame->shared = frame->work_bytes = 0;
    frame->outsized = false;
    uint64_t most_bytes = KF_MIN(ahead->memory / MEMORY_OVER_FRAME, kf_raw_most_ahead(&decoding->raw));
    KF_TRY(framing->find(decoding, frame, most_bytes, err));
    if (frame->stored == 0) {
        decoding->out_of_frames = true;
        kf_ahead_give_back(ahead, &frame->parcel);
        return KF_OK;
    }
    KF_TRY(kf_buffer_append(&frame->parcel.notes, kf_raw_data(&decoding->raw), frame->stored + frame->shared,
                            err));
    kf_raw_take(&decoding->raw, frame->stored);
    if (!frame->outsized || !decoding->largest_frame)
        decoding->largest_frame =
            KF_MAX(decoding->largest_frame, frame->stored + frame->most_text + frame->work_bytes);
    frame->parcel.errand.run = decode_frame;
    kf_ahead_enqueue(ahead, &frame->parcel);
    kf_errand_send(&ahead->errands, &frame->parcel.errand, false);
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
    for (kf_parcel *parcel; status == KF_OK && (parcel = ahead->first);) {
        kf_ahead_give_back(ahead, parcel);
        status = kf_buffer_append(&stored, parcel->notes.data, ((const kf_frame *)parcel)->stored, err);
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
    if (frame && !frame->parcel.opened) {
        kf_errand_await(&ahead->errands, &frame->parcel.errand);
        frame->parcel.opened = true;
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
