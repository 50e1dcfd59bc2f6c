// A laminated plate with a hole, clamped at one end and pulled and lifted at the other. deal.II
// assembles one stiffness matrix for each layer; sigma holds their Young's moduli. Units: N, mm, MPa.
#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <ckrylov.hpp>

#include <cmath>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <utility>

using namespace dealii;
using BoundaryValues = std::map<types::global_dof_index, double>;

constexpr int layers = 3; // steel, polymer, aluminium
constexpr double poisson[layers] = {0.3, 0.38, 0.33};

// The stiffness for the given moduli, with no boundary conditions.
static void assemble(const DoFHandler<3> &dofs, const std::vector<double> &moduli, SparseMatrix<double> &matrix) {
    FEValues<3> fe(dofs.get_fe(), QGauss<3>(2), update_gradients | update_JxW_values);
    const auto &u = fe[FEValuesExtractors::Vector(0)];
    FullMatrix<double> local(fe.dofs_per_cell);
    std::vector<types::global_dof_index> indices(fe.dofs_per_cell);
    matrix = 0;
    for (const auto &cell : dofs.active_cell_iterators()) {
        const double young = moduli[cell->material_id()], nu = poisson[cell->material_id()];
        if (young == 0) continue;
        const double mu = young / (2 + 2 * nu), lambda = 2 * mu * nu / (1 - 2 * nu);
        fe.reinit(cell);
        local = 0;
        for (const auto q : fe.quadrature_point_indices())
            for (const auto i : fe.dof_indices()) {
                const auto strain = u.symmetric_gradient(i, q);
                const auto stress = 2 * mu * strain + lambda * trace(strain) * unit_symmetric_tensor<3>();
                for (const auto j : fe.dof_indices()) local(i, j) += stress * u.symmetric_gradient(j, q) * fe.JxW(q);
            }
        cell->get_dof_indices(indices);
        matrix.add(indices, local);
    }
}

// The library takes the terms without boundary conditions, and the prescribed values apart.
// Output i is the force that layer i would put on the grip at a modulus of 1.
static ckrylov::Problem describe(const DoFHandler<3> &dofs, const BoundaryValues &prescribed,
                                 const Vector<double> &grip, SparseMatrix<double> &matrix) {
    ckrylov::Problem problem(dofs.n_dofs(), layers);
    for (int layer = 0; layer < layers; layer++) {
        std::vector<double> moduli(layers);
        moduli[layer] = 1;
        assemble(dofs, moduli, matrix);

        std::vector<std::int64_t> rows, cols;
        std::vector<double> values;
        for (const auto &entry : matrix) {
            rows.push_back(entry.row());
            cols.push_back(entry.column());
            values.push_back(entry.value());
        }
        problem.add_coo(layer + 1, rows, cols, values);

        Vector<double> force(dofs.n_dofs());
        matrix.vmult(force, grip);
        problem.add_output(force);
    }
    std::vector<std::int64_t> fixed;
    std::vector<double> displacements;
    for (const auto &[dof, value] : prescribed) {
        fixed.push_back(dof);
        displacements.push_back(value);
    }
    problem.fix_dofs(fixed, displacements);
    problem.set_range({100e3, 1e3, 40e3}, {220e3, 10e3, 120e3});
    return problem;
}

static void write_vtu(const DoFHandler<3> &dofs, const Vector<double> &displacement, const char *path) {
    Vector<double> layer(dofs.get_triangulation().n_active_cells());
    for (const auto &cell : dofs.active_cell_iterators()) layer[cell->active_cell_index()] = cell->material_id();
    DataOut<3> out;
    out.attach_dof_handler(dofs);
    out.add_data_vector(displacement, std::vector<std::string>(3, "displacement"), DataOut<3>::type_dof_data,
                        std::vector(3, DataComponentInterpretation::component_is_part_of_vector));
    out.add_data_vector(layer, "layer", DataOut<3>::type_cell_data);
    out.build_patches();
    std::ofstream file(path);
    out.write_vtu(file);
    std::printf("Wrote %s\n", path);
}

int main() try {
    Triangulation<3> mesh;
    GridGenerator::plate_with_a_hole(mesh, 10, 20, 0, 0, 20, 20, Point<3>(), 0, 1, 12, layers + 1, true);
    for (const auto &cell : mesh.active_cell_iterators()) cell->set_material_id(int((cell->center()[2] + 6) / 4));
    mesh.refine_global(2);
    const FESystem<3> element(FE_Q<3>(1), 3);
    DoFHandler<3> dofs(mesh);
    dofs.distribute_dofs(element);
    const auto n = dofs.n_dofs();
    std::printf("A laminate from deal.II: %lld unknowns\n", static_cast<long long>(n));

    DynamicSparsityPattern couplings(n);
    DoFTools::make_sparsity_pattern(dofs, couplings);
    SparsityPattern pattern;
    pattern.copy_from(couplings);
    SparseMatrix<double> matrix(pattern);

    BoundaryValues prescribed;
    const std::vector<double> grip_moves = {0.05, 0, 0.2};
    VectorTools::interpolate_boundary_values(dofs, 0, Functions::ZeroFunction<3>(3), prescribed);
    VectorTools::interpolate_boundary_values(dofs, 1, Functions::ConstantFunction<3>(grip_moves), prescribed);
    Vector<double> grip(n); // 1 for the unknowns that are pulled along x
    for (const auto dof : DoFTools::extract_boundary_dofs(dofs, ComponentMask({true, false, false}), {1})) grip[dof] = 1;

    ckrylov::Options options;
    options.progress([shown = std::int64_t{0}](const ckrylov::Progress &p) mutable {
        if (std::exchange(shown, p.dim) != p.dim)
            std::printf("  %6.2f s  %-8s %4d vectors, error %.1e\n", p.seconds, ck_phase_name(p.phase), int(p.dim), p.error);
        return true; // false would cancel
    });
    const auto model = ckrylov::build(describe(dofs, prescribed, grip, matrix), options);
    if (model.warning()) std::fprintf(stderr, "warning: %s\n", model.warning().message.c_str());

    const auto pull = [&model](const std::vector<double> &moduli) {
        const auto forces = model.outputs(moduli).values;
        return std::inner_product(moduli.begin(), moduli.end(), forces.begin(), 0.0);
    };
    for (const double polymer : {1e3, 2e3, 5e3, 10e3})
        std::printf("With a polymer of %5.0f MPa, the grip pulls with %.1f N\n", polymer, pull({200e3, polymer, 70e3}));

    const std::vector<double> moduli = {193e3, 2.4e3, 71e3};
    const auto solution = model.solve(moduli);
    const Vector<double> displacement(solution.values.begin(), solution.values.end());
    write_vtu(dofs, displacement, "laminate.vtu");

    // deal.II's own solve, and the error in the norm that the bound uses: over the free unknowns.
    Vector<double> exact(n), load(n), grip_stiffness(n);
    assemble(dofs, moduli, matrix);
    matrix.vmult(grip_stiffness, grip);
    MatrixTools::apply_boundary_values(prescribed, matrix, exact, load);
    SparseDirectUMFPACK direct;
    direct.initialize(matrix);
    direct.vmult(exact, load);
    const double force_error = std::abs(pull(moduli) / (grip_stiffness * exact) - 1);
    Vector<double> difference = displacement;
    difference -= exact;
    for (const auto &fixed : prescribed) exact[fixed.first] = 0;
    const double error = std::sqrt(matrix.matrix_norm_square(difference) / matrix.matrix_norm_square(exact));

    const bool good = error <= solution.bounds[0] && error <= 5e-6 && force_error <= 1e-5;
    std::printf("Against deal.II: error %.1e, bound %.1e; force within %.1e: %s\n", error, solution.bounds[0],
                force_error, good ? "ok" : "FAILED");
    return good ? 0 : 1;
} catch (const std::exception &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
}
