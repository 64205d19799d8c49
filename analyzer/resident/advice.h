// The one change that is most worth trying, and what it should save.
#pragma once

#include <string>

#include "analyzer/resident/resident.h"

namespace idealloc {

struct Advice {
  std::string text;  // Printable.
  Bytes saving = 0;  // At that moment, unless the text speaks of the peak; 0 if it names none.
};

// glibc keeps eight bytes before each block. They count as stranded, but are not free.
Bytes header_bytes(const Resident& resident, Bytes blocks);

// The part that says most about the moment: the greatest waste if there is much, or else Live or
// Other.
Part main_part(const Resident& resident, const Account& moment);

Advice advise(const Resident& resident, const Account& moment);

}  // namespace idealloc
