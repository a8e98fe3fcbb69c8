// Limited-memory BFGS with a caller's preconditioner. It is native because one evaluation often
// takes a few microseconds, far less than an iteration of a Python driver; see docs/performance.md.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace asf {

double inner(std::span<const double> a, std::span<const double> b);
void add_scaled(std::span<double> to, double factor, std::span<const double> other);

class Lbfgs {
 public:
  using Vector = std::vector<double>;

  class Function {
   public:
    virtual ~Function() = default;
    virtual double evaluate(const Vector& at, Vector& gradient) = 0;
    // Applies an estimate of the inverse Hessian at the last point evaluated.
    virtual void precondition(Vector& values) = 0;
    // That estimate should be this many times larger.
    virtual void rescale(double factor) = 0;
    virtual bool should_stop() = 0;
  };

  // Stops when ten iterations gain less than `tolerance`. The last evaluation is at the result.
  double minimise(Function& function, Vector& at, int iterations, double tolerance);

 private:
  static constexpr std::size_t kMemory = 12;  // more costs as much as a small evaluation
  struct Update {
    Vector step, change;
    double inverse = 0, weight = 0;
  };

  void choose_direction(Function& function);

  std::vector<Update> updates_{kMemory};
  std::size_t newest_ = 0, stored_ = 0;
  Vector gradient_, next_, next_gradient_, direction_;
};

}  // namespace asf
