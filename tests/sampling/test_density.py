"""The sampler's density of a PyMC model, against PyMC's own."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import mrpop
from mrpop.sampling.density import compile_density
from mrpop.sampling.variables import of_any_size


def varied_model(groups=4, cap=3.0):
    """Steps that become instructions, steps that only rearrange, and steps that are left to Python."""
    random = np.random.default_rng(groups)
    group, design = random.integers(groups, size=30), random.normal(size=(30, 3))
    with pm.Model() as model:
        scale = pm.HalfNormal("scale")
        levels = pm.StudentT("levels", nu=pm.Gamma("freedom", 2, 0.1), sigma=scale, shape=groups)
        slopes = pm.MvNormal("slopes", np.zeros(3), scale * np.eye(3) + 0.3)
        shares = pm.Dirichlet("shares", np.arange(1.0, 4))
        bounded = pm.Uniform("bounded", -scale, cap, shape=(2, 3))
        mean = pm.Deterministic("mean", levels[group] + pm.Data("design", design) @ (slopes * shares))
        pm.Poisson("count", pt.softplus(mean), observed=random.poisson(2, 30))
        table = pt.concatenate([bounded, bounded[::-1] ** 3]).T
        table = table[1:, ::2].set(scale)[0].inc(levels[:1])
        pm.Potential("uneven", -pt.sum((table.T @ table.T.T) ** 2, axis=0).mean() / 1e3)
        pm.Potential("kinked", pt.where(table > 0.5, -table, pt.expm1(table)).sum(axis=1) * np.arange(3))
    return model


@pytest.mark.parametrize("settings", [{}, {"cap": 2.0}, {"groups": 1}], ids=str)
def test_the_density_and_its_gradient_are_pymcs(settings):
    model = varied_model(**settings)
    density, shapes = compile_density(model), model.eval_rv_shapes()
    theirs = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")
    for position in np.random.default_rng(1).normal(0, 0.5, size=(3, density.size)):
        point = {name: position[place].reshape(shapes[name]) for name, place in density.blocks.items()}
        for found, wanted in zip(density(position), theirs(point), strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-12)
        values = density.quantities(position)
        assert values["scale"] == pytest.approx(np.exp(point["scale_log__"]))
        assert values["mean"].shape == (30,) and values["shares"].sum() == pytest.approx(1)


def test_an_impossible_parameter_has_no_density():
    with pm.Model() as model:
        pm.Poisson("count", pm.Normal("mean"), observed=0)
    density = compile_density(model)
    assert density(np.array([1.0]))[0] == pytest.approx(-1.5 - np.log(2 * np.pi) / 2)
    assert density(np.array([-1.0]))[0] == -np.inf


def test_what_cannot_be_sampled_by_gradients_is_refused():
    with pm.Model() as model:
        pm.Normal("seen", pm.Poisson("unseen", 3), observed=2)
    with pytest.raises(mrpop.InputError, match="`unseen` is discrete"):
        compile_density(model)
    with pm.Model() as model:
        pm.Potential("noisy", pm.Normal("level") * pm.Normal.dist())
    with pytest.raises(mrpop.InputError, match="depends on a random draw"):
        compile_density(model)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda x: pm.Data("one", np.ones((1, 3))) @ x - np.arange(3.0), "stretched"),
        (lambda x: of_any_size(x * 1.0) @ pm.Data("short", np.ones(1)), "multiplies matrices"),
        (lambda x: x[x > 1], "mask"),
    ],
)
def test_what_would_get_a_wrong_gradient_is_refused(term, message):
    with pm.Model() as model:
        pm.Potential("added", -pt.sum(term(pm.Normal("x", shape=3)) ** 2))
    with pytest.raises(mrpop.InputError, match=message):
        compile_density(model)


def test_truths_add_as_in_pytensor_and_any_data_may_be_called_a_score():
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("added", ((x > 0) + (x > -1)) * pm.Data("x_score", 3.0))
    assert compile_density(model)(np.ones(1))[0] == pytest.approx(3 - 0.5 - np.log(2 * np.pi) / 2)
