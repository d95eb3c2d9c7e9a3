"""`newton_steps` as kernels. They give the same numbers."""

import inspect

from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.linking import part
from damp_hpc.optimizers import newton_steps

for function in vars(newton_steps).values():
    if inspect.isfunction(function) and function.__module__ == newton_steps.__name__:
        part(function)

begin, advance = kernel(newton_steps.begin), kernel(newton_steps.advance)
