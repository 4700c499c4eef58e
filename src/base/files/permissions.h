/* Hands the owner, group, mode and POSIX ACL of a file on to the file that replaces it. */
#pragma once

#include "base/error.h"
#include "base/files/place.h"

/* The mode with which to create the file for `target`. A replacement starts as its owner's alone, whatever
 * the folder's default ACL, since whoever opened it early could go on reading it. */
mode_t kf_creation_mode(const kf_place *target);

/* As far as this user and this file system allow. The file `fd` never becomes more open than `old`: if the
 * ACL cannot be handed on, it stays its owner's alone. */
KF_MUST_USE kf_status kf_inherit_permissions(int fd, const kf_place *old, kf_error *err);
