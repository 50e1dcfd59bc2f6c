// A consumer's program: (1 + sigma) x = 6.
#include <ckrylov.hpp>
#include <cmath>

int main() {
    ckrylov::Problem problem(1, 1);
    const std::vector<int> index{0};
    for (int term : {0, 1}) problem.add_coo(term, index, index, {1.0});
    problem.add_load(0, {6.0});
    problem.set_range({1.0}, {5.0});
    return !(std::abs(ckrylov::build(problem).solve({2.0}).values[0] - 2) < 1e-6);
}
