// A kernel is the code that runs one operator. TFLite Micro can be built with several libraries of
// them, which differ in their order of reads and writes, and in the scratch buffers they ask for.
#pragma once

#include <array>

#include "models/graph/graph.h"

namespace idealloc {

// What --kernels names: the builds that a plan must be right on. The numbers are stored in models.
enum class Kernels { Reference, CmsisNn, CmsisNnDsp, CmsisNnHelium, EspNn, EspNnS3, All };
inline const std::vector<std::string_view> kKernelsNames{
    "reference", "cmsis-nn", "cmsis-nn-dsp", "cmsis-nn-helium", "esp-nn", "esp-nn-s3", "all"};
inline std::string_view name_of(Kernels kernels) {
  return kKernelsNames[static_cast<std::size_t>(kernels)];
}

// One way to build TFLite Micro.
struct Build {
  enum class Code { Reference, CmsisPortable, CmsisDsp, CmsisHelium, EspPlain, EspGeneric, EspS3 };

  Code code;
  Kernels set;  // The smallest that has it.
  // How it differs from the set's usual build, which is the one whose figures are printed.
  std::string_view variation = {};
  Bytes pointer_size = 4;
  bool is_armclang = false;
  bool is_for_size = false;
  // The TFLite Micro of 2022, with its CMSIS-NN, as Arduino's library has it.
  bool is_arduino = false;

  bool is_usual() const { return variation.empty(); }
};

// "cmsis-nn-helium built for size"
std::string name_of(const Build& build);

// A BuildIndex is a position in this list.
inline constexpr std::array<Build, 14> kBuilds{{
    {Build::Code::Reference, Kernels::Reference, {}, 8},
    {Build::Code::Reference, Kernels::Reference, "for a 32-bit core"},
    {Build::Code::CmsisPortable, Kernels::CmsisNn},
    {Build::Code::CmsisDsp, Kernels::CmsisNnDsp},
    {Build::Code::CmsisDsp, Kernels::CmsisNnDsp, "with armclang", 4, true},
    {Build::Code::CmsisHelium, Kernels::CmsisNnHelium},
    {Build::Code::CmsisHelium, Kernels::CmsisNnHelium, "with armclang", 4, true},
    {Build::Code::CmsisHelium, Kernels::CmsisNnHelium, "for size", 4, false, true},
    {Build::Code::CmsisHelium, Kernels::CmsisNnHelium, "with armclang, for size", 4, true, true},
    {Build::Code::EspGeneric, Kernels::EspNn},
    {Build::Code::EspPlain, Kernels::EspNn, "as plain C"},
    {Build::Code::EspS3, Kernels::EspNnS3},
    {Build::Code::CmsisDsp, Kernels::CmsisNnDsp, "as Arduino's library", 4, false, false, true},
    {Build::Code::CmsisPortable, Kernels::CmsisNn, "as Arduino's library", 4, false, false, true},
}};

// Whether each build of `part` is one of `whole`.
bool includes(Kernels whole, Kernels part);
std::vector<BuildIndex> builds_of(Kernels kernels);
std::vector<BuildIndex> usual_builds_of(Kernels kernels);
// Those whose arenas a plan is made small for: all but Arduino's, where it need only be right.
std::vector<BuildIndex> planned_builds_of(Kernels kernels);
// The smaller sets within this one, in the order of their names.
std::vector<Kernels> subsets_of(Kernels kernels);

// Leaves each operator only the overlap that all these kernels allow.
void allow_overlaps(Graph& graph, Kernels kernels);

}  // namespace idealloc
