#pragma once

#include "analyzer/profiles/profile.h"

namespace idealloc {

// A heap profile for pprof and the viewers that read its format. It commits the output.
void write_pprof(const Profile& profile, std::string_view program, Output& output);

}  // namespace idealloc
