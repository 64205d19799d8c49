// The functions that allocators export beside the standard ones, as of glibc 2.43, jemalloc 5.3.1,
// gperftools 2.18 and mimalloc 3.4. To hook another, add a row.
#pragma once

#include <array>
#include <string_view>

namespace idealloc::tracer::extensions {

enum Effect {
  Allocate,
  Zeroed,
  Valloc,
  Pvalloc,
  New,           // Allocates or resizes. On failure, it calls the new handler, and may throw.
  Resize,        // As realloc.
  ResizeOrFree,  // Likewise, but a failure frees the block.
  Xallocx,       // Resizes in place as far as it can, and returns the usable size.
  Expand,        // Resizes in place and returns the block, or returns null.
  Duplicate,     // As strdup or strndup.
  NewString,     // Returns a new string, unless it returns the block that it was given.
  NewWideString,
  Size,  // As malloc_usable_size.
  Free,
  DestroyHeap,  // Frees all blocks of one of mimalloc's heaps.
};

struct Extension {
  std::string_view name;
  Effect effect;
  // A letter for each argument, up to the last that matters:
  //   b  a block          s  a size       n  a count of that size
  //   a  an alignment     t  a string     f  jemalloc's flags
  //   p  where to store the block; the function then returns 0 or an error
  //   r  the same, but it also holds the old block
  //   u  where to store the usable size   -  anything else
  std::string_view arguments;

  constexpr bool has(char letter) const { return arguments.find(letter) != arguments.npos; }

  // An allocator's own interface promises more than malloc does, such as an arena of the program's
  // choice or the usable size that nallocx tells. So a plan serves only the standard functions.
  constexpr bool is_standard() const { return name.starts_with("__") || effect == Duplicate; }
};

// clang-format off
inline constexpr auto kAll = std::to_array<Extension>({
    // glibc's other names, which other allocators define too, and C23's functions.
    {"__libc_malloc", Allocate, "s"}, {"__libc_calloc", Zeroed, "ns"},
    {"__libc_memalign", Allocate, "as"}, {"__libc_valloc", Valloc, "s"},
    {"__libc_pvalloc", Pvalloc, "s"}, {"__libc_realloc", Resize, "bs"}, {"__libc_free", Free, "b"},
    {"__libc_cfree", Free, "b"}, {"__posix_memalign", Allocate, "pas"},
    {"__aligned_alloc", Allocate, "as"}, {"cfree", Free, "b"}, {"free_sized", Free, "b"},
    {"free_aligned_sized", Free, "b"},
    // Other systems' functions, which mimalloc or gperftools define.
    {"strdup", Duplicate, "t"}, {"strndup", Duplicate, "ts"}, {"_aligned_malloc", Allocate, "as"},
    {"reallocf", ResizeOrFree, "bs"}, {"reallocarr", Resize, "rns"}, {"vfree", Free, "b"},
    {"malloc_size", Size, "b"},
    // jemalloc.
    {"mallocx", Allocate, "sf"}, {"rallocx", Resize, "bsf"}, {"xallocx", Xallocx, "bs"},
    {"sallocx", Size, "b"}, {"dallocx", Free, "b"}, {"sdallocx", Free, "b"},
    // gperftools.
    {"tc_malloc", Allocate, "s"}, {"tc_malloc_skip_new_handler", Allocate, "s"},
    {"tc_calloc", Zeroed, "ns"}, {"tc_memalign", Allocate, "as"},
    {"tc_posix_memalign", Allocate, "pas"}, {"tc_valloc", Valloc, "s"},
    {"tc_pvalloc", Pvalloc, "s"}, {"tc_realloc", Resize, "bs"}, {"tc_malloc_size", Size, "b"},
    {"MallocExtension_GetAllocatedSize", Size, "b"}, {"tc_free", Free, "b"},
    {"tc_cfree", Free, "b"}, {"tc_free_sized", Free, "b"}, {"tc_free_aligned_sized", Free, "b"},
    {"tc_new", New, "s"}, {"tc_new_nothrow", New, "s"}, {"tc_new_aligned", New, "sa"},
    {"tc_new_aligned_nothrow", New, "sa"}, {"tc_newarray", New, "s"},
    {"tc_newarray_nothrow", New, "s"}, {"tc_newarray_aligned", New, "sa"},
    {"tc_newarray_aligned_nothrow", New, "sa"}, {"tc_delete", Free, "b"},
    {"tc_delete_nothrow", Free, "b"}, {"tc_delete_sized", Free, "b"},
    {"tc_delete_aligned", Free, "b"}, {"tc_delete_aligned_nothrow", Free, "b"},
    {"tc_delete_sized_aligned", Free, "b"}, {"tc_deletearray", Free, "b"},
    {"tc_deletearray_nothrow", Free, "b"}, {"tc_deletearray_sized", Free, "b"},
    {"tc_deletearray_aligned", Free, "b"}, {"tc_deletearray_aligned_nothrow", Free, "b"},
    {"tc_deletearray_sized_aligned", Free, "b"},
    // mimalloc. With "_at", it is not the block's start that is aligned.
    {"mi_malloc", Allocate, "s"}, {"mi_malloc_small", Allocate, "s"},
    {"mi_mallocn", Allocate, "ns"}, {"mi_malloc_aligned", Allocate, "sa"},
    {"mi_malloc_aligned_at", Allocate, "s"}, {"mi_zalloc", Zeroed, "s"},
    {"mi_zalloc_small", Zeroed, "s"}, {"mi_zalloc_aligned", Zeroed, "sa"},
    {"mi_zalloc_aligned_at", Zeroed, "s"}, {"mi_calloc", Zeroed, "ns"},
    {"mi_calloc_aligned", Zeroed, "nsa"}, {"mi_calloc_aligned_at", Zeroed, "ns"},
    {"mi_realloc", Resize, "bs"}, {"mi_reallocn", Resize, "bns"},
    {"mi_reallocf", ResizeOrFree, "bs"}, {"mi_realloc_aligned", Resize, "bsa"},
    {"mi_realloc_aligned_at", Resize, "bs"}, {"mi_rezalloc", Resize, "bs"},
    {"mi_rezalloc_aligned", Resize, "bsa"}, {"mi_rezalloc_aligned_at", Resize, "bs"},
    {"mi_recalloc", Resize, "bns"}, {"mi_recalloc_aligned", Resize, "bnsa"},
    {"mi_recalloc_aligned_at", Resize, "bns"}, {"mi_strdup", NewString, "-"},
    {"mi_strndup", NewString, "-"}, {"mi_realpath", NewString, "-b"},
    {"mi_posix_memalign", Allocate, "pas"}, {"mi_memalign", Allocate, "as"},
    {"mi_aligned_alloc", Allocate, "as"}, {"mi_valloc", Valloc, "s"}, {"mi_pvalloc", Pvalloc, "s"},
    {"mi_umalloc", Allocate, "s"}, {"mi_umalloc_small", Allocate, "s"},
    {"mi_umalloc_aligned", Allocate, "sa"}, {"mi_ucalloc", Zeroed, "ns"},
    {"mi_uzalloc_small", Zeroed, "s"}, {"mi_uzalloc_aligned", Zeroed, "sa"},
    {"mi_urealloc", Resize, "bs"}, {"mi_reallocarray", Resize, "bns"},
    {"mi_reallocarr", Resize, "rns"}, {"mi_aligned_recalloc", Resize, "bnsa"},
    {"mi_aligned_offset_recalloc", Resize, "bns"}, {"mi_expand", Expand, "bs"},
    {"mi__expand", Expand, "bs"}, {"mi_mbsdup", NewString, "-"}, {"mi_dupenv_s", NewString, "p"},
    {"mi_wcsdup", NewWideString, "-"}, {"mi_new", New, "s"}, {"mi_new_nothrow", New, "s"},
    {"mi_new_n", New, "ns"}, {"mi_new_aligned", New, "sa"}, {"mi_new_aligned_nothrow", New, "sa"},
    {"mi_new_realloc", New, "bs"}, {"mi_new_reallocn", New, "bns"}, {"mi_usable_size", Size, "b"},
    {"mi_malloc_size", Size, "b"}, {"mi_malloc_usable_size", Size, "b"}, {"mi_free", Free, "b"},
    {"mi_cfree", Free, "b"}, {"mi_free_small", Free, "b"}, {"mi_free_size", Free, "b"},
    {"mi_free_aligned", Free, "b"}, {"mi_free_size_aligned", Free, "b"}, {"mi_ufree", Free, "bu"},
    // mimalloc, in a heap that the program names.
    {"mi_heap_malloc", Allocate, "-s"}, {"mi_heap_malloc_small", Allocate, "-s"},
    {"mi_heap_mallocn", Allocate, "-ns"}, {"mi_heap_malloc_aligned", Allocate, "-sa"},
    {"mi_heap_malloc_aligned_at", Allocate, "-s"}, {"mi_heap_zalloc", Zeroed, "-s"},
    {"mi_heap_zalloc_small", Zeroed, "-s"}, {"mi_heap_zalloc_aligned", Zeroed, "-sa"},
    {"mi_heap_zalloc_aligned_at", Zeroed, "-s"}, {"mi_heap_calloc", Zeroed, "-ns"},
    {"mi_heap_calloc_aligned", Zeroed, "-nsa"}, {"mi_heap_calloc_aligned_at", Zeroed, "-ns"},
    {"mi_heap_realloc", Resize, "-bs"}, {"mi_heap_reallocn", Resize, "-bns"},
    {"mi_heap_reallocf", ResizeOrFree, "-bs"}, {"mi_heap_realloc_aligned", Resize, "-bsa"},
    {"mi_heap_realloc_aligned_at", Resize, "-bs"}, {"mi_heap_rezalloc", Resize, "-bs"},
    {"mi_heap_rezalloc_aligned", Resize, "-bsa"}, {"mi_heap_rezalloc_aligned_at", Resize, "-bs"},
    {"mi_heap_recalloc", Resize, "-bns"}, {"mi_heap_recalloc_aligned", Resize, "-bnsa"},
    {"mi_heap_recalloc_aligned_at", Resize, "-bns"}, {"mi_heap_strdup", NewString, "--"},
    {"mi_heap_strndup", NewString, "--"}, {"mi_heap_realpath", NewString, "--b"},
    {"mi_heap_alloc_new", New, "-s"}, {"mi_heap_alloc_new_n", New, "-ns"},
    {"mi_heap_destroy", DestroyHeap, "-"}, {"mi_theap_malloc", Allocate, "-s"},
    {"mi_theap_malloc_small", Allocate, "-s"}, {"mi_theap_malloc_aligned", Allocate, "-sa"},
    {"mi_theap_zalloc", Zeroed, "-s"}, {"mi_theap_zalloc_small", Zeroed, "-s"},
    {"mi_theap_calloc", Zeroed, "-ns"}, {"mi_theap_realloc", Resize, "-bs"},
});
// clang-format on

}  // namespace idealloc::tracer::extensions
