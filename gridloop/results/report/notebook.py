"""A run as a notebook shows it: small, and without scripts."""

from html import escape
from pathlib import Path

import numpy as np

from gridloop.results.folder import Summary
from gridloop.results.report import settings, story
from gridloop.results.report.drawing import scale
from gridloop.results.report.page import colour, html_table
from gridloop.results.report.reported_run import ReportedRun
from gridloop.results.report.traces import Reader
from gridloop.results.words import duration, highlights, rounded

WIDTH, HEIGHT, MARGIN = 640, 130, 70
POINTS = 2000
NOT_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # or a notebook typesets a name with $ in it


def run_html(folder: Path, summary: Summary) -> str:
    run = ReportedRun(str(folder), folder, summary)
    paragraphs = [settings.description(run.scenario, run.sources.values())] if run.scenario else []
    paragraphs.append(" ".join([story.outcome(run), *story.sentences(run)]))
    text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs)
    figures = html_table([], highlights(summary).items())
    body = f"<b>{escape(run.name)}</b>{text}{_frequency_svg(run)}{figures}"
    return f'<div class="{NOT_MATHEMATICS}">{body}</div>'


def _frequency_svg(run: ReportedRun) -> str:
    ((times_s, (mhz,)),) = Reader(run, POINTS).frequency([])
    low, high = scale("mHz", [mhz])
    x, y = MARGIN + WIDTH * times_s / max(run.end_s, 1e-9), HEIGHT * (high - mhz) / (high - low)
    points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True) if np.isfinite(b))
    labels = (
        (MARGIN - 4, 10, f"{rounded(high)} mHz"),
        (MARGIN - 4, HEIGHT, f"{rounded(low)} mHz"),
        (MARGIN + WIDTH, HEIGHT + 14, f"the frequency's deviation over {duration(run.end_s)}"),
    )
    return (
        f'<svg width="{MARGIN + WIDTH + 1}" height="{HEIGHT + 20}" '
        'font-size="11" text-anchor="end">'
        f'<rect x="{MARGIN}" width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="#ccc"/>'
        f'<polyline points="{points}" fill="none" stroke="{colour(0)}"/>'
        + "".join(f'<text x="{a}" y="{b}" fill="currentColor">{t}</text>' for a, b, t in labels)
        + "</svg>"
    )
