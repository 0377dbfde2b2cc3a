"""Newton's method for the frame's equilibrium, one vector of samples at a time."""

from betagrid.arrays import Array
from betagrid.models.contract import Status
from betagrid.models.frame.assembly import State, add_beams, add_stays
from betagrid.models.frame.blocks import diagonal_entry
from betagrid.models.frame.sparse import Pattern, factorise, substitute
from betagrid.models.frame.structure import Forces, Frame
from betagrid.models.lanes import LANES, Lanes, Rows, any_lane, equation, kernel, local, spread, where, window

# Steps are measured by their work, as a share of the strain energy: the square of a relative error.
_TOLERANCE = 1e-10**2
_REUSE_FACTORS_BELOW = 3e-3**2
_MOST_ITERATIONS = 16
"""A sample that needs more is tried again with its load in steps."""
_ALWAYS_REFACTORISE_FROM = 4
"""Old factors that have not converged by this iteration are too far off."""
_SUPPORT_STIFFNESS = 1e40
"""A support is a spring so stiff that its freedom drops out, which leaves the matrix's pattern as it is."""
_OK, _UNSTABLE, _NOT_CONVERGED = float(Status.OK), float(Status.UNSTABLE), float(Status.NOT_CONVERGED)


@kernel
def equilibrate(
    frame: Frame, pattern: Pattern, properties: Array, displacement: Array, forces: Forces, status: Array,
    matrix: Array, residual: Array,
) -> None:  # fmt: skip
    """Move `displacement` from a first guess to equilibrium, and fill `forces` and `status`."""
    for start in range(0, properties.shape[1], LANES):
        state = State(
            window(properties, start), window(displacement, start), local(residual), local(matrix),
            window(forces.axial, start), window(forces.moment, start), window(forces.tension, start),
        )  # fmt: skip
        window(status, start)[0] = _iterate(frame, pattern, state)
        reaction = window(forces.reaction, start)
        for support in range(len(frame.supports)):
            reaction[support] = state.residual[frame.supports[support]]


@equation
def _iterate(frame: Frame, pattern: Pattern, state: State) -> Lanes:
    previous = spread(0.0)
    converged, definite, contracting = previous > 0.0, previous == 0.0, previous == 0.0
    refactorise, finished = True, False
    for iteration in range(_MOST_ITERATIONS + 1):
        _clear(state.residual, 3 * len(frame.nodes))
        if refactorise:
            _clear(state.matrix, 9 * len(pattern.row_node))
        energy, unbuckled, in_range = add_beams(frame, pattern, state, refactorise)
        energy += add_stays(frame, pattern, state, refactorise)
        for load in frame.loads:
            state.residual[load.freedom] += state.properties[load.force]
        if finished or iteration == _MOST_ITERATIONS:
            break
        for freedom in frame.supports:
            state.residual[freedom] = 0.0
            if refactorise:
                state.matrix[diagonal_entry(freedom)] = _SUPPORT_STIFFNESS
        if refactorise:
            definite &= factorise(pattern, state.matrix)
        work = substitute(pattern, state.matrix, state.residual)
        for freedom in frame.supports:
            state.residual[freedom] = 0.0
        for freedom in range(3 * len(frame.nodes)):
            state.displacement[freedom] -= state.residual[freedom]

        # The error left after a step is about the step times the rate at which the steps shrink.
        small = work <= _REUSE_FACTORS_BELOW * energy
        converged = (work <= _TOLERANCE * energy) | (small & (work * work <= _TOLERANCE * energy * previous))
        # Steps that grow, or that cross an unstable state, may end on another branch than loading would reach.
        if iteration:
            contracting &= small | (work < previous)
        finished = not any_lane(~converged & (work == work) & contracting & definite)
        # Stability is read from the factors, so they must come from a state close to the last.
        moving = iteration >= _ALWAYS_REFACTORISE_FROM or any_lane(~small & contracting & definite)
        refactorise = frame.nonlinear and not finished and moving
        previous = work
    return where(
        definite & unbuckled, where(converged & contracting & in_range, spread(_OK), _NOT_CONVERGED), _UNSTABLE
    )


@equation
def _clear(rows: Rows, count: int) -> None:
    for row in range(count):
        rows[row] = 0.0
