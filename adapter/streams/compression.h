// zstd and gzip, as streams.
#pragma once

#include <functional>

#include "adapter/streams/source.h"

struct z_stream_s;

namespace idealloc {

// The compressed stream ends inside a frame.
class CutShort : public Error {
 public:
  using Error::Error;
};

bool is_zstd(Input& input);

// A frame of up to 2 MiB, as all of a trace's are, is handed on only once its checksum is right.
Input decompressed(Input input);

bool is_gzip(Input& input);
// Several members read as one.
Input gunzipped(Input input);

class Gzipper {
 public:
  Gzipper();
  // Hands on what is ready; with `last`, everything.
  void compress(std::string_view bytes, bool last,
                const std::function<void(std::string_view)>& take);

 private:
  std::shared_ptr<z_stream_s> stream_;
};

}  // namespace idealloc
