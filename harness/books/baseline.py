"""The same plant with no storage, which a saving is measured from."""

from collections.abc import Mapping
from concurrent.futures import CancelledError, Future
from threading import Event

from ..basics.threads import on_second_core
from ..dispatch.dispatcher import Controlled, MonthByMonth, Optimizer
from ..loop import Decider, Loop
from ..network import Network
from ..plants.stores import StorePlant
from .ledger import Ledger


def without_storage(
    bare: Network, temperatures: Mapping[str, float], controlled: bool, has_failed: Event
) -> Future[Ledger]:
    """It is run on a second core meanwhile, and given up once the run `has_failed`.

    Where its steps hang together, it knows no more of the future than the run does.
    """

    def go_on(step: int) -> None:
        if has_failed.is_set():
            raise CancelledError

    def run() -> Ledger:
        decider: Decider
        if MonthByMonth.applies(bare):
            decider = MonthByMonth(bare)
        else:
            decider = Controlled(bare, lambda _: {}) if controlled else Optimizer(bare, tick=go_on)
        ledger = Ledger(bare, temperatures)
        Loop(decider, StorePlant(bare, [], temperatures, go_on), ledger).run()
        return ledger.closed()

    return on_second_core(run)
