"""L-BFGS on many independent problems at once, each with its own steps and stopping."""

from collections import deque
from collections.abc import Callable

import torch
from torch import Tensor

# (points, the problems that they belong to) -> (values, gradients)
Objective = Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]

_MEMORY = 8
_SUFFICIENT_DECREASE = 1e-4
_HALVINGS = 40


def minimize(
    objective: Objective,
    start: Tensor,
    tolerance: float,
    iterations: int,
    tick: Callable[[float], None],
) -> tuple[Tensor, Tensor]:
    """The rows of `start`, each moved until its gradient is within `tolerance`; and which were."""
    solution = start.clone()
    active = torch.arange(len(start), device=start.device)
    point, (value, gradient) = start, objective(start, active)
    memory = _Memory()
    for iteration in range(iterations + 1):
        moving = ~(gradient.norm(dim=1) <= tolerance)
        if not moving.all():
            active, point, value, gradient = (t[moving] for t in (active, point, value, gradient))
            memory.keep(moving)
        if not len(active) or iteration == iterations:
            break
        tick(max(iteration / iterations, 1 - len(active) / len(start)))
        direction = memory.direction(gradient)
        step, value, new_gradient = _backtrack(objective, active, point, value, gradient, direction)
        memory.add(step, new_gradient - gradient)
        point, gradient = point + step, new_gradient
        solution[active] = point
    converged = torch.ones(len(start), dtype=torch.bool, device=start.device)
    converged[active] = False
    return solution, converged


def _backtrack(
    objective: Objective,
    active: Tensor,
    point: Tensor,
    value: Tensor,
    gradient: Tensor,
    step: Tensor,
) -> tuple[Tensor, Tensor, Tensor]:
    """Halve each step until its objective falls enough. Returns the steps, values and gradients."""
    new_value, new_gradient = objective(point + step, active)
    for _ in range(_HALVINGS):
        long = ~(new_value <= value + _SUFFICIENT_DECREASE * _dot(gradient, step)[:, 0])
        if not long.any():
            break
        step[long] /= 2
        new_value[long], new_gradient[long] = objective(point[long] + step[long], active[long])
    return step, new_value, new_gradient


class _Memory:
    """The last few steps and changes of gradient, which stand in for the inverse Hessian."""

    def __init__(self) -> None:
        self._pairs: deque[tuple[Tensor, ...]] = deque(maxlen=_MEMORY)
        self._scale: Tensor | float = 1.0

    def add(self, step: Tensor, change: Tensor) -> None:
        curvature = _dot(step, change)
        # Where a loss bends the wrong way, the pair is ignored and the next step is bolder.
        convex = curvature > 1e-10 * _dot(step, step)
        self._pairs.append((step, change, torch.where(convex, 1 / curvature, 0.0)))
        bolder = torch.as_tensor(2 * self._scale).clamp(max=1e6)
        self._scale = torch.where(convex, curvature / _dot(change, change), bolder)

    def keep(self, rows: Tensor) -> None:
        self._pairs = deque((tuple(t[rows] for t in pair) for pair in self._pairs), _MEMORY)
        if isinstance(self._scale, Tensor):
            self._scale = self._scale[rows]

    def direction(self, gradient: Tensor) -> Tensor:
        direction, shares = -gradient, []
        for step, change, inverse in reversed(self._pairs):
            shares.append(inverse * _dot(step, direction))
            direction.addcmul_(shares[-1], change, value=-1)
        direction *= self._scale
        for step, change, inverse in self._pairs:
            direction.addcmul_(shares.pop() - inverse * _dot(change, direction), step)
        return direction


def _dot(a: Tensor, b: Tensor) -> Tensor:
    return (a * b).sum(dim=1, keepdim=True)
