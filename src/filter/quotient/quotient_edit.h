/* Changes a quotient filter's table in place. */
#pragma once

#include "filter/quotient/quotient_table.h"

/* Works out the offsets of the blocks that start after `home`, up to slot `last`. */
void kf_qf_update_offsets(const kf_qf *table, uint64_t home, uint64_t last);

/* Gives the entry that kf_qf_find found another count, which may be 0. False, with nothing changed, if
 * that would push a run off the table's end. */
bool kf_qf_edit(kf_qf *table, uint64_t fingerprint, kf_qf_entry entry, uint64_t count);

/* Stores the parameters, and drops the unused blocks at the end. */
void kf_qf_save(const kf_qf *table, kf_shard *shard);
