"""The products of mode shapes from which transfer functions are summed."""

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.problem.loads import missed_share
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.random_load import RandomLoad


def with_residual(model: ModalModel, products: Floats, flexibility: Floats) -> Floats:
    """Products of mode shapes, with those of the residual modes as one more."""
    return (
        np.concatenate([products, model.residual.omega**2 * flexibility[..., None]], axis=-1)
        if model.residual
        else products
    )


def pair_products(model: ModalModel, first: Ints, second: Ints) -> Floats:
    return with_residual(model, model.shapes[first] * model.shapes[second], model.residual_flexibility(first, second))


def ground_terms(model: ModalModel, load: RandomLoad) -> tuple[Floats, Floats]:
    """For absolute accelerations, T_ob = λ² Σ_j c_j b_j/Δ_j + offset − ρ λ²/(λ + cutoff)²: each one's offset and ρ."""
    if not load.absolute:
        return np.zeros((2, len(load.responses.weights)))  # type: ignore[return-value]
    products = with_residual(model, load.shapes[1:] * load.shapes[0], load.flexibility[0, 1:])
    missed = missed_share(load.responses_carried, products, np.ones(products.shape[1]))
    return missed - products.sum(axis=1), missed
