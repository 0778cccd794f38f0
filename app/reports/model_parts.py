"""A model's scores in words, tables and a chart."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from app.common.i18n import tr
from app.models.model import Model
from app.reports.charts import GREY, colour, dash, legend_below, name_ticks, short
from app.reports.document import MISSING, Chart, Table, number_text, p_text, percent, span_text
from processing.messages import Message, name_message, to_message
from processing.models.classifiers import CLASSIFIERS
from processing.models.scoring import ROC_STEPS, Scores


def name_of(model: Model) -> Message:
    return to_message(CLASSIFIERS[model.fitted.classifier].label)


def verdict(model: Model) -> list[Message]:
    scores = model.scores
    low, high = map(percent, scores.interval)
    sentences = [
        Message(
            "On {count} unseen subjects the {model} has a balanced accuracy of {accuracy} (95 % interval {low} to "
            "{high}); chance is {chance}.",
            count=scores.n_subjects,
            model=name_of(model),
            accuracy=percent(scores.balanced_accuracy),
            low=low,
            high=high,
            chance=percent(scores.chance),
        )
    ]
    if not scores.has_interval:
        sentences = [
            Message(
                "On {count} unseen subjects the {model} has a balanced accuracy of {accuracy}; chance is {chance}. "
                "The subjects score so alike that no interval can be estimated.",
                count=scores.n_subjects,
                model=name_of(model),
                accuracy=percent(scores.balanced_accuracy),
                chance=percent(scores.chance),
            )
        ]
    if scores.p is not None:
        sentences.append(
            Message("Against {count} shuffles of the labels, p = {p:.2g}.", count=scores.permutations, p=scores.p)
        )
    return sentences + ([] if model.beats_chance else [Message("It is not shown to be better than guessing.")])


def confusion_table(model: Model) -> Table:
    scores = model.scores
    guessed = [Message("Taken for {name}", name=name_message(name)) for name in scores.classes]
    header = [Message("True class"), *guessed, Message("Precision"), Message("Recall"), "F1", "AUC"]
    columns = zip(scores.classes, scores.confusion, scores.precision, scores.recall, scores.f1, scores.auc, strict=True)
    rows = [
        [name_message(name), *map(str, counts), *map(percent, rates), number_text(auc, 3)]
        for name, counts, *rates, auc in columns
    ]
    note = Message(
        "Plain accuracy is {accuracy}; always guessing the commonest class gives {majority}.",
        accuracy=percent(scores.accuracy),
        majority=percent(scores.majority),
    )
    return Table(Message("The {model}: windows of unseen subjects.", model=name_of(model)), header, rows, notes=[note])


def scores_table(caption: str, titled: Sequence[tuple[str, Scores]]) -> Table:
    header = [
        "",
        Message("Subjects"),
        Message("Balanced accuracy"),
        Message("95 % interval"),
        Message("Accuracy"),
        "F1",
        "AUC",
        "p",
    ]
    rows = [
        [
            name,
            str(scores.n_subjects),
            percent(scores.balanced_accuracy),
            span_text(*map(percent, scores.interval)) if scores.has_interval else MISSING,
            percent(scores.accuracy),
            percent(float(np.mean(scores.f1))),
            number_text(float(np.mean(scores.auc)), 3),
            p_text(scores.p),
        ]
        for name, scores in titled
    ]
    shown = slice(None if any(scores.p is not None for _, scores in titled) else -1)
    return Table(caption, header[shown], [row[shown] for row in rows])


def tasks_table(model: Model, tasks: Sequence[Scores]) -> Table:
    titled = [
        (Message("{one} against {other}", one=name_message(task.classes[0]), other=name_message(task.classes[1])), task)
        for task in tasks
    ]
    return scores_table(Message("The {model} on two classes at a time; chance is 50 %.", model=name_of(model)), titled)


def model_chart(model: Model) -> Chart:
    caption = Message("The {model} on unseen subjects: confusion matrix and ROC.", model=name_of(model))
    return Chart(caption, 7 if len(model.scores.classes) < 5 else 10, partial(_draw, model.scores))


def _draw(scores: Scores, page: Any) -> None:
    left, right = page.subplots(1, 2)
    counts, names = np.array(scores.confusion), [short(name, 13) for name in scores.classes]
    shares = counts / counts.sum(axis=1, keepdims=True)
    left.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (true, guess), share in np.ndenumerate(shares):
        text = f"{counts[true, guess]}\n{100 * share:.0f} %" if len(names) < 5 else str(counts[true, guess])
        ink, size_pt = "white" if share > 0.55 else "black", min(8, 64 / len(names))
        left.text(guess, true, text, ha="center", va="center", color=ink, size=size_pt)
    name_ticks(left, scores.classes, 5)
    left.set_yticks(range(len(names)), names)
    left.set(xlabel=tr("Taken for"), ylabel=tr("True class"))
    right.plot((0, 1), (0, 1), color=GREY, ls=":", lw=0.8)
    entries = []
    for k in range(len(names)) if len(names) > 2 else [1]:  # of two classes, one curve says all
        (line,) = right.plot(
            [0, *ROC_STEPS], [0, *scores.roc[k]], color=colour(k), ls=dash(k * (len(names) > 2)), lw=1.3
        )
        entries.append((line, f"{names[k]}: AUC {scores.auc[k]:.2f}"))
    right.set(xlabel=tr("False positive rate"), ylabel=tr("True positive rate"), aspect="equal")
    legend_below(page, entries)
