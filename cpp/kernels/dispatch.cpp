// Chooses the kernels for this processor.
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "kernels/kernels.hpp"

namespace asf::kernels {

extern const Kernels baseline;
#ifdef ASF_X86_LEVELS
extern const Kernels x86_64_v3;
extern const Kernels x86_64_v4;
#endif

namespace {

struct Choice {
  const Kernels* kernels;
  const char* alias;
  bool runs;
};

std::vector<Choice> choices() {
  std::vector<Choice> all{{&baseline, "baseline", true}};
#ifdef ASF_X86_LEVELS
  const bool v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool v4 = v3 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                  __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  all.push_back({&x86_64_v3, "avx2", v3});
  all.push_back({&x86_64_v4, "avx512", v4});
#endif
  return all;
}

[[gnu::noinline]] const Kernels& choose() {
  const char* variable = std::getenv("ARRAYSYNTH_ISA");
  const std::string cap = variable != nullptr ? variable : "";
  const Kernels* best = &baseline;
  std::string names;
  for (const Choice& choice : choices()) {
    if (choice.runs) best = choice.kernels;
    if (cap == choice.kernels->name || cap == choice.alias) return *best;
    names += (names.empty() ? "" : ", ") + std::string(choice.kernels->name);
  }
  if (!cap.empty()) {
    throw std::invalid_argument("ARRAYSYNTH_ISA must be one of " + names + "; got '" + cap + "'");
  }
  return *best;
}

}  // namespace

const Kernels& active() {
  static const Kernels& chosen = choose();
  return chosen;
}

const Kernels* runnable(size_t index) {
  const std::vector<Choice> all = choices();
  return index < all.size() && all[index].runs ? all[index].kernels : nullptr;
}

}  // namespace asf::kernels
