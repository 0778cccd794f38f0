"""A model's scores in words, tables and a chart."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from acquisition.messages import Message, phrase
from app.models.model import Model
from app.reports.charts import GREY, colour, dash, short
from app.reports.document import Chart, Table, number_text, p_text, percent
from processing.models.classifiers import CLASSIFIERS
from processing.models.scoring import ROC_STEPS, Scores


def name_of(model: Model) -> Message:
    return phrase(CLASSIFIERS[model.fitted.classifier].label)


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
    if scores.p is not None:
        sentences.append(
            Message("Against {count} shuffles of the labels, p = {p:.2g}.", count=scores.permutations, p=scores.p)
        )
    return sentences + ([] if model.beats_chance else [Message("It is not shown to be better than guessing.")])


def confusion_table(model: Model) -> Table:
    scores = model.scores
    guessed = [Message("Taken for {name}", name=name) for name in scores.classes]
    header = [Message("True class"), *guessed, Message("Precision"), Message("Recall"), "F1", "AUC"]
    columns = zip(scores.classes, scores.confusion, scores.precision, scores.recall, scores.f1, scores.auc, strict=True)
    rows = [
        [name, *map(str, counts), *map(percent, rates), number_text(auc, 3)] for name, counts, *rates, auc in columns
    ]
    note = Message(
        "Plain accuracy is {accuracy}; always guessing the commonest class gives {majority}.",
        accuracy=percent(scores.accuracy),
        majority=percent(scores.majority),
    )
    return Table(Message("The {model}: windows of unseen subjects.", model=name_of(model)), header, rows, notes=[note])


def scores_table(caption: str, named: Sequence[tuple[str, Scores]]) -> Table:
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
            " to ".join(map(percent, scores.interval)),
            percent(scores.accuracy),
            percent(float(np.mean(scores.f1))),
            number_text(float(np.mean(scores.auc)), 3),
            p_text(scores.p),
        ]
        for name, scores in named
    ]
    shown = slice(None if any(scores.p is not None for _, scores in named) else -1)
    return Table(caption, header[shown], [row[shown] for row in rows])


def tasks_table(model: Model, tasks: Sequence[Scores]) -> Table:
    named = [(Message("{one} against {other}", one=task.classes[0], other=task.classes[1]), task) for task in tasks]
    return scores_table(Message("The {model} on two classes at a time; chance is 50 %.", model=name_of(model)), named)


def model_chart(model: Model) -> Chart:
    caption = Message("The {model} on unseen subjects: confusion matrix and ROC.", model=name_of(model))
    return Chart(caption, 6.5, partial(_draw, model.scores))


def _draw(scores: Scores, page: Any) -> None:
    left, right = page.subplots(1, 2)
    counts, names = np.array(scores.confusion), [short(name, 13) for name in scores.classes]
    shares = counts / counts.sum(axis=1, keepdims=True)
    left.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (true, guess), share in np.ndenumerate(shares):
        text = f"{counts[true, guess]}\n{100 * share:.0f} %" if len(names) < 5 else str(counts[true, guess])
        left.text(guess, true, text, ha="center", va="center", color="white" if share > 0.55 else "black")
    left.set_xticks(range(len(names)), names)
    left.set_yticks(range(len(names)), names)
    left.set(xlabel=Message("Taken for"), ylabel=Message("True class"))
    right.plot((0, 1), (0, 1), color=GREY, ls=":", lw=0.8)
    for k in range(len(names)) if len(names) > 2 else [1]:  # of two classes, one curve says all
        label = f"\u200b{names[k]}: AUC {scores.auc[k]:.2f}"  # Matplotlib hides a label that begins with _
        right.plot(
            [0, *ROC_STEPS], [0, *scores.roc[k]], color=colour(k), ls=dash(k * (len(names) > 2)), lw=1.3, label=label
        )
    right.set(xlabel=Message("False positive rate"), ylabel=Message("True positive rate"), aspect="equal")
    right.legend(loc="lower right")
