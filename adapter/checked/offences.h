// The validator's findings, in the terms of the user's file.
#pragma once

#include "adapter/table/table.h"
#include "gate/rules/rules.h"

namespace idealloc {

// One line for each offender that is named, and one for each kind of which there are more.
std::vector<std::string> describe_offences(const Table& table, const PackedColumn& offsets,
                                           const Findings& findings);

// Those of these offsets for one pool, of which some may be missing. Errors name the file.
std::vector<std::string> find_offences(const Table& pool, const PackedColumn& offsets);

}  // namespace idealloc
