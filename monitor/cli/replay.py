"""`firedamp replay`"""

from pathlib import Path
from typing import Annotated

import typer

from adapters.errors import InputError
from monitor.cli.options import ConfigOption, JsonOption


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, CSV or xlsx.")],
    config: ConfigOption,
    start: Annotated[
        str | None, typer.Option(metavar="ISO", help="The time at which elapsed seconds begin.")
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the journal in this new folder, for reports."),
    ] = None,
    study: Annotated[
        bool, typer.Option("--study", help="Add histograms, candidate distributions and tests.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Find the stoppages in a recording, and the risk and k of each shift."""
    import sqlite3
    from tempfile import TemporaryDirectory

    from adapters.recording import read_recording
    from monitor.cli.face_results import FaceResults, print_results
    from monitor.cli.gaps import note_recording_gap
    from monitor.cli.progress import progress
    from monitor.moments import parse_moment
    from monitor.recorder.core import Recorder, open_journal
    from monitor.recorder.replay import replay_blocks
    from monitor.site import JOURNAL_FILE, load_site

    site = load_site(config)
    if not (required := {signal for face in site.faces for signal in face.detection_signals}):
        raise InputError(f"{config}: no face names its production signal and methane sensors")
    origin = None if start is None else parse_moment("--start", start, site.zone)
    if data_dir is not None and (data_dir / JOURNAL_FILE).exists():
        raise InputError(f"{data_dir}: already holds a journal; give --data-dir a new folder")
    try:
        if data_dir is not None:
            data_dir.mkdir(parents=True, exist_ok=True)
        # A replay that fails half-way leaves no journal behind.
        with TemporaryDirectory(prefix="replay-", dir=data_dir) as scratch:
            with open_journal(site, Path(scratch)) as journal, progress("replay") as report:
                recorder, reader = Recorder(site, journal, outputs=False), journal.reader
                blocks = read_recording(
                    file,
                    signals=journal.signal_ids,
                    required=required,
                    zone=site.zone,
                    start=origin,
                    progress=report,
                )
                replay_blocks(recorder, blocks, final=True)
                faces = {
                    name: FaceResults(
                        ledger,
                        reader.stoppages(name),
                        reader.shifts(name),
                        reader.alerts(name),
                        reader.analyses(name),
                    )
                    for name, ledger in recorder.engine.ledgers.items()
                }
            if data_dir is not None:
                journal.path.rename(data_dir / JOURNAL_FILE)
    except (OSError, sqlite3.OperationalError) as error:
        raise InputError(f"{data_dir or 'the temporary folder'}: cannot write: {error}") from None
    for name, face in faces.items():
        note_recording_gap(name, face.shifts, site.zone)
    print_results(site, faces, json, study)
