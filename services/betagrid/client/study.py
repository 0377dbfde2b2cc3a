"""A submitted study: watch it, steer it and open its result."""

import os
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betagrid.client.exporting import export_result
from betagrid.client.temporary import TemporaryService, service_is_up
from betagrid.errors import BetagridError, StudyFailedError
from betagrid.ledger import catalogue
from betagrid.ledger.catalogue import Viewer
from betagrid.ledger.database import Ledger
from betagrid.results.folder import StudyFolder, discard
from betagrid.status import UNFINISHED, StudyState, StudyStatus

if TYPE_CHECKING:
    import xarray as xr

    from betagrid.studies.study import CheckedStudy

_NO_SERVICE = "No service is running, so the study waits. Start one with 'betagrid up'."


class Study:
    """A submitted study, from `submit` or `open_study`. Every call asks the ledger, as the user who holds it."""

    def __init__(self, ledger: Ledger, viewer: Viewer, study_id: str) -> None:
        self.id = study_id
        self._asking = ledger, viewer, study_id
        self._ledger, self._folder = ledger, StudyFolder(ledger.settings.results / study_id)

    def __repr__(self) -> str:
        return f"<betagrid.Study {self.id}>"

    def status(self) -> StudyStatus:
        """Its state and progress now."""
        return catalogue.status(*self._asking)

    def document(self) -> dict[str, Any]:
        """The study as it was submitted, or last extended."""
        return catalogue.source(*self._asking).document

    def files(self) -> dict[str, bytes]:
        """The snapshots of the files that it names."""
        return catalogue.source(*self._asking).files

    def wait(
        self, timeout: float | None = None, *, serve: bool = False, workers: int | None = None,
        on_progress: Callable[[StudyStatus], None] | None = None,
    ) -> "xr.Dataset":  # fmt: skip
        """The result, once the study is done. With `serve`, a service is started for the wait if none is up.

        Raises StudyFailedError if it failed or was cancelled, and TimeoutError after `timeout` seconds.
        """
        began, warned = time.monotonic(), False
        with TemporaryService(self._ledger, workers) as service:
            while (status := self.status()).state in UNFINISHED:
                waited = time.monotonic() - began
                if on_progress:
                    on_progress(status)
                if serve:
                    service.start_unless_one_is_up()
                elif waited > 5 and not warned and (warned := not service_is_up(self._ledger)):
                    warnings.warn(_NO_SERVICE, stacklevel=2)
                if timeout is not None and waited > timeout:
                    raise TimeoutError(
                        f"Study {self.id} is still {status.state}, with {status.done} of {status.total} shards done."
                    )
                time.sleep(min(0.01 + waited / 50, 0.25))
        if on_progress:
            on_progress(status)
        if status.state != StudyState.DONE:
            ending, command = ("failed", "retry") if status.state == StudyState.FAILED else ("was cancelled", "resume")
            story = f"Study {self.id} {ending}. {status.message}".strip()
            raise StudyFailedError(f"{story} 'betagrid {command} {self.id}' goes on from what is done.")
        return self.result()

    def result(self, *, partial: bool = False) -> "xr.Dataset":
        """The lazy dataset. With `partial`, whatever there is so far; its variable `done` marks the finished points."""
        from betagrid.results.merging import Merger
        from betagrid.results.store import open_store, partial_view

        if not partial and (state := self.status().state) != StudyState.DONE:
            raise BetagridError(
                f"Study {self.id} is {state}, so it has no whole result. Wait for it, or ask for what there is with "
                "--partial (in Python, partial=True)."
            )
        found = catalogue.result_or_shards(*self._asking)
        if isinstance(found, list):
            view = partial_view(Merger(self._checked(), self._folder, found, final=False), self.id, found)
            # If the study ended meanwhile, its shard files may have been cleared from under the view.
            if isinstance(found := catalogue.result_or_shards(*self._asking), list):
                return view
        return open_store(self._folder.result(found))

    def export(
        self, path: str | os.PathLike[str], *, partial: bool = False, variables: Sequence[str] | None = None
    ) -> None:
        """Write the result to a file. The ending picks the format: .nc, .zarr, .csv, .xlsx or .html."""
        export_result(lambda: self.result(partial=partial), Path(path), variables)

    def pause(self) -> None:
        """Shards under way finish, and no more start."""
        catalogue.pause(*self._asking)

    def resume(self) -> None:
        """Go on with a paused or cancelled study."""
        catalogue.resume(*self._asking, self._ledger.settings)

    def cancel(self) -> None:
        """Stop, shards under way too. What is done stays, as a partial result."""
        catalogue.cancel(*self._asking)

    def retry(self) -> None:
        """Give the shards that failed three more attempts."""
        catalogue.retry(*self._asking)

    def extend(self, *, samples: int | None = None, target_cov: float | None = None) -> None:
        """Go on to more samples in all, or to a tighter target, from the work that is done."""
        from betagrid.studies.extension import extended

        catalogue.extend(*self._asking, *extended(self._checked(), samples, target_cov), self._ledger.settings)

    def share(self, shared: bool = True) -> None:
        """Let the team see it, or make it private again."""
        catalogue.share(*self._asking, shared)

    def delete(self) -> None:
        """Remove it and its result for good."""
        catalogue.delete(*self._asking)
        discard(self._folder.path)

    def _checked(self) -> "CheckedStudy":
        from betagrid.studies.study import check_study

        source = catalogue.source(*self._asking)
        return check_study(source.document, source.files.__getitem__)
