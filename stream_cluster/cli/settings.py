"""The flags that choose how to cluster, which `cluster` and `plan` share."""

from typing import TYPE_CHECKING

import click

from stream_cluster.cli.options import Options, combine, seed

if TYPE_CHECKING:
    from stream_cluster.api.cluster import Settings

options = combine(
    click.option(
        "--method",
        type=click.Choice(["refined", "gscarf"]),
        default="refined",
        show_default=True,
        help="gscarf only merges clusters; refined also lets nodes move, and finds better ones.",
    ),
    click.option("--objective", type=click.Choice(["lrm"]), default="lrm", show_default=True, help="What to maximise."),
    seed,
    click.option("--cache", metavar="SIZE", help="Size of the gain cache; 0 turns it off.  [default: 256K]"),
)


def chosen(given: Options) -> "Settings":
    from stream_cluster.api.cluster import Settings

    return Settings(given["method"], given["objective"], given["seed"], given["cache"])
