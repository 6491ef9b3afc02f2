"""Disk arrays and erasure codes, and the mail server on top of one."""

import math
from decimal import Decimal
from functools import partial
from typing import Any

from performability import reference
from performability._core.checks import NON_NEGATIVE, POSITIVE
from performability.modelfiles import exact
from performability.modelfiles.details import SENSITIVITY, Details, Rows, sensitivity_rows
from performability.modelfiles.disk_arrays import REBUILDS, ArrayTable
from performability.modelfiles.entries import Fields, Number, Values
from performability.modelfiles.kinds.base import (
    Kind,
)
from performability.modelfiles.measures import (
    MEAN_LIFE,
    RELIABILITY,
    TIME_UNIT,
    UNRELIABILITY,
    Measure,
)
from performability.storage.disk_array import DiskArray
from performability.storage.mail_server import PROFILES, MailServer

# The keys of `[server]`, each with its dimension and range unless it is a fraction.
_NEEDED: dict[str, Any] = {
    "read_fraction": (),
    "seek_time": ("seconds", NON_NEGATIVE),
    "rotation_time": ("seconds", NON_NEGATIVE),
    "transfer_rate": ("speed", POSITIVE),
}
_OPTIONAL: dict[str, Any] = {
    "block_size": ("bytes", POSITIVE),
    "rebuild_impact": (),
    "write_penalty": ("number", POSITIVE),
    "user_share": (),
}

_IOPS = Measure("iops", "requests a second (IOPS)", headline=True)
_CUMULATIVE_IOPS = Measure(
    "cumulative_iops", "cumulative IOPS", f"IOPS x {TIME_UNIT}", costly=True, swept=False
)
_MAILBOXES = Measure("mailboxes", "mailboxes")


class ArrayKind(Kind):
    """A `DiskArray`, or with the table `[server]` a `MailServer`."""

    keys = ("time", "step", "array", "server")
    alternatives = (REBUILDS,)

    def __init__(self, top: Fields) -> None:
        top["time"].number("time", NON_NEGATIVE)  # This kind must have a time.
        super().__init__(top)
        self._array = ArrayTable(top["array"])
        self.offer(RELIABILITY, partial(self._over_time, self._array, "reliability"))
        self.offer(UNRELIABILITY, partial(self._over_time, self._array, "loss_probability"))
        self.offer(MEAN_LIFE, self._mean_life)
        self._workload: dict[str, Number] = {}
        self._profile: Number | str | None = None
        if "server" in top:
            self._read_server(top["server"].table(*_NEEDED, *_OPTIONAL, "profile"))

    def _read_server(self, fields: Fields) -> None:
        given = _NEEDED | {key: form for key, form in _OPTIONAL.items() if key in fields}
        self._workload = {key: fields[key].number(*form) for key, form in given.items()}
        self.offer(_IOPS, partial(self._over_time, self._server, "iops"))
        self.offer(_CUMULATIVE_IOPS, partial(self._over_time, self._server, "cumulative_iops"))
        if "profile" in fields:
            entry, written = fields["profile"], fields["profile"].resolved().written
            named = isinstance(written, str) and written.strip().isalpha()
            self._profile = entry.word(*PROFILES) if named else entry.number(legal=POSITIVE)
            self.offer(_MAILBOXES, self._mailboxes)

    def build(self) -> DiskArray | MailServer:
        return self._server({}) if self._workload else self._array({})

    def details(self) -> Details:
        return {SENSITIVITY: self._sensitivity}

    def _sensitivity(self) -> Rows:
        """The elasticities of the probability of loss, in continuous time."""
        array, t = self._array({}), self.t({})
        rates = self._array.fails({}), self._array.mends({}), self._array.read_error({})
        if not (loss := array.loss_probability(t)):
            return []
        slopes = zip(array.loss_gradient(t).items(), rates, strict=True)
        found = {name: float(rate * slope / loss) for (name, slope), rate in slopes if rate}
        return sensitivity_rows(UNRELIABILITY, found)

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        groups = (
            1 if self._array.words["model"] == "lumped" else self._array.disks // self._array.size
        )
        n = self._array.parity + 2
        exact.require(200 * n**3, f"a parity of {self._array.parity}")
        rates = reference.array_rates(
            self._array.disks // groups,
            self._array.size,
            exact.decimals(self._array.fails({})),
            exact.decimals(self._array.mends({})),
            parity=self._array.parity,
            parallel=self._array.words["rebuild"] == "parallel",
            read_error=exact.decimals(self._array.read_error({})),
        )
        step = self.step.value if self.step else None
        start = [Decimal(1)] + [Decimal(0)] * (n - 1)
        now, spent = exact.distribution(rates, start, self.t({}), step)
        alive = sum(now[:-1])
        found = {RELIABILITY.name: alive**groups, UNRELIABILITY.name: 1 - alive**groups}
        if groups == 1:
            _, entries, times = reference.long_run(rates, start)
            found[MEAN_LIFE.name] = sum(times) if entries[-1] else math.inf
        if self._workload:
            intact, one_down, two_down = (self._iops(failed) for failed in range(3))
            per_disk = one_down - two_down  # Past the first, each failed disk costs the same.
            down = sum(failed * chance for failed, chance in enumerate(now[:-1]))
            lost = groups * down * (alive ** (groups - 1) if groups > 1 else 1)
            found[_IOPS.name] = per_disk * (self._array.disks * alive**groups - lost)
            found[_IOPS.name] += (intact - per_disk * self._array.disks) * now[0] ** groups
            if groups == 1:
                found[_CUMULATIVE_IOPS.name] = sum(
                    x * self._iops(i) for i, x in enumerate(spent[:-1])
                )
        return found

    def _iops(self, failed: int) -> Any:
        """The reference's throughput with so many failed disks."""
        own = {key: Decimal(number.value) for key, number in self._workload.items()}
        mirror = self._array.size == self._array.parity + 1
        return reference.array_iops(
            self._array.disks,
            failed,
            read_fraction=own["read_fraction"],
            service_time=own["seek_time"]
            + own["rotation_time"]
            + own.get("block_size", 4096) / own["transfer_rate"],
            write_penalty=own.get(
                "write_penalty", self._array.size if mirror else 2 * (self._array.parity + 1)
            ),
            rebuild_impact=own.get("rebuild_impact", 0),
        )

    def _server(self, values: Values) -> MailServer:
        return MailServer(self._array(values), **{k: x(values) for k, x in self._workload.items()})

    def _over_time(self, build: Any, method: str, values: Values, *more: Any) -> Any:
        step = self.step(values) if self.step else None
        return getattr(build(values), method)(self.t(values), *more, step=step)

    def _mean_life(self, values: Values) -> Any:
        return self._array(values).mttdl()

    def _mailboxes(self, values: Values) -> Any:
        profile = self._profile(values) if isinstance(self._profile, Number) else self._profile
        return self._over_time(self._server, "mailboxes", values, profile)
