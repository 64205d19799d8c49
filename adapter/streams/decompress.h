#pragma once

#include "adapter/streams/source.h"

namespace idealloc {

// The compressed stream ends inside a frame.
class CutShort : public Error {
 public:
  using Error::Error;
};

bool is_zstd(Input& input);

// A frame of up to 2 MiB, as all of a trace's are, is handed on only once its checksum is right.
Input decompressed(Input input);

}  // namespace idealloc
