"""Time, peak memory and accuracy of every workload, for asv."""

from benchmarks.workloads import WORKLOADS


class Workloads:
    params = (list(WORKLOADS),)
    param_names = ("workload",)
    timeout = 600

    def setup(self, name: str) -> None:
        try:
            self.case = WORKLOADS[name].prepare()
        except FileNotFoundError as error:
            raise NotImplementedError(str(error)) from None  # asv's way to skip.

    def time_call(self, name: str) -> None:
        self.case.ours()

    def peakmem_call(self, name: str) -> None:
        self.case.ours()

    def track_error(self, name: str) -> float:
        return self.case.error(self.case.ours())

    track_error.unit = "relative error"
