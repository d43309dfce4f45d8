// BiCGStab, in C++.
extern "C" {
#include "demo/problem.h"
}

#include <vector>

using Vector = std::vector<double>;

extern "C" struct outcome bicgstab_solve(const struct problem *problem, double *x)
{
    const struct grid *grid = &problem->grid;
    Vector r(grid->points), p(r), v(r), t(r);
    const auto dot = [grid](const Vector &a, const Vector &b) {
        return grid_dot(grid, a.data(), b.data());
    };
    problem_residual(problem, x, r.data()); // r <- b - A x
    const Vector shadow = r;
    Vector history{grid_norm(grid, r.data())};
    const double threshold = problem->options.tolerance * history.front();

    int iteration = 0;
    double last_rho = 1, alpha = 1, omega = 1;
    while (history.back() > threshold && iteration < problem->options.max_iterations) {
        const double rho = dot(shadow, r), beta = rho / last_rho * alpha / omega;
        for (size_t i = 0; i < p.size(); i++)
            p[i] = r[i] + beta * (p[i] - omega * v[i]);
        problem_apply(problem, p.data(), v.data()); // v <- A p
        alpha = rho / dot(shadow, v);
        grid_axpy(grid, alpha, p.data(), x);
        grid_axpy(grid, -alpha, v.data(), r.data());
        problem_apply(problem, r.data(), t.data()); // t <- A r
        const double length = dot(t, t);
        omega = length > 0 ? dot(t, r) / length : 1;
        grid_axpy(grid, omega, r.data(), x);
        grid_axpy(grid, -omega, t.data(), r.data());
        last_rho = rho;
        history.push_back(grid_norm(grid, r.data()));
        report_progress(problem, ++iteration, history.back());
    }
    return {iteration, history.back() <= threshold};
}

const struct method method = {"bicgstab", bicgstab_solve, false};
