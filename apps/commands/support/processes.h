// What the system tells of this process and of others.
#pragma once

#include <sys/types.h>

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

std::map<std::string, std::string> own_environment();

// The kernel's RssAnon; nothing if the process has ended.
std::optional<Bytes> anonymous_bytes_of(pid_t process);

// The children of this process, theirs, and so on.
std::vector<pid_t> descendants();

}  // namespace idealloc
