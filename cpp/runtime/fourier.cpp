#include "runtime/fourier.hpp"

#include <algorithm>

#include "runtime/watch.hpp"

namespace asf {
namespace {

FourierTransform provided = nullptr;

}  // namespace

void provide_fourier(FourierTransform transform) { provided = transform; }

bool has_fourier() { return provided != nullptr; }

void fourier(const FourierBlock& block) {
  checkpoint();
  if ((block.axis == 0 ? block.rows : block.columns) > 1) provided(block);
}

std::size_t fast_length(std::size_t least) {
  for (std::size_t length = std::max<std::size_t>(least, 1);; ++length) {
    std::size_t rest = length;
    for (const std::size_t prime : {2U, 3U, 5U}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return length;
  }
}

}  // namespace asf
