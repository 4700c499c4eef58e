/* Linux keeps a file's ACL in an extended attribute: a version number and then a list of entries, all little
 * endian. In a file that has one, the group bits of the mode are not the group's rights but the ACL's mask,
 * the most that any group or named user gets. So the mode must never be copied without the ACL. */
#include "base/files/permissions.h"

#include <endian.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/xattr.h>
#include <unistd.h>

#define ACL_ATTRIBUTE "system.posix_acl_access"

enum { TAG_OWNING_GROUP = 0x04, TAG_NAMED_GROUP = 0x08, TAG_MASK = 0x10, TAG_OTHERS = 0x20 };
enum { ALL_RIGHTS = 07, GROUP_SHIFT = 3 };

typedef struct {
    uint16_t tag, rights;
    uint32_t id;
} acl_entry;

/* As many as fit the largest attribute. */
enum { MAX_ENTRIES = (XATTR_SIZE_MAX - sizeof(uint32_t)) / sizeof(acl_entry) };

typedef struct {
    uint32_t version;
    acl_entry entries[MAX_ENTRIES];
} stored_acl;

mode_t kf_creation_mode(const kf_place *target)
{
    return target->exists ? target->info.st_mode & S_IRWXU : DEFFILEMODE;
}

/* When the file gets another group, the old group's members become "others", and others may be in the new
 * group. Both classes then get only what both had. */
static mode_t mode_for_new_group(mode_t mode)
{
    mode_t common = mode & (mode >> GROUP_SHIFT) & ALL_RIGHTS;
    return (mode & S_IRWXU) | (common << GROUP_SHIFT) | common;
}

/* The same for an ACL, where the new group's members may also have been held back by a named group. */
static void narrow_for_new_group(acl_entry *entries, size_t count)
{
    uint16_t common = ALL_RIGHTS, of_named_groups = ALL_RIGHTS;
    for (size_t i = 0; i < count; i++) {
        uint16_t tag = le16toh(entries[i].tag);
        if (tag == TAG_OWNING_GROUP || tag == TAG_MASK || tag == TAG_OTHERS)
            common &= le16toh(entries[i].rights);
        if (tag == TAG_NAMED_GROUP)
            of_named_groups &= le16toh(entries[i].rights);
    }
    for (size_t i = 0; i < count; i++) {
        uint16_t tag = le16toh(entries[i].tag);
        if (tag == TAG_OWNING_GROUP)
            entries[i].rights = htole16(common & of_named_groups);
        if (tag == TAG_OTHERS)
            entries[i].rights = htole16(common);
    }
}

static bool means_no_acl(int cause)
{
    return cause == ENODATA || cause == ENOTSUP || cause == ENOSYS;
}

/* Takes away the ACL that a new file gets from its folder's default, which a wider mode would put to work. */
static bool drop_acl(int fd)
{
    if (fgetxattr(fd, ACL_ATTRIBUTE, NULL, 0) < 0)
        return means_no_acl(errno);
    return fremovexattr(fd, ACL_ATTRIBUTE) == 0;
}

kf_status kf_inherit_permissions(int fd, const kf_place *old, kf_error *err)
{
    stored_acl *acl = malloc(sizeof *acl);
    if (!acl)
        return kf_fail_memory(err);
    bool same_group =
        fchown(fd, old->info.st_uid, old->info.st_gid) == 0 || fchown(fd, (uid_t)-1, old->info.st_gid) == 0;
    ssize_t size = getxattr(old->path, ACL_ATTRIBUTE, acl, sizeof *acl);
    if (size > (ssize_t)sizeof acl->version) {
        if (!same_group)
            narrow_for_new_group(acl->entries, ((size_t)size - sizeof acl->version) / sizeof(acl_entry));
        (void)fsetxattr(fd, ACL_ATTRIBUTE, acl, (size_t)size, 0); /* It sets the mode too. */
    } else if ((size >= 0 || means_no_acl(errno)) && drop_acl(fd)) {
        mode_t mode = old->info.st_mode & ACCESSPERMS;
        (void)fchmod(fd, same_group ? mode : mode_for_new_group(mode));
    }
    free(acl);
    return KF_OK;
}
