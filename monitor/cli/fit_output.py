"""Fitting what `firedamp fit` has read, and printing it."""

from dataclasses import asdict

import numpy as np

from adapters.errors import InputError
from monitor.cli.fit_input import Events, Sample
from monitor.cli.output import print_json, print_table, printable
from monitor.cli.risk_tables import figure, interval, print_analysis
from monitor.risk.wording import reason_text
from monitor.stats.durations import analyse_durations
from monitor.stats.process import fit_process
from monitor.stats.reason import NoEstimate, Reason


def show_durations(sample: Sample, as_json: bool) -> None:
    analysis = analyse_durations(sample.values, sample.ended, np.random.default_rng(0))
    weibull = analysis.candidates[0]
    if weibull.reason:
        raise _refusal(sample, weibull.reason)
    if not as_json:
        _print_notes(sample.notes)
        print_analysis(analysis, _title(sample), digits=6)
        return
    estimates = {
        parameter.name + suffix: value
        for parameter in weibull.parameters
        for suffix, value in (
            ("", parameter.value),
            ("_low", parameter.low),
            ("_high", parameter.high),
        )
    }
    print_json(
        {"weibull": estimates, "unit": sample.unit, "notes": sample.notes, **asdict(analysis)}
    )


def show_events(events: Events, as_json: bool) -> None:
    try:
        process = fit_process(events.times, events.until)
    except NoEstimate as error:
        raise _refusal(events, error.reason) from None
    length = events.until or float(events.times.max())
    trend = "rising" if process.k_low > 1 else "falling" if process.k_high < 1 else "steady"
    # Events expected by time t are λ·t^k. With a very large k, λ is out of a float's range.
    log_lambda = np.log(process.events) - process.k * np.log(length)
    rate = float(np.exp(log_lambda)) if abs(log_lambda) < 700 else None
    if as_json:
        result = asdict(process) | {"lambda": rate, "observed": length, "trend": trend}
        del result["dispersion"]
        print_json({"process": result, "unit": events.unit, "notes": events.notes})
        return
    _print_notes(events.notes)
    print_table(
        f"{_title(events)}: Weibull process, {process.events} events in {length:g}",
        ("Figure", "Estimate", "95 % interval"),
        [
            ("k", figure(process.k, 6), interval(process.k_low, process.k_high, 4)),
            ("k, bias-corrected", figure(process.k_unbiased, 6), None),
            ("lambda", figure(rate, 6), None),
        ],
    )
    verdict = "shows no clear trend" if trend == "steady" else f"is {trend}"
    print(f"The rate {verdict}. The interval assumes that events do not come in clusters.")


def _title(data: Sample | Events) -> str:
    return f"Column {data.column}{f', {data.unit}' if data.unit else ''}"


def _refusal(data: Sample | Events, reason: Reason) -> InputError:
    return InputError(
        f"{data.source}: column {data.column} cannot be fitted. {reason_text(reason)}"
    )


def _print_notes(notes: tuple[str, ...]) -> None:
    for note in notes:
        print(f"Note: {printable(note)}", end="\n\n")
