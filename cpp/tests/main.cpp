#include "kernels/kernels.hpp"
#include "tests/check.hpp"

int main() {
  using asf::tests::failures;
  int passed = 0;
  for (const asf::tests::Test test : asf::tests::all()) {
    const int before = failures;
    test();
    passed += failures == before ? 1 : 0;
  }
  const int failed = static_cast<int>(asf::tests::all().size()) - passed;
  std::printf("%s: %d passed, %d failed\n", asf::kernels::active().name, passed, failed);
  return failed == 0 ? 0 : 1;
}
