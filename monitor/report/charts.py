"""k and the loss by shift, and histograms with their fitted curves."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

from monitor.records import Measure
from monitor.report.markup import Html, el
from monitor.report.plot import Axis, Plot, linear_axis, time_axis
from monitor.report.record import ShiftRow
from monitor.report.voice import Voice
from monitor.risk.wording import distribution_text
from monitor.stats.results import Analysis, Histogram


def k_chart(say: Voice, rows: Sequence[ShiftRow], measures: Sequence[Measure]) -> Html:
    title = say("k by shift")
    working = [row for row in rows if row.shift.working]
    values = [row.view["k"] for row in working if row.view["k"] is not None]
    if not values:
        return el("figure", el("figcaption", title), el("p.note", say("No shift has a k yet.")))
    # The first intervals are far too wide to set the scale by.
    values += [v for name in ("k_low", "k_high") if (v := working[-1].view[name])]
    reach = min(max(0.6, *(abs(math.log2(value)) + 0.1 for value in values if value > 0)), 20)
    ticks = [0.5, 0.7, 1, 1.5, 2] if reach < 1.5 else [2.0**n for n in range(-20, 21)]
    ticks = ticks if reach < 4 else [10.0**n for n in range(-6, 7)]
    labels = [(tick, say.short(tick)) for tick in ticks if abs(math.log2(tick)) <= reach]
    plot = Plot(_shift_axis(say, rows), Axis(2**-reach, 2**reach, labels, logarithmic=True))
    _draw_estimate(say, plot, working, "k", "k")
    plot.line("level-line", [[(plot.x.low, 1), (plot.x.high, 1)]])
    plot.key("level-line", say("k = 1: no trend"))
    for rising, group in groupby(working, lambda row: row.view["rate_rising"]):
        if rising:
            run = list(group)
            plot.band("alerted", run[0].shift.start, run[-1].shift.end)
            plot.key("alerted", say("alert: more frequent"))
    for row in working:
        k, low, high = (row.view[name] for name in ("k", "k_low", "k_high"))
        _hint(say, plot, row, f"k = {say.number(k, 2)} ({say.interval(low, high, 2)})")
    _draw_measures(say, plot, measures)
    return plot.render(title, say("above 1 suggests more frequent gas stoppages"))


def loss_chart(
    say: Voice, rows: Sequence[ShiftRow], measures: Sequence[Measure], significant: float | None
) -> Html:
    title = say("Expected loss by shift")
    working = [row for row in rows if row.shift.working]
    if not working:
        return el("figure", el("figcaption", title), el("p.note", say("No working shift yet.")))
    losses = [row.view[name] or 0.0 for row in working for name in ("loss", "expected_loss")]
    top = 1.08 * max(*losses, significant or 0.0, working[-1].view["expected_loss_high"] or 0.0)
    unit, unit_name = 1.0, say.currency
    if top >= 1e4:
        unit, unit_name = 1e3, say("thousand {currency}", currency=say.currency)
    if top >= 3e6:
        unit, unit_name = 1e6, say("million {currency}", currency=say.currency)
    plot = Plot(_shift_axis(say, rows), linear_axis(0, top, lambda tick: say.short(tick / unit)))
    _draw_estimate(say, plot, working, "expected_loss", say("expected"))
    plot.key("bar", say("lost in the shift"))
    for row in working:
        shift, view = row.shift, row.view
        margin = (shift.end - shift.start) / 8
        plot.box("bar", shift.start + margin, shift.end - margin, 0, view["loss"])
        expected, lost = say.money(view["expected_loss"]), say.money(view["loss"])
        _hint(say, plot, row, say("expected {expected}, lost {lost}", expected=expected, lost=lost))
    if significant is not None:
        plot.line("level-line", [[(plot.x.low, significant), (plot.x.high, significant)]])
        plot.key("level-line", say("significant above"))
    _draw_measures(say, plot, measures)
    return plot.render(title, unit_name)


def histogram_chart(
    say: Voice, analysis: Analysis, histogram: Histogram, title: str, unit: float
) -> Html:
    """`unit` is how many of the sample's units make one on the axis."""
    edges = [edge / unit for edge in histogram.edges]
    fitted = [candidate for candidate in analysis.candidates if candidate.curve]
    tallest = max(map(sum, zip(histogram.counts, histogram.censored, strict=True)))
    # A density may be infinite at zero.
    top = min(max([tallest, *(max(fit.curve) for fit in fitted)]), 1.5 * tallest)
    plot = Plot(
        linear_axis(edges[0], edges[-1], say.short, least=1 if unit == 1 else 0),
        linear_axis(0, 1.08 * top, say.short, least=1),
    )
    plot.key("bar", say("observed"))
    bins = zip(pairwise(edges), histogram.counts, histogram.censored, strict=True)
    for (low, high), count, censored in bins:
        plot.box("bar", low, high, 0, count)
        if censored:
            plot.box("gap", low, high, count, count + censored)
            plot.key("gap", say("censored"))
        plot.hint(low, high, f"{say.interval(low, high, 1)}: {count + censored}")
    xs = [x / unit for x in histogram.curve_x]
    for number, fit in enumerate(fitted):
        plot.line(f"fit-line.fit-{number}", [list(zip(xs, fit.curve, strict=True))])
        plot.key(f"fit-line.fit-{number}", distribution_text(fit.name, say.language))
    note = say("n = {size}, Sturges' number {bins}", size=analysis.size, bins=histogram.sturges)
    return plot.render(title, note)


def _shift_axis(say: Voice, rows: Sequence[ShiftRow]) -> Axis:
    return time_axis(say, rows[0].shift.start, rows[-1].shift.end)


def _draw_estimate(say: Voice, plot: Plot, rows: Sequence[ShiftRow], field: str, name: str) -> None:
    def runs(needed: str) -> list[list[ShiftRow]]:
        groups = groupby(rows, lambda row: row.view[needed] is not None)
        return [list(group) for known, group in groups if known]

    def points(run: Sequence[ShiftRow], of: str) -> list[tuple[float, float]]:
        return [((row.shift.start + row.shift.end) / 2, row.view[of]) for row in run]

    low, high = f"{field}_low", f"{field}_high"
    plot.area("interval", [points(run, low) + points(run[::-1], high) for run in runs(high)])
    plot.line("estimate-line", [points(run, field) for run in runs(field)])
    plot.key("estimate-line", name)
    plot.key("interval", say("95 % interval"))


def _draw_measures(say: Voice, plot: Plot, measures: Sequence[Measure]) -> None:
    times = [m.taken_at for m in measures if plot.x.low <= m.taken_at <= plot.x.high]
    if times:
        plot.line("measure-line", [[(time, plot.y.low), (time, plot.y.high)] for time in times])
        plot.key("measure-line", say("measure taken"))


def _hint(say: Voice, plot: Plot, row: ShiftRow, text: str) -> None:
    plot.hint(row.shift.start, row.shift.end, f"{say.span(row.shift.start, row.shift.end)}: {text}")
