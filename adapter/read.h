// Reads any input, recognised by its content.
#pragma once

#include <string>

#include "adapter/streams/source.h"
#include "adapter/table/read_options.h"

namespace idealloc {

// "-" is standard input. Throws Error, naming the place and the cause.
Content read_content(const std::string& path, const ReadOptions& options = {});

// Without any gzip or zstd around it.
Input expanded(Input input);

// `path` is where to look for a trace's tail file and siblings; empty for nowhere.
Content read_content(Input input, const ReadOptions& options = {}, const std::string& path = "");

}  // namespace idealloc
