"""A model's scores in words, tables and a chart."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from app.common.i18n import tr
from app.models.model import Model
from app.reports.chart_helpers import GREY, colour, dash, legend_below, name_ticks, short_name
from app.reports.document import MISSING, Chart, Table, number_text, p_text, percent_text
from processing.messages import Message, name_message, to_message
from processing.models.classifiers import CLASSIFIERS
from processing.models.scoring import ROC_STEPS, Scores


def name_of(model: Model) -> Message:
    """The name of a model's classifier."""
    return to_message(CLASSIFIERS[model.fitted.classifier].label)


def model_summary(model: Model) -> list[Message]:
    """Sentences on how well the model does on unseen subjects, and whether that is better than chance."""
    scores = model.scores
    values = {"count": scores.n_subjects, "model": name_of(model)}
    values |= {"accuracy": percent_text(scores.balanced_accuracy), "chance": percent_text(scores.chance)}
    if scores.has_interval:
        values["low"], values["high"] = map(percent_text, scores.interval)
        template = (
            "On {count} unseen subjects the {model} has a balanced accuracy of {accuracy} (95 % interval {low} to "
            "{high}); chance is {chance}."
        )
    else:
        template = (
            "On {count} unseen subjects the {model} has a balanced accuracy of {accuracy}; chance is {chance}. "
            "The subjects score so alike that no interval can be estimated."
        )
    sentences = [Message(template, **values)]
    if scores.p is not None:
        count = scores.permutations
        sentences.append(Message("Against {count} shuffles of the labels, p = {p:.2g}.", count=count, p=scores.p))
    if not model.beats_chance:
        sentences.append(Message("It is not shown to be better than guessing."))
    return sentences


def confusion_table(model: Model) -> Table:
    """The confusion matrix, with the scores of each class."""
    scores = model.scores
    predicted = [Message("Taken for {name}", name=name_message(name)) for name in scores.classes]
    header = [Message("True class"), *predicted, Message("Precision"), Message("Recall"), "F1", "AUC"]
    columns = zip(scores.classes, scores.confusion, scores.precision, scores.recall, scores.f1, scores.auc, strict=True)
    rows = [
        [name_message(name), *map(str, counts), *map(percent_text, rates), number_text(auc, 3)]
        for name, counts, *rates, auc in columns
    ]
    note = Message(
        "Plain accuracy is {accuracy}; always guessing the commonest class gives {majority}.",
        accuracy=percent_text(scores.accuracy),
        majority=percent_text(scores.majority),
    )
    return Table(Message("The {model}: windows of unseen subjects.", model=name_of(model)), header, rows, notes=[note])


def scores_table(caption: str, titled: Sequence[tuple[str, Scores]]) -> Table:
    """A row of scores for each name. The column p is dropped if none has a permutation test."""
    titles = "Subjects", "Balanced accuracy", "95 % interval", "Accuracy"
    header = ["", *(Message(title) for title in titles), "F1", "AUC", "p"]
    rows = []
    for name, scores in titled:
        low, high = map(percent_text, scores.interval)
        interval = Message("{low} to {high}", low=low, high=high) if scores.has_interval else MISSING
        accuracies = percent_text(scores.balanced_accuracy), interval, percent_text(scores.accuracy)
        f1, auc = percent_text(float(np.mean(scores.f1))), number_text(float(np.mean(scores.auc)), 3)
        rows.append([name, str(scores.n_subjects), *accuracies, f1, auc, p_text(scores.p)])
    shown = slice(None if any(scores.p is not None for _, scores in titled) else -1)
    return Table(caption, header[shown], [row[shown] for row in rows])


def tasks_table(model: Model, tasks: Sequence[Scores]) -> Table:
    """The scores on each pair of classes."""
    titled = [
        (Message("{one} against {other}", one=name_message(task.classes[0]), other=name_message(task.classes[1])), task)
        for task in tasks
    ]
    return scores_table(Message("The {model} on two classes at a time; chance is 50 %.", model=name_of(model)), titled)


def model_chart(model: Model) -> Chart:
    """The confusion matrix and the ROC curves."""
    caption = Message("The {model} on unseen subjects: confusion matrix and ROC.", model=name_of(model))
    return Chart(caption, 7 if len(model.scores.classes) < 5 else 10, partial(_draw, model.scores))


def _draw(scores: Scores, page: Any) -> None:
    left, right = page.subplots(1, 2)
    counts, names = np.array(scores.confusion), [short_name(name, 13) for name in scores.classes]
    shares = counts / counts.sum(axis=1, keepdims=True)
    left.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (true, predicted), share in np.ndenumerate(shares):
        text = f"{counts[true, predicted]}\n{100 * share:.0f} %" if len(names) < 5 else str(counts[true, predicted])
        ink, size_pt = "white" if share > 0.55 else "black", min(8, 64 / len(names))
        left.text(predicted, true, text, ha="center", va="center", color=ink, size=size_pt)
    name_ticks(left, scores.classes, 5)
    left.set_yticks(range(len(names)), names)
    left.set(xlabel=tr("Taken for"), ylabel=tr("True class"))
    right.plot((0, 1), (0, 1), color=GREY, ls=":", lw=0.8)
    entries = []
    for k in range(len(names)) if len(names) > 2 else [1]:  # of two classes, one curve says all
        style = dash(k if len(names) > 2 else 0)
        (line,) = right.plot([0, *ROC_STEPS], [0, *scores.roc[k]], color=colour(k), ls=style, lw=1.3)
        entries.append((line, f"{names[k]}: AUC {scores.auc[k]:.2f}"))
    right.set(xlabel=tr("False positive rate"), ylabel=tr("True positive rate"), aspect="equal")
    legend_below(page, entries)
