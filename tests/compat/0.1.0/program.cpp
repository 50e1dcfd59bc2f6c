// Calls every method of the C++ header.
#include <ckrylov.hpp>

#include <array>

#include "fin.h"

using ckrylov::Model, ckrylov::Options, ckrylov::Problem, ckrylov::Result, ckrylov::Values, ckrylov::View;

static_assert(std::is_base_of_v<std::runtime_error, ckrylov::Error>);
static_assert(std::is_same_v<Values, View<const double>>);
static_assert(std::is_nothrow_move_constructible_v<Problem> && std::is_nothrow_move_assignable_v<Problem>);
static_assert(std::is_nothrow_move_constructible_v<Options> && std::is_nothrow_move_assignable_v<Options>);
static_assert(std::is_nothrow_move_constructible_v<Model> && std::is_nothrow_move_assignable_v<Model>);

namespace {

const double ROOT = 2.5;
const Values FIRST(SIGMAS, PARAMS);

template <class T> std::vector<T> used(const T *array, const stored &m) { return {array, array + m.nnz}; }

/// As much of an Eigen sparse matrix as add_matrix reads.
struct Sparse {
    using StorageIndex = std::int32_t;
    enum { IsRowMajor = 1 };
    stored m;
    bool compressed;

    std::int64_t rows() const { return NODES; }
    std::int64_t cols() const { return NODES; }
    std::int64_t outerSize() const { return NODES; }
    std::int64_t nonZeros() const { return m.nnz; }
    bool isCompressed() const { return compressed; }
    const StorageIndex *outerIndexPtr() const { return m.starts; }
    const StorageIndex *innerIndexPtr() const { return m.cols; }
    const double *valuePtr() const { return m.values; }

    struct InnerIterator {
        const stored &m;
        int at, end;
        InnerIterator(const Sparse &matrix, std::int64_t row) : m(matrix.m), at(m.starts[row]), end(m.starts[row + 1]) {}
        explicit operator bool() const { return at < end; }
        void operator++() { ++at; }
        std::int64_t row() const { return m.rows[at]; }
        std::int64_t col() const { return m.cols[at]; }
        double value() const { return m.values[at]; }
    };
};

std::vector<double> load_at(double constant, double tip) {
    std::vector<double> b(NODES, constant);
    b[TIP] += tip;
    return b;
}

template <class Call> ck_status status_thrown_by(Call call) {
    try {
        call();
    } catch (const ckrylov::Error &error) {
        EXPECT(*error.what());
        return error.status();
    }
    return CK_OK;
}

void expect_solves(const Model &model, const double *root) {
    const Result x = model.solve(FIRST);
    EXPECT(!model.warning() && !x.warning && x.values.size() == NODES && x.bounds.size() == 1);
    expect_solution(SIGMAS, root, x.values.data(), x.bounds[0]);
}

Problem from_arrays() {
    const stored k0 = store(0, 0, 0), k1 = store(1, 1, 1), k2 = store(2, 0, 0);
    Problem problem(NODES, PARAMS);
    problem.add_csr(0, k0.starts64, used(k0.cols, k0), used(k0.values, k0));
    problem.add_csc(1, k1.starts, used(k1.cols64, k1), used(k1.values, k1), CK_ONE_BASED | CK_ONE_TRIANGLE);
    problem.add_coo(2, used(k2.rows, k2), used(k2.cols, k2), used(k2.values, k2));
    problem.add_load(0, load_at(1, 0));
    problem.add_load(3, load_at(0, 1));
    problem.set_range(LOWER, {10, 10, 2});
    return problem;
}

void test_other_input() {
    ck_problem *handle = nullptr;
    EXPECT(!ckrylov::check(ck_problem_new(NODES, PARAMS, &handle)));
    Problem problem(handle);
    write_files();
    problem.add_matrix(0, Sparse{store(0, 0, 0), true});
    problem.read_matrix(1, "matrix.mtx");
    problem.add_matrix(2, Sparse{store(2, 0, 0), false}, CK_SEMIDEFINITE);
    problem.add_load(0, load_at(1, 0));
    problem.read_load(3, "load.mtx");
    problem.read_outputs("output.mtx");
    problem.set_samples(SIGMAS);
    EXPECT(problem.get() == handle && std::as_const(problem).get() == handle);
    EXPECT(problem.n() == NODES && problem.n_params() == PARAMS && problem.n_outputs() == 1);
    expect_solves(ckrylov::build(problem), nullptr);

    Problem assembled(NODES, PARAMS);
    assembled.set_range(LOWER, UPPER);
    assembled.assemble([](const std::vector<double> &sigma, Problem &scratch) {
        for (int term = 0; term < MATRICES; term++) {
            stored m = store(term, 0, 0);
            for (int k = 0; k < m.nnz; k++) m.values[k] *= term ? sigma[term - 1] : 1;
            scratch.add_matrix(0, Sparse{m, true});
        }
        scratch.add_load(0, load_at(1, sigma[2]));
    });
    assembled.fix_dofs({0});
    const double zero = 0;
    expect_solves(ckrylov::build(assembled), &zero);
}

void check_answers(const Model &model) {
    std::array<double, 2 * NODES> x;
    double bounds[2];
    EXPECT(!model.solve_into(SIGMAS, x, bounds));
    expect_solution(SIGMAS + PARAMS, &ROOT, x.data() + NODES, bounds[1]);
    const ckrylov::Warning outside = model.solve_into({2, 30, 1}, View<double>(x.data() + NODES, NODES));
    EXPECT(outside && outside.status == CK_WARN_OUTSIDE_RANGE && !outside.message.empty());

    EXPECT(is_near(model.solve_at(FIRST, {MIDDLE + 1}, CK_ONE_BASED).values.at(0), x[MIDDLE], 1e-11));
    const auto [y, y_bounds, warning] = model.outputs(FIRST);
    EXPECT(is_near(y.at(0), exact_at(SIGMAS, &ROOT, MIDDLE), y_bounds.at(0)) && y_bounds[0] < 1e-2 && !warning);
    EXPECT(is_near(model.output_gradients(FIRST).values.at(1), slope_at(SIGMAS, &ROOT, MIDDLE, 1), 1e-3));

    const auto dim = static_cast<std::size_t>(model.dim());
    const std::vector<double> z = model.coordinates(FIRST).values, v = model.basis();
    double middle = model.lift().at(MIDDLE);
    for (std::size_t j = 0; j < dim; j++) middle += z.at(j) * v.at(j * NODES + MIDDLE);
    EXPECT(is_near(middle, x[MIDDLE], 1e-11) && model.lift()[0] == ROOT);
    EXPECT(model.reduced_matrix(1).size() == dim * dim && is_near(model.reduced_load(3).at(0), v[TIP], 1e-11));
}

void test_model() {
    Problem problem = from_arrays();
    std::vector<double> middle(NODES);
    middle[MIDDLE] = 1;
    problem.add_output(middle);
    problem.fix_dofs(std::vector<unsigned>{1}, {ROOT}, CK_ONE_BASED);
    problem.set_reference({3, 3, 1});
    int calls = 0;
    Options options;
    options.tolerance(TOLERANCE).threads(1).seed(7).progress([&](const ckrylov::Progress &now) {
        calls++;
        return now.phase >= 0 && now.dim >= 0 && now.error >= 0 && now.seconds >= 0;
    });
    Model model = ckrylov::build(problem, options);
    EXPECT(calls > 0 && options.get() == std::as_const(options).get());
    EXPECT(model.n() == NODES && model.n_params() == PARAMS && model.n_outputs() == 1 && model.has_basis());
    model.set_threads(2);
    EXPECT(model.threads() == 2 && ck_model_threads(model.get()) == ck_model_threads(std::as_const(model).get()));
    expect_solves(model, &ROOT);
    check_answers(model);

    model.save("whole.ck");
    check_answers(Model::load("whole.ck"));
    model.save("outputs.ck", CK_OUTPUTS_ONLY);
    ck_model *handle = nullptr;
    ckrylov::check(ck_load("outputs.ck", &handle));
    EXPECT(status_thrown_by([&] { Model(handle).solve(FIRST); }) == CK_ERR_NO_BASIS);
}

void test_warnings_and_errors() {
    Problem problem = from_arrays();
    const Model small = ckrylov::build(problem, Options().method(CK_METHOD_CK2).order(3).cutoffs({1e-9}).max_dim(30));
    const Result x = small.solve(FIRST);
    EXPECT(small.warning().status == CK_WARN_TOLERANCE && error_of(SIGMAS, nullptr, x.values.data()) <= x.bounds[0]);
    const auto cancel = [](const ckrylov::Progress &) { return false; };
    const auto fail = [](const ckrylov::Progress &) -> bool { throw ckrylov::Error(CK_ERR_IO, "passed on"); };
    EXPECT(status_thrown_by([&] { ckrylov::build(problem, Options().progress(cancel)); }) == CK_ERR_CANCELLED);
    EXPECT(status_thrown_by([&] { ckrylov::build(problem, Options().progress(fail)); }) == CK_ERR_IO);
    EXPECT(status_thrown_by([&] { problem.add_load(0, {1, 2}); }) == CK_ERR_INVALID_ARGUMENT);
}

} // namespace

int main() {
    test_other_input();
    test_model();
    test_warnings_and_errors();
}
