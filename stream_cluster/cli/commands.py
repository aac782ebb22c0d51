"""The commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from stream_cluster import __version__
from stream_cluster.cli import options as shared
from stream_cluster.cli import summaries
from stream_cluster.cli.generate import generate
from stream_cluster.cli.summaries import show

if TYPE_CHECKING:
    from stream_cluster.api.cluster import Settings


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="stream-cluster")
@shared.debug
def commands() -> None:
    """Find the communities in huge graphs, on one core, inside a memory budget.

    \b
    Example:
      stream-cluster convert crawl.graph -o crawl.zarr --memory 2G
      stream-cluster cluster crawl.zarr -o clusters.parquet --memory 2G
    """


commands.add_command(generate)


@commands.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@shared.output("The store to write: a folder, such as graph.zarr.")
@shared.reading
@shared.resources
@shared.reporting
def convert(inputs: tuple[str, ...], **options: Any) -> None:
    """Turn files, folders, globs or a pipe (-) into one store.

    \b
    Example:
      stream-cluster convert follows.tsv.gz -o follows.zarr --directed --memory 4G
    """
    from stream_cluster.api.convert import convert

    summary = convert(inputs, shared.reading_flags(options), shared.start_run(options))
    show(summary, options, summaries.size, summaries.source, summaries.store, summaries.seconds, summaries.memory)


@commands.command()
@click.argument("graph", nargs=-1, required=True, metavar="GRAPH")
@shared.output("The clusters: .tsv, .csv (either may add .gz), .parquet, .zarr or .cmty; - is TSV on stdout.")
@shared.settings
@shared.resources
@shared.reporting
@shared.reading
def cluster(graph: tuple[str, ...], **options: Any) -> None:
    """Find a cluster for every node.

    GRAPH is a store, or anything that `convert` reads, which is then converted for this run.

    \b
    Example:
      stream-cluster cluster follows.zarr -o clusters.parquet --memory 1.5G
    """
    from stream_cluster.api.cluster import cluster

    _, _, summary = cluster(graph, shared.reading_flags(options), _settings(options), shared.start_run(options))
    parts = summaries.size, summaries.source, summaries.clusters, summaries.seconds, summaries.memory
    show(summary, options, *parts)


@commands.command()
@click.argument("store", type=shared.PATH, required=False)
@click.option("--nodes", type=shared.COUNT, help="Without a store: the number of nodes.")
@click.option("--edges", type=shared.COUNT, help="Without a store: the number of edges, or of arcs if directed.")
@click.option("--directed", is_flag=True, help="Without a store: the graph is directed.")
@click.option("--weighted", is_flag=True, help="Without a store: the graph has weights.")
@click.option("-o", "--output", "planned_output", metavar="PATH", help="The output that the run will write.")
@shared.settings
@shared.reporting
def plan(
    store: Path | None, nodes: int | None, edges: int | None, directed: bool, weighted: bool, **options: Any
) -> None:
    """Tell the least memory and the scratch disk that `cluster` needs.

    \b
    Examples:
      stream-cluster plan follows.zarr -o clusters.parquet
      stream-cluster plan --nodes 41.6M --edges 1.46B
    """
    if (nodes is None or edges is None) if store is None else (nodes, edges, directed, weighted) != (None, None, 0, 0):
        raise click.UsageError("give either a store, or both --nodes and --edges")
    from stream_cluster.api.cluster import Shape, plan

    graph = store or Shape(nodes or 0, edges or 0, directed, weighted)
    summary = plan(graph, _settings(options), options["planned_output"], shared.start_run(options))
    show(summary, options, summaries.size, summaries.needs)


@commands.command()
@click.argument("store", type=shared.PATH)
@shared.reporting
def info(store: Path, **options: Any) -> None:
    """Describe a store."""
    from stream_cluster.api.graph import describe_on_disk
    from stream_cluster.store.graph import Store

    show(describe_on_disk(Store(store)), options, summaries.size, summaries.source, summaries.store)


@commands.command()
@click.argument("store", type=shared.PATH)
@shared.output("The edges: .tsv, .csv (either may add .gz), .parquet or .zarr; - is TSV on stdout.")
@shared.resources
@shared.reporting
def export(store: Path, **options: Any) -> None:
    """Write a store's edges back out, with your ids, sorted.

    \b
    Example:
      stream-cluster export follows.zarr -o follows.tsv.gz
    """
    from stream_cluster.api.export import export

    show(export(store, shared.start_run(options)), options, summaries.size, summaries.memory)


@commands.command()
@shared.seed
@shared.resources
@shared.reporting
def demo(seed: int, **options: Any) -> None:
    """Generate a graph of a million edges, convert it and cluster it."""
    from stream_cluster.api.demo import demo

    summary = demo(seed, shared.start_run(options))
    show(summary, options, summaries.size, summaries.clusters, summaries.recovery, summaries.memory)


def _settings(options: shared.Options) -> "Settings":
    from stream_cluster.api.cluster import Settings

    return Settings(options["method"], options["objective"], options["seed"], options["cache"])
