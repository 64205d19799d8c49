#pragma once

#include <functional>

#include "adapter/streams/source.h"

struct z_stream_s;

namespace idealloc {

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
