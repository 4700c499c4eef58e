/* UTF-16, as Notepad and PowerShell write it, turned into UTF-8. */
#pragma once

#include "base/buffer.h"

typedef enum { KF_NOT_UTF16, KF_UTF16_LITTLE, KF_UTF16_BIG } kf_utf16_order;

/* By the byte-order mark, or else by a start that is mostly ASCII in 16-bit units. */
kf_utf16_order kf_utf16_detect(const char *data, size_t size);

/* Moves the whole characters of `wide` to the end of `text`; part of one may stay. Byte-order marks are
 * dropped everywhere, for files joined by cat, and a surrogate without its mate becomes U+FFFD. */
KF_MUST_USE kf_status kf_utf16_convert(kf_utf16_order order, kf_buffer *wide, kf_buffer *text, kf_error *err);
