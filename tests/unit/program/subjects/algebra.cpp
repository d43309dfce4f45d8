#include <vector>

using callback = void();

namespace la
{
struct Matrix {
    callback *call;
    __attribute__((noinline)) void apply() const;
};

std::vector<double> history;
static volatile int steps;

void Matrix::apply() const
{
    call();
    steps = 1;
}

__attribute__((noinline)) void relax(const Matrix &matrix, int sweeps)
{
    matrix.call();
    steps = sweeps;
}

__attribute__((noinline)) void relax(callback *call)
{
    call();
    steps = 3;
}

template <typename T> __attribute__((noinline)) T reduce(callback *call)
{
    call();
    return static_cast<T>(steps);
}

namespace
{
inline __attribute__((always_inline)) void hidden(callback *call)
{
    call();
    steps = 4;
}
} // namespace
} // namespace la

// Calls back five times.
extern "C" void run_algebra(callback *call)
{
    la::Matrix matrix{call};
    matrix.apply();
    la::relax(matrix, 2);
    la::relax(call);
    la::steps = static_cast<int>(la::reduce<double>(call));
    la::hidden(call);
}
