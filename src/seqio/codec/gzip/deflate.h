/* A quick DEFLATE (RFC 1951) encoder for reads.
 *
 * Bases and qualities cost two or three bits each as literals, so the short matches that general
 * encoders spend their time on gain nothing; this one looks for long matches only. Its bytes depend on
 * the text alone. ISA-L's depend on the CPU and, in one block in thousands, on the address of its state. */
#pragma once

#include <stddef.h>

enum { KF_DEFLATE_MAX_TEXT = 65535 };

/* Writes the text as a whole stream, and returns its size; 0 if it might not fit in `room` bytes. */
size_t kf_deflate(const char *text, size_t size, char *packed, size_t room);
