/* The first bytes of an index file. The sequence reader knows them too, to name a mix-up. */
#pragma once

/* A transfer that drops the eighth bit or converts line ends changes them. */
#define KF_INDEX_MAGIC "\x89KMF\r\n\x1a\n"
enum { KF_INDEX_MAGIC_BYTES = 8 };
