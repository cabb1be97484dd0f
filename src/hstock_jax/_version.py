"""hstock's version, and those of the packages that its results depend on."""

import functools
import platform

__version__ = "0.4.0"

PACKAGES = {
    "jax": ("jax", "jaxlib"),
    "vl_convert": ("vl-convert-python",),
    **{
        name: (name,)
        for name in ("numpy", "scipy", "polars", "fastexcel", "altair", "xlsxwriter", "jinja2")
    },
}
"""By the name that each is imported as."""


@functools.cache
def versions() -> dict[str, str]:
    from importlib import metadata

    packages = ["snakemake", *(package for group in PACKAGES.values() for package in group)]
    core = {"Python": platform.python_version(), "hstock-jax": __version__}
    return core | {package: metadata.version(package) for package in packages}
