// The few lines that the native tests need; they also run under emulators, with no libraries.
#pragma once

#include <cstdio>
#include <vector>

namespace asf::tests {

using Test = void (*)();

inline std::vector<Test>& all() {
  static std::vector<Test> tests;
  return tests;
}

inline int failures = 0;

inline bool enrol(Test test) noexcept {
  all().push_back(test);
  return true;
}

inline void check(bool holds, const char* what, const char* file, int line) {
  if (holds) return;
  if (++failures <= 20) std::printf("%s:%d: failed: %s\n", file, line, what);
}

}  // namespace asf::tests

#define TEST(name)                                                  \
  void name();                                                      \
  [[maybe_unused]] const bool name##_enrolled = tests::enrol(name); \
  void name()

#define CHECK(condition) tests::check(condition, #condition, __FILE__, __LINE__)
