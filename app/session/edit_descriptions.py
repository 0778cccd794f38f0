"""The edit log in words."""

from collections.abc import Iterable, Iterator

from app.common.time_format import clock_text
from app.session import edits
from app.session.beat_class_names import CLASS_NAMES
from processing.messages import Message, join_with_commas, name_message


def describe_log(log: Iterable[edits.LogEntry]) -> Iterator[Message]:
    """A sentence for each entry of the log. An undo or a redo says what it undid or redid."""
    done: list[Message] = []
    undone: list[Message] = []
    for entry in log:
        match entry.edit:
            case edits.Undo():
                undone.append(done.pop() if done else Message("nothing"))
                yield Message("Undid: {edit}", edit=undone[-1])
            case edits.Redo():
                done.append(undone.pop() if undone else Message("nothing"))
                yield Message("Redid: {edit}", edit=done[-1])
            case change:
                done.append(_describe(change))
                yield done[-1]


def _variable_texts(changes: edits.Values) -> list[str]:
    parts = [("", changes.subject), ("", changes.details)]
    parts += [(f"{each.phase.label}: ", each.values) for each in changes.phase_values]
    return [f"{place}{name} {text or '–'}" for place, values in parts for name, text in values.items()]


def _describe(edit: edits.Change | edits.BackToAutomatic) -> Message:
    def at(time_s: float) -> str:
        return clock_text(time_s, 3)

    match edit:
        case edits.AddBeat(beat) if beat.ectopic:
            return Message("Marked the beat at {time} as ectopic", time=at(beat.time_s))
        case edits.AddBeat(beat):
            return Message("Placed a beat at {time}", time=at(beat.time_s))
        case edits.ClassifyBeats([time_s], beat_class):
            return Message("Classified the beat at {time} as {name}", time=at(time_s), name=CLASS_NAMES[beat_class])
        case edits.ClassifyBeats(times_s, beat_class):
            return Message("Classified {count} beats as {name}", count=len(times_s), name=CLASS_NAMES[beat_class])
        case edits.DeleteBeat(time_s):
            return Message("Deleted the beat at {time}", time=at(time_s))
        case edits.MoveBeat(from_s, beat):
            return Message("Moved the beat at {old} to {new}", old=at(from_s), new=at(beat.time_s))
        case edits.AcceptBeats(beats, dismissed_s):
            accepted_s = sorted([*(beat.time_s for beat in beats), *dismissed_s])
            return Message("Accepted as found: {times}", times=", ".join(map(at, accepted_s)))
        case edits.DeleteBeats(start_s, end_s):
            return Message("Deleted the beats from {start} to {end}", start=at(start_s), end=at(end_s))
        case edits.MarkQuality(start_s, end_s, True):
            return Message("Marked {start} to {end} as good", start=at(start_s), end=at(end_s))
        case edits.MarkQuality(start_s, end_s):
            return Message("Marked {start} to {end} as bad", start=at(start_s), end=at(end_s))
        case edits.DetectAgain(name, start_s, end_s):
            template = "Detected again from {start} to {end} with {name}"
            return Message(template, start=at(start_s), end=at(end_s), name=name_message(name))
        case edits.BackToAutomatic():
            return Message("Went back to the automatic beats")
        case edits.AddPhase(phase) | edits.ChangePhase(_, phase):
            start, end = at(phase.start_s), at(phase.end_s)
            return Message("Set {label} from {start} to {end}", label=name_message(phase.label), start=start, end=end)
        case edits.DeletePhase(phase):
            label = name_message(phase.label)
            return Message("Deleted the phase {label} at {start}", label=label, start=at(phase.start_s))
        case edits.AddRating(rating):
            return Message("Typed in a rating ({scale}) at {time}", scale=rating.scale, time=at(rating.time_s))
        case edits.DeleteRating(rating):
            return Message("Deleted the rating ({scale}) at {time}", scale=rating.scale, time=at(rating.time_s))
        case edits.MoveBend(bend_s):
            if bend_s is None:
                return Message("Left the bend to the fit")
            return Message("Moved the bend to {time}", time=at(bend_s))
        case edits.SetDetails(subject, details):
            return Message("Set the details: {fields}", fields=", ".join(map(" ".join, (subject | details).items())))
        case edits.ImportValues(_, changes, removed):
            parts: list[str] = [_describe(edits.DeletePhase(phase)) for phase in removed]
            parts += [_describe(edits.AddPhase(phase)) for phase in changes.phases]
            return Message("Imported: {changes}", changes=join_with_commas([*parts, *_variable_texts(changes)]))
        case edits.SetVariables(changes):
            return Message("Set the variables: {changes}", changes=join_with_commas(_variable_texts(changes)))
        case edits.MarkReviewed(reviewed):
            return Message("Marked the session as reviewed" if reviewed else "Took back the mark as reviewed")
