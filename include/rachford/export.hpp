#pragma once

/// Marks what the shared library exports. Everything else is hidden, so that a host program's own
/// Eigen or fmt, built with other flags, can't be mixed with ours.
#define RACHFORD_API __attribute__((visibility("default")))
