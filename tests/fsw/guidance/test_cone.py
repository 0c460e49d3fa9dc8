import numpy as np
import pytest

from fsw.guidance.solver.cone_program import ConeProgram, SolverError


def test_finds_the_distance_from_a_point_to_a_line():
    program = ConeProgram()
    vector, length = program.variables((1, 2)), program.variables(1, price=1.0)
    program.norms_within(vector, length)
    line = program.equal(np.array([10.0]), (vector, [[3.0, 4.0]]))
    solution = program.solve()
    assert solution.values[vector[0]] == pytest.approx([1.2, 1.6], abs=1e-6)
    assert -solution.duals[line] == pytest.approx([0.2], abs=1e-6)


@pytest.mark.parametrize(
    ("matrix", "offset", "length"),
    [([[1, 2]], [-20], 9), ([[1, 2]], [4], 15), ([[1, 0], [0, 3]], [2, 0], 13)],
)
def test_the_length_of_an_image_and_that_a_base_is_left_as_it_is(matrix, offset, length):
    base = ConeProgram()
    vector, lengths = base.variables((1, 2)), base.variables(1, price=1.0)
    base.images_within(vector, np.array(matrix, float), np.array([offset], float), lengths)
    program = ConeProgram(base)
    program.equal(np.array([3.0, 4.0]), (vector[0], 1.0))
    assert program.solve().values[lengths] == pytest.approx([length], abs=1e-6)
    assert base.solve().values[lengths] == pytest.approx([0], abs=1e-6)


def test_a_curvature_and_a_bound_hold_a_variable_back():
    program = ConeProgram()
    x = program.variables(2, price=-6.0, curvature=2.0)
    program.at_most(np.array([1.0]), (x[:1], 1.0))
    assert program.solve().values == pytest.approx([1.0, 3.0], abs=1e-6)


@pytest.mark.parametrize(("limit", "message"), [(-1.0, "Infeasible"), (np.nan, "not finite")])
def test_no_solution_is_an_error(limit, message):
    program = ConeProgram()
    vector, length = program.variables((1, 2)), program.variables(1, price=1.0)
    program.norms_within(vector, length)
    program.at_most(np.array([limit]), (length, 1.0))
    with pytest.raises(SolverError, match=message):
        program.solve()
