"""Write ``report.html`` and its figures from what a folder's store holds."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from emoframe.analysis.audit.outcome import Audit, run_digest
from emoframe.engine.runtime import Runtime
from emoframe.engine.serialisation import to_json
from emoframe.engine.store import FILE_NAME, ResultStore
from emoframe.errors import EmoframeError
from emoframe.evaluations.results.results import Results
from emoframe.fingerprint import checksum, fingerprint
from emoframe.io.write import replacing


def write_report(folder: str | Path) -> Path:
    """Draw the report of the last run that finished in a folder, with its audit if it has one.

    Returns
    -------
    path : Path
        Of ``report.html``.
    """
    folder = Path(folder)
    if (folder / FILE_NAME).is_file():
        with Runtime(folder) as runtime:
            record, audit = runtime.store.get("results"), Audit.stored(runtime.store)
            if record or audit:
                results = Results(**record) if record else None
                update_report(folder, runtime.store, results, force=True)
                return folder / "report.html"
    raise EmoframeError(f"{folder} holds no finished run.")


def update_report(
    folder: Path, store: ResultStore, results: Results | None, *, force: bool = False
) -> None:
    """Draw the report, unless it is there and nothing in it has changed.

    The stored audit is shown only if it is of these results or, with none, if it stands alone.
    """
    audit = Audit.stored(store)
    if audit and audit.run != (results and run_digest(results)):
        audit = None
    before = store.get("report") or {"key": "", "files": {}}
    key = _key(results, audit)
    if not force and key == before["key"] and _intact(folder, before["files"]) == before["files"]:
        return
    # Jinja and the statistics are imported only when there is something to draw.
    from emoframe.analysis.report.html import draw

    texts = draw(results, audit, _contents(store, results))
    files = {name: text.encode() for name, text in texts.items()}
    try:
        for name in _intact(folder, before["files"]).keys() - files.keys():
            (folder / name).unlink()
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            with replacing(folder / name) as draft:
                draft.write_bytes(content)
    except OSError as error:
        raise EmoframeError(
            f"The report cannot be written to {folder}: {error}. The results are kept; mend the "
            "cause and use `emoframe report`."
        ) from error
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    store.put({"report": {"key": key, "files": digests}})


def _contents(store: ResultStore, results: Results | None) -> dict[str, Any]:
    contents = {}
    for exhibit in results.info.get("exhibits", []) if results else []:
        if (record := store.get(exhibit["key"])) is None:
            raise EmoframeError(f"{store.path} has lost {exhibit['file']}. Run the study again.")
        contents[exhibit["file"]] = record["content"]
    return contents


def _key(results: Results | None, audit: Audit | None) -> str:
    templates = sorted((Path(__file__).parent / "templates").iterdir())
    # How many fits were reused differs from run to run, and is not on the page.
    info = {key: value for key, value in results.info.items() if key != "fits"} if results else {}
    scores = results.scores.to_numpy().tolist() if results else []
    signals = results.signals if results else []
    return fingerprint(templates, to_json([info, scores, signals, audit and vars(audit)]))


def _intact(folder: Path, files: Mapping[str, str]) -> dict[str, str]:
    """Return those of the last report's files that are still as they were written."""
    found = {}
    for name, digest in files.items():
        with suppress(OSError):
            if str(Path(name).parent) in (".", "figures") and checksum(folder / name) == digest:
                found[name] = digest
    return found
