import jax
import jax.numpy as jnp
import pytest

from hstock_jax._dwelling import traced


def test_an_option_that_this_compiler_lacks_is_left_out(monkeypatch):
    monkeypatch.setattr(traced, "CPU_OPTIONS", (("xla_cpu_no_such_option", True),))
    assert traced.quick_jit(lambda number: 2 * number)(3.0) == 6


def test_an_option_that_was_refused_is_not_tried_at_every_call(monkeypatch):
    monkeypatch.setattr(traced, "CPU_OPTIONS", (("xla_cpu_no_such_option", True),))
    doubled = traced.quick_jit(lambda number: 2 * number)
    doubled(3.0)
    monkeypatch.delattr(jax, "jit")
    assert doubled(4.0) == 8


def test_any_other_failure_is_raised_and_not_tried_again():
    calls = []

    def fail(_):
        calls.append(1)
        raise RuntimeError("out of memory")

    failing = traced.quick_jit(lambda number: jax.pure_callback(fail, number, number))
    with pytest.raises(Exception, match="out of memory"):
        failing(jnp.ones(())).block_until_ready()
    assert len(calls) == 1
