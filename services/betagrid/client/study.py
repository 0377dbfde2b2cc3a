"""A submitted study: watch it, steer it and open its result."""

import os
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betagrid.client.exporting import export_result
from betagrid.client.temporary import TemporaryService, service_is_up
from betagrid.errors import AccessError, BetagridError, StudyFailedError
from betagrid.ledger import catalogue, code_rights
from betagrid.ledger.catalogue import Viewer
from betagrid.ledger.database import Ledger
from betagrid.results.folder import StudyFolder, discard
from betagrid.shards import REGISTERED_SOLVER
from betagrid.status import UNFINISHED, StudyState, StudyStatus

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from betagrid.studies.study import CheckedStudy

_NO_SERVICE = "No service is running, so the study waits. Start one with 'betagrid up'."


class Study:
    """A submitted study, from `submit` or `open_study`.

    Every call asks the ledger, as the user who holds it. It raises AccessError if they may no longer see the study, or
    if it would change a study that is neither theirs nor theirs to administer.
    """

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
        files = catalogue.source(*self._asking).files
        return {name: data for name, data in files.items() if not name.startswith(REGISTERED_SOLVER)}

    def wait(
        self, timeout: float | None = None, *, serve: bool = False, workers: int | None = None,
        on_progress: Callable[[StudyStatus], None] | None = None,
    ) -> "xr.Dataset":  # fmt: skip
        """The result, once the study is done.

        Args:
            timeout: In seconds. By default it waits for as long as it takes, also while the study is paused.
            serve: Whether to start a service for the wait, if none is up.
            workers: How many processes such a service gets; by default one for each core.
            on_progress: Called with the study's status a few times a second.

        Raises:
            StudyFailedError: If some of its work failed, or it was cancelled.
            TimeoutError: After `timeout`. The study stays in the queue.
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
            gap = "\n" if "\n" in story else " "  # a solver's output ends the message
            raise StudyFailedError(f"{story}{gap}'betagrid {command} {self.id}' goes on from what is done.")
        return self.result()

    def result(self, *, partial: bool = False) -> "xr.Dataset":
        """The result as a lazy dataset over the sweep. Each variable has its `units`.

        Args:
            partial: Whether to take what there is so far. The variable `done` then marks the finished points.

        Raises:
            BetagridError: If the study is not done and `partial` is False, or its files are missing.
        """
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
        """Write the result to a file, which appears whole or not at all.

        Args:
            path: Its ending picks the format: .nc, .zarr, .csv, .xlsx or .html.
            partial: As for `result`.
            variables: Those to keep; by default all. The status and the flags always go with them.

        Raises:
            InputError: If the place cannot be written, a variable is unknown, or the format cannot hold so much.
        """
        export_result(lambda: self.result(partial=partial), Path(path), variables)

    def calls(self, path: str | os.PathLike[str] | None = None) -> "pd.DataFrame":
        """Every finished call of the study's own solver, also while it runs.

        Args:
            path: A .csv or .xlsx file to write the table to as well.

        Returns:
            A row for each call: its id, inputs, outputs and time, and if it failed, why and what it printed last.

        Raises:
            InputError: If the study is not of model external, or the file cannot be written.
        """
        from betagrid.client.solver_calls import calls_table, export_calls

        table = calls_table(self._checked(), self._folder.calls)
        if path is not None:
            export_calls(table, Path(path).expanduser())
        return table

    def replay(self, call: str | None = None, *, keep: str | os.PathLike[str] | None = None) -> dict[str, Any]:
        """Run one call of the study's own solver again, on this machine. The study stays as it is.

        Args:
            call: Its id in `calls`; by default, one that failed.
            keep: A new folder, for the files as the call leaves them.

        Returns:
            Its row, as in `calls`.

        Raises:
            InputError: If there is no such call, or the folder exists.
            AccessError: If this user lacks the right to run code.
            BetagridError: If the solver cannot be started on this machine.
        """
        from betagrid.client.solver_calls import replayed, table_of

        study, (ledger, viewer, _) = self._checked(), self._asking
        if not code_rights.may_run_code(ledger, viewer.name, viewer.admin):
            raise AccessError(f"A replay runs code on this machine, and {viewer.name} lacks that right. Ask an admin.")
        found = replayed(study, self._folder.calls, call, None if keep is None else Path(keep).expanduser())
        return {str(name): value for name, value in table_of(study, [found]).to_dict("records")[0].items()}

    def pause(self) -> None:
        """Shards under way finish, and no more start.

        Raises:
            InputError: If the study has ended.
        """
        catalogue.pause(*self._asking)

    def resume(self) -> None:
        """Go on with a paused or cancelled study.

        Raises:
            InputError: If the study is done or has failed, or would take its owner past their allowance.
        """
        catalogue.resume(*self._asking, self._ledger.settings)

    def cancel(self) -> None:
        """Stop, shards under way too. What is done stays, as a partial result.

        Raises:
            InputError: If the study is done or has failed.
        """
        catalogue.cancel(*self._asking)

    def retry(self) -> None:
        """Give the shards that failed three more attempts.

        Raises:
            InputError: If the study is done or was cancelled.
        """
        catalogue.retry(*self._asking)

    def extend(
        self, *, samples: int | None = None, target_cov: float | None = None, evaluations: int | None = None
    ) -> None:
        """Go on to more samples in all, or to a tighter target, from the work that is done.

        Args:
            samples: The new total, or for a method that works to a target, its new budget.
            target_cov: A smaller coefficient of variation, as a fraction.
            evaluations: A surrogate's new budget of true calls.

        Raises:
            InputError: If the method has no such option, or this asks for less than the study has.
        """
        from betagrid.studies.extension import extended

        document, seconds = extended(self._checked(), samples, target_cov, evaluations)
        catalogue.extend(*self._asking, document, seconds, self._ledger.settings)

    def share(self, shared: bool = True) -> None:
        """Let the team see it, or with `shared` False make it private again."""
        catalogue.share(*self._asking, shared)

    def delete(self) -> None:
        """Remove it and its result for good."""
        catalogue.delete(*self._asking)
        discard(self._folder.path)

    def _checked(self) -> "CheckedStudy":
        from betagrid.studies.study import stored_study

        return stored_study(catalogue.source(*self._asking))
