/* libfuse's low-level API, and the kernel's own structures for what that does not pass on. */
#pragma once

#define FUSE_USE_VERSION 314

#include <fuse_lowlevel.h>
#include <linux/fuse.h>
