"""A methods paragraph, written from the settings that were really used."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from acquisition.stream import Kind
from app import __version__
from app.cohort.comparison import Comparison
from app.cohort.rows import SessionRows
from app.models.model import LOG_SCALED, Model
from app.reports.model_report import name_of
from app.settings.analysis_plan import TESTS, Plan
from app.settings.presets import Preset
from app.settings.scales import built_in_scales
from processing.beats.labelled import NAME as LABELLED_BEATS
from processing.hrv import INDEX_BY_KEY
from processing.hrv.settings import Correction, Detrending, Estimator
from processing.messages import Message, join_with_commas, name_message, to_message
from processing.models.classifiers import CLASSIFIERS
from processing.models.scoring import PERMUTATION_FOLDS


def beat_methods(sessions: Sequence[SessionRows], preset: Preset) -> Iterator[Message]:
    """Sentences on how beats were detected and corrected, and how the indexes were computed."""
    name = name_message(preset.name)
    yield Message("The analysis used Fieldbeat {version} with the preset “{name}”.", version=__version__, name=name)
    waves = [session for session in sessions if session.fs_hz]
    for kind in sorted({session.kind for session in waves}):
        alike = [session for session in waves if session.kind == kind]
        yield Message(
            "Beats were found in the {kind} ({rates} Hz) by the detector “{detectors}”, and intervals that touch a "
            "gap or unusable signal were left out.",
            kind=kind.upper(),
            rates=join_with_commas(map(str, sorted({round(session.fs_hz or 0) for session in alike}))),
            detectors=join_with_commas(map(name_message, sorted({session.detector for session in alike}))),
        )
    if labelled := sum(LABELLED_BEATS in session.detector.split(" + ") for session in waves):
        template = "“{name}” stands for the beats that came labelled with a file (sessions: {count})."
        yield Message(template, name=name_message(LABELLED_BEATS), count=labelled)
    if len(waves) < len(sessions):
        yield Message("Sessions that held only intervals: {count}.", count=len(sessions) - len(waves))
    yield Message(
        "Sessions marked as reviewed: {reviewed} of {count}; beats edited by hand: {edits}.",
        reviewed=sum(session.reviewed for session in sessions),
        count=len(sessions),
        edits=sum(session.n_manual for session in sessions),
    )
    if n_ranges := sum(session.n_marked_ranges for session in sessions):
        yield Message("Stretches marked as bad or good, or cleared of beats: {count}.", count=n_ranges)
    yield {
        Correction.AUTO: Message(
            "Beats were classified by their timing, and in an ECG by their shape too. Only intervals between normal "
            "beats were used. Among those, missed and extra beats and outliers were corrected automatically."
        ),
        Correction.LIPPONEN: Message(
            "Ectopic, missed and extra beats, and intervals too long or short, were corrected by the method of "
            "Lipponen and Tarvainen."
        ),
        Correction.THRESHOLD: Message(
            "Intervals over {limit:g} s from the local median were corrected.", limit=preset.correction_threshold_s
        ),
        Correction.NONE: Message("The intervals were not corrected automatically."),
    }[preset.correction]
    if preset.detrending == Detrending.SMOOTHNESS_PRIORS:
        yield Message("They were detrended by smoothness priors (λ = {weight:g}).", weight=preset.detrending_lambda)
    yield {
        Estimator.WELCH: Message(
            "Spectra were estimated by Welch's method (segments of up to {length:g} s) after resampling at "
            "{rate:g} Hz.",
            length=preset.welch_window_s,
            rate=preset.resample_hz,
        ),
        Estimator.AUTOREGRESSIVE: Message(
            "Spectra were estimated by an autoregressive model of order {order} after resampling at {rate:g} Hz.",
            order=preset.ar_order,
            rate=preset.resample_hz,
        ),
        Estimator.LOMB_SCARGLE: Message("Spectra were estimated by the Lomb-Scargle periodogram."),
    }[preset.spectrum]
    vlf, lf, hf = (f"{low:g}–{high:g}" for low, high in (preset.vlf_hz, preset.lf_hz, preset.hf_hz))
    yield Message("VLF was {vlf}, LF {lf} and HF {hf} Hz.", vlf=vlf, lf=lf, hf=hf)
    yield Message("Sample entropy used m = 2 and r = {tolerance:g} SD.", tolerance=preset.entropy_r_sd)
    if any(session.kind == Kind.PPG for session in sessions):
        yield Message("Indexes from a pulse wave are pulse-rate variability, which is not the same as HRV.")
    if any(session.pulse_sensor for session in sessions):
        yield Message(
            "Pulse-wave curves followed Fujita et al.: power in blocks of {block_s:g} s; the largest Lyapunov exponent "
            "by Sano and Sawada's method (delay {delay_s:g} s, dimension {dimension}, {exponent_window_s:g} s every "
            "{exponent_step_s:g} s); slopes over {slope_window_s:g} s every {slope_step_s:g} s. The method has not "
            "been validated in Fieldbeat against rated fatigue.",
            **asdict(preset.pulse),
        )


def exclusion_methods(plan: Plan) -> Message:
    """The sentence on what excludes a phase or a window."""
    return Message(
        "A phase or window was left out if it was unfit (for noise, an irregular rhythm, too few normal beats or an "
        "implausible rate), if over {left_out:g} % of its time had no usable beats, or if over {corrected:g} % of its "
        "beats were corrected, not counting ectopic beats that were excluded.",
        left_out=plan.most_left_out_pct,
        corrected=plan.most_corrected_pct,
    )


def comparison_methods(comparison: Comparison) -> Iterator[Message]:
    """Sentences on how the states were formed and tested."""
    plan, table = comparison.plan, comparison.states.table
    if table.window_s:
        template = "Indexes were computed in windows of {length:g} s, and averaged for each subject and state."
        yield Message(template, length=table.window_s)
    else:
        yield Message("Indexes were computed over whole phases, and averaged where a subject had several in one state.")
    if plan.last_s and table.window_s:
        state = name_message(comparison.states.names[-1])
        yield Message("Of {state}, the last {length:g} s were tested.", state=state, length=plan.last_s)
    yield from _state_methods(plan)
    yield Message(
        "The unit of analysis was the subject. Tests were two-sided (SciPy, statsmodels): {tests}. "
        "Holm's method adjusted p within each table.",
        tests=join_with_commas(TESTS[test].label for test in plan.tests),
    )


def model_methods(model: Model) -> Iterator[Message]:
    """Sentences on how a model was trained and scored."""
    plan, scores, classifier = model.preset.study, model.scores, CLASSIFIERS[model.fitted.classifier]
    labels = {key: to_message(INDEX_BY_KEY[key].label) for key in model.features}
    inputs = (Message("ln {index}", index=label) if key in LOG_SCALED else label for key, label in labels.items())
    yield Message(
        "The {model} had as its inputs, standardised, from windows of {length:g} s: {inputs}.",
        model=name_of(model),
        length=model.window_s,
        inputs=join_with_commas(inputs),
    )
    too_short = [label for key, label in labels.items() if INDEX_BY_KEY[key].min_duration_s > model.window_s]
    if too_short:
        template = "These served as inputs, though the windows are too short to report them: {indexes}."
        yield Message(template, indexes=join_with_commas(too_short))
    yield from _state_methods(plan)
    if plan.relative:
        yield Message("Each was taken relative to the subject's first window, which was not scored.")
    if plan.selection:
        kept = [labels[key] for key, row in zip(model.features, model.fitted.projection, strict=True) if row.any()]
        yield Message(
            "Inputs whose subject means gave p < 0.05 ({test}) were kept, or the best one if none passed; with all "
            "subjects these were {kept}.",
            test=TESTS[plan.selection].label,
            kept=join_with_commas(kept),
        )
    n_inputs = model.fitted.projection.shape[1]
    if plan.pca:
        yield Message("PCA kept 85 % of their variance (with all subjects, components: {count}).", count=n_inputs)
    if len(classifier.grid) > 1:
        choices = []
        for name, value in model.fitted.choice.items():
            share = f"/{n_inputs}" if name == "gamma" else ""
            choices.append(Message("{name} = {value:g}{share}", name=name_message(name), value=value, share=share))
        yield Message(
            "Its settings were chosen from {count} by cross-validation over subjects in up to {folds} folds (with all "
            "subjects: {choice}).",
            count=len(classifier.grid),
            folds=classifier.inner_folds,
            choice=join_with_commas(choices),
        )
    yield Message(
        "Classes were weighted alike. It was scored in {folds} folds that never split a subject, with every step "
        "fitted on the training subjects alone; the interval resamples subjects.",
        folds=scores.folds,
    )
    if scores.permutations:
        yield Message(
            "The permutation test refitted it, untuned and in {folds} folds, with each subject's classes shuffled; "
            "its p is that of the untuned score.",
            folds=PERMUTATION_FOLDS,
        )


def _state_methods(plan: Plan) -> Iterator[Message]:
    if not plan.rating:
        return
    scale = to_message(built_in_scales()[plan.rating].title)
    if plan.cutoffs:
        cutoffs = join_with_commas(f"{value:g}" for value in plan.cutoffs)
        yield Message("States came from the rating {scale}, with the cut-offs {cutoffs}.", scale=scale, cutoffs=cutoffs)
    else:
        yield Message("States came from the rating {scale}, with the study's cut-offs.", scale=scale)
