"""A table in which several measures take turns, and a column says which of them each row holds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from acquisition.importers.channels import choose_channel, kind_of
from acquisition.importers.column_roles import channels_among, clocks_among, numeric_among
from acquisition.importers.source_file import SourceFile, as_text_file
from acquisition.importers.text_columns import TextColumns, is_value_or_missing
from acquisition.importers.text_file import DelimitedFile, first_lines, read_chunks
from acquisition.recording import ReadOptions, Recording

MAX_MEASURES = 20
MIN_NAMED_SHARE = 0.9  # of the rows
MIN_TURNS = 6  # a column of phases changes more seldom


def measure_column(table: TextColumns) -> tuple[int, list[str]] | None:
    """The position of the column that names each row's measure, and its names. One must be a signal of the heart."""
    rows = DelimitedFile(table.source.path, table.delimiter).rows(first_lines(table.source.path))
    body = [row.cells for row in rows if row.line >= table.first_line]
    for position in range(len(table.header)):
        texts = [row[position] for row in body if position < len(row) and not is_value_or_missing(row[position])]
        names = list(dict.fromkeys(texts))
        turns = sum(text != before for before, text in pairwise(texts))
        if (
            len(texts) > MIN_NAMED_SHARE * len(body)
            and len(names) <= MAX_MEASURES
            and turns >= MIN_TURNS
            and any(map(kind_of, names))
        ):
            return position, names
    return None


def read_measure(
    table: TextColumns,
    position: int,
    names: list[str],
    options: ReadOptions,
    read_text: Callable[[SourceFile, ReadOptions], Recording],
) -> Recording:
    """Write the rows of one measure as a table of their own, and pass that to `read_text`."""
    numeric = numeric_among(table.columns)
    clocks = clocks_among(numeric, (), may_guess=True)
    channels = channels_among([column for column in numeric if column not in clocks])
    is_named = options.channel is not None and options.channel.casefold() in map(str.casefold, names)
    choice = choose_channel(names, list(map(kind_of, names)), options if is_named else ReadOptions(kind=options.kind))
    header = list(table.header)
    if len(channels) == 1:
        header[channels[0].position] = choice.name

    def rows() -> Iterator[list[str]]:
        yield header[:position] + header[position + 1 :]
        for chunk in read_chunks(table.source.path):
            table.source.progress(chunk.share / 2)
            for _, cells, _ in DelimitedFile(table.source.path, table.delimiter).rows(chunk.lines()):
                if cells[position : position + 1] == [choice.name]:
                    yield cells[:position] + cells[position + 1 :]

    with as_text_file(table.source, rows()) as plain:
        recording = read_text(plain, replace(options, channel=None) if is_named else options)
    return replace(recording, channels=tuple(names))
