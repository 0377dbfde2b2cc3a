"""The client, through which studies are submitted and found, and accounts are kept."""

import copy
import getpass
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from betagrid.client.intake import StudySource, estimate, registration, submission, take_in, written_as_frame
from betagrid.client.study import Study
from betagrid.errors import AccessError
from betagrid.ledger import accounts, catalogue, code_rights, queue
from betagrid.ledger.catalogue import Viewer
from betagrid.ledger.database import Ledger
from betagrid.settings import Settings
from betagrid.shards import Source
from betagrid.status import Estimate, Overview, StudyStatus

if TYPE_CHECKING:
    from betagrid.studies.study import CheckedStudy


def _local_name() -> str:
    try:
        return (os.environ.get("BETAGRID_USER") or getpass.getuser()).lower()
    except (KeyError, OSError):
        return "local"


class Client:
    """One user's view of the service.

    Whoever can open the ledger can do anything with it, so a new client acts as an admin. A program that serves other
    people, as the page does, gets each one's own client from `for_session` or `for_email`.

    Args:
        home: The folder of the ledger and the results; by default $BETAGRID_HOME.
        user: Who owns its studies; by default $BETAGRID_USER, or else the login name.
        reads_disk: Whether a study may name files on this machine. Pass False when serving other people.

    Raises:
        BetagridError: If the ledger cannot be reached, or is of a later version.
    """

    def __init__(
        self, home: str | os.PathLike[str] | None = None, *, user: str | None = None, reads_disk: bool = True
    ) -> None:
        self._ledger = Ledger(Settings.load(home))
        self._viewer = Viewer(user.lower() if user else _local_name(), admin=True)
        self._reads_disk = reads_disk

    @property
    def user(self) -> str:
        """Whose client it is."""
        return self._viewer.name

    def check(self, study: StudySource, *, files: Mapping[str, bytes] | None = None) -> Estimate:
        """Validate and size a study, without running it.

        Args:
            study: A path, YAML or JSON text, or a dict. A bare number in it is in its input's documented unit.
            files: The content of files that it names, by those names. Any other is looked for beside the study.

        Raises:
            InputError: If the study is not valid. Its `place` is the key at fault.
        """
        return estimate(self._take_in(study, files)[0])

    def as_frame(self, study: StudySource, *, files: Mapping[str, bytes] | None = None) -> dict[str, Any]:
        """The study as one of model frame, with all its tables written out, to edit by hand.

        Args:
            study: A path, YAML or JSON text, or a dict. It is a bridge, or a frame whose tables are in files.
            files: The content of files that it names, by those names. Any other is looked for beside the study.

        Returns:
            A study as a dict, for `format_study`. Its description says what could not be carried over.

        Raises:
            InputError: If the study is not valid, or of another model.
        """
        return written_as_frame(*self._take_in(study, files))

    def submit(self, study: StudySource, *, files: Mapping[str, bytes] | None = None, shared: bool = False) -> Study:
        """Queue a study. Sent twice by accident, it is one study.

        Args:
            study: A path, YAML or JSON text, or a dict. A bare number in it is in its input's documented unit.
            files: The content of files that it names, by those names. Any other is looked for beside the study.
            shared: Whether the team may see it.

        Raises:
            InputError: If the study is not valid, or would take its owner past their allowance.
            AccessError: If it brings a solver of its own, and this user lacks the right to run code.
        """
        new = submission(*self._take_in(study, files), shared)
        return Study(
            self._ledger, self._viewer, catalogue.submit(self._ledger, self._viewer, new, self._ledger.settings)
        )

    def study(self, study_id: str) -> Study:
        """The study with this `study_id`.

        Raises:
            AccessError: If there is no such study that this user may see.
        """
        return Study(self._ledger, self._viewer, catalogue.status(self._ledger, self._viewer, study_id).id)

    def studies(self) -> list[StudyStatus]:
        """The status of every study that this user may see, newest first."""
        return catalogue.statuses(self._ledger, self._viewer)

    def overview(self) -> Overview:
        """The workers, the queue and each user's share."""
        return queue.overview(self._ledger)

    def users(self) -> dict[str, tuple[bool, bool]]:
        """Each account's name, with whether it is an admin and whether it has a password.

        Raises:
            AccessError: If this client's user is no admin.
        """
        return {user.name: (user.admin, has_password) for user, has_password in accounts.list_users(self._as_admin())}

    def add_user(self, name: str, password: str | None, *, admin: bool = False, runs_code: bool = False) -> None:
        """Add an account.

        Args:
            name: To log in with. For single sign-on, the person's e-mail address.
            password: None for single sign-on.
            admin: Whether they may see and steer every study, and keep the accounts.
            runs_code: Whether they may submit solvers of their own, as every admin may.

        Raises:
            InputError: If the name is taken or malformed, or the password is too short.
            AccessError: If this client's user is no admin.
        """
        ledger, hashed = self._as_admin(), None if password is None else accounts.password_hash(password)
        accounts.add_user(ledger, name, hashed, admin, runs_code)

    def allow_code(self, name: str, allowed: bool = True) -> None:
        """Give the account with this `name` the right to run code, or with `allowed` False take it away.

        Raises:
            InputError: If there is no such account.
            AccessError: If this client's user is no admin.
        """
        accounts.allow_code(self._as_admin(), name, allowed)

    def may_run_code(self, name: str | None = None) -> bool:
        """Whether this client's user, or the account with this `name`, may submit solvers of their own.

        Raises:
            AccessError: If a name is given, and this client's user is no admin.
        """
        if name is None:
            return code_rights.may_run_code(self._ledger, self._viewer.name, self._viewer.admin)
        return name.strip().lower() in accounts.users_who_run_code(self._as_admin())

    def solvers(self) -> dict[str, str]:
        """Those that anyone may name under `solver`, each with a line on its inputs and outputs."""
        return code_rights.descriptions(self._ledger)

    def add_solver(self, name: str, study: StudySource, *, files: Mapping[str, bytes] | None = None) -> None:
        """Register a solver for everyone, in place of any that has this name.

        Args:
            name: What studies will give under `solver`.
            study: One that uses it. Others may set the inputs that this gives it: to any number, or to its own words.
            files: The content of files that it names, by those names. Any other is looked for beside the study.

        Raises:
            InputError: If the name is malformed, or the study is not valid or has no solver.
            AccessError: If this client's user is no admin.
        """
        code_rights.register(self._as_admin(), name, *registration(self._take_in(study, files)[0]))

    def remove_solver(self, name: str) -> None:
        """No new study can use the solver with this `name`. Those that are running keep their copy.

        Raises:
            InputError: If there is no such solver.
            AccessError: If this client's user is no admin.
        """
        code_rights.unregister(self._as_admin(), name)

    def remove_user(self, name: str) -> None:
        """Remove the account with this `name`. Its sessions end, and its studies stay.

        Raises:
            InputError: If there is no such account.
            AccessError: If this client's user is no admin.
        """
        accounts.remove_user(self._as_admin(), name)

    def set_password(self, name: str, password: str) -> None:
        """Give the account with this `name` a new `password`, and end its sessions.

        Raises:
            InputError: If there is no such account, or the password is too short.
            AccessError: If this client's user is no admin.
        """
        accounts.set_password(self._as_admin(), name, accounts.password_hash(password))

    def log_in(self, name: str, password: str) -> str:
        """A secret token for `for_session`, from an account's `name` and `password`.

        Raises:
            AccessError: If they do not match. Each further wrong try makes a guesser wait longer.
        """
        return accounts.log_in(self._ledger, name, password)

    def log_out(self, token: str) -> None:
        """End the session that has this `token`."""
        accounts.log_out(self._ledger, token)

    def for_session(self, token: str) -> "Client":
        """The client of whoever logged in and got this `token`.

        Raises:
            AccessError: Once the session has ended.
        """
        return self._for(accounts.session_user(self._ledger, token), "The session has ended. Log in again.")

    def for_email(self, email: str) -> "Client":
        """The client of someone whose `email` address the identity provider vouches for.

        Raises:
            AccessError: If they have no account.
        """
        refusal = "This address has no account here. An admin can add one: betagrid user add ADDRESS --sso"
        return self._for(accounts.signed_on_user(self._as_admin(), email), refusal)

    def _take_in(self, study: StudySource, files: Mapping[str, bytes] | None) -> tuple["CheckedStudy", Source]:
        return take_in(study, files, reads_disk=self._reads_disk, ledger=self._ledger)

    def _for(self, viewer: Viewer | None, refusal: str) -> "Client":
        if viewer is None:
            raise AccessError(refusal)
        client = copy.copy(self)
        client._viewer, client._reads_disk = viewer, False
        return client

    def _as_admin(self) -> Ledger:
        if not self._viewer.admin:
            raise AccessError("Only an admin can do that.")
        return self._ledger
