/* A module with no MPI, which prints how many destructors an exception ran on its way. */
#include <cstdio>
#include <stdexcept>

namespace
{

struct Counted {
    int &count;
    ~Counted()
    {
        count++;
    }
};

__attribute__((noinline)) void descend(int depth, int &count)
{
    Counted counted{count};
    if (depth == 1)
        throw std::runtime_error("the bottom");
    descend(depth - 1, count);
}

} // namespace

int main()
{
    int count = 0;
    try {
        descend(5, count);
    } catch (const std::runtime_error &) {
        std::printf("destructors %d\n", count);
    }
}
