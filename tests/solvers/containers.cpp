/* Jacobi among C++ containers that grow and shrink, virtual calls and exceptions. */
#include "tests/solvers/model.h"

#include <deque>
#include <map>
#include <memory>
#include <numeric>
#include <stdexcept>
#include <string>
#include <unordered_map>
#include <vector>

namespace
{

struct Probe {
    virtual ~Probe() = default;
    virtual double read() const = 0;
};

int probes_destroyed;

struct Sample : Probe {
    double value;
    explicit Sample(double value) : value(value) {}
    ~Sample() override
    {
        probes_destroyed++;
    }
    double read() const override
    {
        if (probes_destroyed % 5 == 4)
            throw std::range_error("a sample that is to be left out");
        return value;
    }
};

struct History {
    std::vector<double> values;
    std::map<std::string, double> by_name;
    std::unordered_map<int, std::string> names;
    std::deque<std::shared_ptr<Probe>> recent;

    void record(int iteration, double value)
    {
        names[iteration] = "the value in iteration " + std::to_string(iteration);
        by_name[names[iteration]] = value;
        recent.push_back(std::make_shared<Sample>(value));
        try {
            values.push_back(recent.front()->read());
        } catch (const std::range_error &) {
            by_name.erase(by_name.begin());
        }
        if (recent.size() > 12)
            recent.pop_front();
    }

    double total() const
    {
        double sum = std::accumulate(values.begin(), values.end(), 0.0);
        for (const auto &entry : by_name)
            sum += entry.second;
        for (const auto &entry : names)
            sum += static_cast<double>(entry.second.size());
        return sum;
    }
};

} // namespace

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    std::vector<double> x(POINTS);
    History history;
    while (!converged(model, relax(model, x.data())))
        history.record(model->iterations, x[POINTS / 3]);
    report_sum(model, "history", history.total());
    report_sum(model, "destroyed", probes_destroyed);
    return model_finish(model, x.data());
}
