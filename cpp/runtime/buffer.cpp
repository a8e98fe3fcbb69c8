#include "runtime/buffer.hpp"

#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace asf {

void* allocate_lines(size_t bytes) {
  void* const data =
      ::operator new(ceil_div(bytes, kCacheLine) * kCacheLine, std::align_val_t{kCacheLine});
#ifdef MADV_HUGEPAGE
  constexpr size_t large_page = size_t{2} << 20U;
  // A refusal costs only speed.
  if (void* first = data;
      bytes >= 2 * large_page && std::align(large_page, 1, first, bytes) != nullptr)
    madvise(first, bytes / large_page * large_page, MADV_HUGEPAGE);
#endif
  return data;
}

}  // namespace asf
